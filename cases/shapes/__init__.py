"""Shapes from files: one module reads each kind, and `skins` makes a level set of any."""

import os

os.environ["IGL_NUM_THREADS"] = "1"  # timings are of one thread

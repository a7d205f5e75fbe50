"""Plots and pictures. They look the same whatever a user's own matplotlibrc says."""

import contextlib

from ..layout import TEMPLATES

with contextlib.chdir(TEMPLATES):  # on import, it reads the file in the current folder first
    import matplotlib

matplotlib.rcdefaults()  # it may have been imported before
matplotlib.rc_file(TEMPLATES / "matplotlibrc")

"""What every job that solves would import. The server that jobs are forked from does it once."""

from . import computing as computing

"""The Snakemake workflow, its configuration and the command line."""

from pathlib import Path

HERE = Path(__file__).resolve().parent

"""The Snakemake workflow, its configuration and the command line."""

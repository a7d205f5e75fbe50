"""The bodies of Snakemake's rules."""

"""What phibench adds to Snakemake's scheduler: receipts, progress and stopping."""

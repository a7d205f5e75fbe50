"""The pages of the report, and their layout as HTML and PDF."""

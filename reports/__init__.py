"""The results table, its analysis, the figures and the report. No FEM library."""

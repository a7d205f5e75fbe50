"""The results table and the benchmarks' history, as they are stored."""

"""What the rows say: orders, verdicts, claims and regressions. It draws nothing."""

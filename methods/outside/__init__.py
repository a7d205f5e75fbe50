"""Other people's solvers, each driven as its own manual advises."""

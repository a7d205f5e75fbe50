"""Linear solvers and time steps, the same for every method."""

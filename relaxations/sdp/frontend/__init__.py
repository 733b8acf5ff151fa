"""CVXPY problems and SDPA files in, and the solver as CVXPY's plug-in."""

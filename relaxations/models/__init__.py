"""CVXPY factories, the registry, the maps between formulations, and the standard form."""

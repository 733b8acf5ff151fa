"""CVXPY problems in, and the solver as CVXPY's plug-in. Importing its modules loads CVXPY."""

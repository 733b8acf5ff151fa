"""The iterative methods, their numerics, and the routes that chain them."""

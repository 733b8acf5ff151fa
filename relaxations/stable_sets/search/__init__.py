"""Branch and bound: one tree and one driver, and the rules that plug into them."""

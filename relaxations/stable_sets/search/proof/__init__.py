"""The record that a search keeps for its certificate. The checker trusts none of it."""

"""Proofs of bounds, and a checker for saved certificates. Nothing here needs a solver."""

"""Symmetry, found from a program's data alone."""

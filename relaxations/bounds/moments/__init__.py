"""Lasserre's bound: the choice of its sets, and its own solver."""

"""Facial reduction: exact rewriting of a program that has no strictly feasible point."""

"""CVXPY factories, the registry, the maps between formulations, and the standard form."""

from relaxations.models import maps

__all__ = ["maps"]

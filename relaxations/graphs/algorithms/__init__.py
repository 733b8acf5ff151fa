"""Algorithms on graphs that need no solver: presolve, greedy sets, tabu search and orbits."""

"""Graphs: the internal type, files, generators, the benchmark catalogue and exact reductions."""

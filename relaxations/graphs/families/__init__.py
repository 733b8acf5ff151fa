"""Graphs by name: the generated families, and the catalogue of benchmarks."""

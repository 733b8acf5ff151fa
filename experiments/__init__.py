"""Benchmarks and paper tables. Run one as `python -m experiments.NAME [--quick] [--out DIR]`."""

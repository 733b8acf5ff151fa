"""The low-rank method on any program with one large matrix and sparse rows. It needs no numba."""

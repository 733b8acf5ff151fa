"""Everything that `verify` trusts, apart from the few files that it shares with the solver.

`certificate.py` has the claim and its file. Each kind of witness is a class in `witnesses.py`,
`programs.py` or `squares.py`. Those of ϑ check their form with `checks.py`, and hand it to one of
the files `*_proof.py`. The others go to `checker.py`, which stands alone.

The shared files are `sdp/proof/rounding.py` and `support/exact.py` for rounding errors, and
`graphs/graph.py`, `graphs/complement.py` and `graphs/weights.py` for the graph.
`graphs/formats/source.py` and `support/stored.py` read the file. No bound rests on
`sdp/program/least_eigenvalue.py`, which guesses an eigenvalue, or on `support/budget.py` and
`support/machine.py`, which may refuse. A test keeps this list complete.
"""

"""Everything that `verify` trusts, apart from the few files that it shares with the solver.

`certificate.py` has the claim and its file. Each kind of witness has a class in `witnesses.py`,
which checks its form with `checks.py` and hands it to one of the files `*_proof.py`, or
for a search to `checker.py`, which stands alone.

The shared files are `sdp/proof/rounding.py` and `support/exact.py` for rounding errors,
`models/moments.py` for the pattern of a moment matrix, and `graphs/graph.py` and
`graphs/weights.py` for the graph. `graphs/formats/source.py` and `support/stored.py` read the file.
`models/registry.py` and `models/structures.py` say which names may carry a claim. No bound rests on
`sdp/program/blocks.py`, which guesses an eigenvalue, or on `support/budget.py` and
`support/machine.py`, which may refuse. A test keeps this list complete.
"""

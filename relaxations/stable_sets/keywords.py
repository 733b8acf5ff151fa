"""The keywords of the methods, for editors and type checkers. Each method takes its own only."""

from pathlib import Path
from typing import Any, Literal

from relaxations.graphs.reading import ReadingOptions


class SearchKeywords(ReadingOptions, total=False):
    """The fields of `SearchSettings`."""

    presolve: bool
    initial_bound: float | None
    moves_per_vertex: int
    node_limit: int | None
    checkpoint: str | Path | None
    checkpoint_interval: float
    jobs: int
    scheduler: Any
    progress: bool
    certificate: bool


class RuleKeywords(SearchKeywords, total=False):
    """The fields of the branching rules as well."""

    relaxation: Literal["theta", "theta_prime"]
    warm_start: bool
    early_fathoming: bool
    parent_dual: bool
    early_branching: bool
    heuristics: bool
    patience: float
    simplicial: bool
    skip_bounds: bool
    beta: bool
    x_tilde: Literal["cover", "degree", "rounded"]
    vector: Literal["6.5", "6.7", "6.8"]
    depth: int
    infeasibility_test: bool


class MethodKeywords(RuleKeywords, total=False):
    """The keywords of the heuristics as well."""

    samples: int
    tol: float
    complete: bool

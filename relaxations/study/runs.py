"""One run as a plain function from a description to a row. `compare` and batches both call it."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from relaxations.bounds import solve
from relaxations.bounds.refutation import refuse_if_refuted
from relaxations.graphs.families import catalogue
from relaxations.graphs.formats.graph6 import to_graph6
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import are_whole, common_step, exact_sum
from relaxations.models.registry import Relaxation
from relaxations.sdp import BUILT_IN, Status
from relaxations.stable_sets.methods import has_presolve, max_stable_set
from relaxations.stable_sets.search.clique_covers import CoverSearch
from relaxations.study.declaration import source_in_old_keys
from relaxations.support.budget import Budget
from relaxations.support.errors import OptionError, RelaxationsError, TooLargeError
from relaxations.support.exact import round_down, round_up, sum_down, sum_up
from relaxations.support.termination import cause_of_stop

Row: TypeAlias = dict[str, Any]

STABLE_SET = "stable_set"
"""What the column `relaxation` holds in the row of a stable set method."""
OVER_THE_LIMIT = "killed for using over"
"""How the message of a run begins that passed its own `memory_limit`. Stores rely on it."""
LARGEST_FOR_ALPHA, WORK_FOR_ALPHA = 100, 0.01
GRAPHS_REMEMBERED, LARGEST_IN_GRAPH6 = 1000, 100
_searched: dict[str, tuple[list[int], bool]] = {}
"""What `_short_search` found, by fingerprint, as a worker gets a new graph with each run."""
COLUMNS: dict[str, type] = {
    "graph": str, "relaxation": str, "solver": str, "status": str, "value": float, "lower": float,
    "upper": float, "alpha_bound": float, "seconds": float, "alpha": float, "alpha_is": str,
    "gap": float, "alpha_bound_lower": float, "n": int, "m": int, "suite": str, "complement": bool,
    "weighted": bool, "requested_solver": str, "options": str, "solver_options": str, "tol": float,
    "time_limit": float, "presolve": bool, "repeat": int, "seed": int, "build_seconds": float,
    "solve_seconds": float, "iterations": float, "primal_residual": float, "dual_residual": float,
    "dnn_residual": float, "reductions": str, "nodes": float, "vertices": str, "message": str,
    "fingerprint": str, "whole_weights": bool, "closed": bool, "declaration": str, "graph6": str,
}  # fmt: skip
STORED: dict[str, type] = COLUMNS | {
    "memory_limit": float, "peak_memory": float, "threads": int, "hardware": str, "versions": str,
    "finished_at": str, "key": str,
}  # fmt: skip
"""A batch adds these."""


@dataclass(frozen=True, eq=False)
class Run:
    """A relaxation and a solver on a graph; or, with no relaxation, a stable set method."""

    graph: Graph
    relaxation: Relaxation | None
    solver: str
    options: Mapping[str, Any] = field(default_factory=dict)
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    tol: float = 1e-6
    time_limit: float | None = None
    presolve: bool = True
    repeat: int = 0
    seed: int = 0
    is_asked_for: bool = True
    """Whether the relaxation was named or has options, and did not merely come with `all`."""
    declaration: str = ""
    """The digest of a user's relaxation."""

    @cached_property
    def description(self) -> Row:
        """The columns that are known before the run."""
        graph, instance = self.graph, catalogue.find(self.graph.name)
        asked_for = {
            "graph": graph.name,
            "suite": instance.suite if instance else "",
            "n": graph.n,
            "m": graph.m,
            "complement": graph.is_complement,
            "weighted": graph.is_weighted,
            "whole_weights": are_whole(graph.weights),
            "declaration": self.declaration,
            "graph6": to_graph6(graph) if graph.n <= LARGEST_IN_GRAPH6 else "",
            **self._identity,
        }
        return with_settings_used(asked_for)

    def __getstate__(self) -> Row:
        # A pool's own thread sends the run to a worker, while others may cache its description.
        return vars(self).copy()

    def key(self, *limits: object) -> str:
        """Identify the run by the graph's content and by all that can change its result."""
        return self._key(self.declaration, limits)

    def old_key(self, *limits: object) -> str | None:
        """Return the key of a user's relaxation in a store before version 3, if that is safe."""
        source = source_in_old_keys(self.relaxation) if self.relaxation else None
        return None if source is None else self._key(source, limits)

    def _key(self, code: str, limits: tuple[object, ...]) -> str:
        text = json.dumps([self._identity, code, *limits], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    @property
    def _identity(self) -> Row:
        return {
            "fingerprint": self.graph.fingerprint,
            "relaxation": self.relaxation.name if self.relaxation else STABLE_SET,
            "requested_solver": self.solver,
            "options": _as_text(self.options),
            "solver_options": _as_text(self.solver_options),
            "tol": float(self.tol),
            "time_limit": math.inf if self.time_limit is None else float(self.time_limit),
            "presolve": bool(self.presolve),
            "repeat": self.repeat,
            "seed": self.seed,
        }


def with_settings_used(row: Row) -> Row:
    """Where the options of a built-in solver or a method override a setting, show their value."""
    is_ours = row["requested_solver"] in BUILT_IN or row["relaxation"] == STABLE_SET
    given = json.loads(row["solver_options"]) if is_ours and row["solver_options"] else {}
    used = {name: given[name] for name in ("tol", "time_limit", "presolve") if name in given}
    if used.get("time_limit", 0) is None:
        used["time_limit"] = math.inf
    return row | used


def execute(run: Run, progress: bool = False) -> Row:
    """Carry out a run. A failure becomes a row that says what went wrong."""
    try:
        row = _find_set(run) if run.relaxation is None else _solve(run, run.relaxation, progress)
    except (OptionError, TooLargeError) as refusal:
        return failure(run, Status.SKIPPED, str(refusal))
    except MemoryError as error:
        return failure(run, Status.OUT_OF_MEMORY, str(error) or "an allocation failed")
    except RelaxationsError as error:
        return failure(run, Status.ERROR, str(error))
    except Exception as error:  # a user's factory or an outside solver can raise anything
        return failure(run, Status.ERROR, f"{type(error).__name__}: {error}")
    return completed(run, row, *_alpha(run.graph))


def completed(run: Run, row: Row, alpha: float, alpha_is: str) -> Row:
    """Add the columns that do not come from the solver."""
    solve_seconds = row["seconds"] - row.get("build_seconds", 0.0)
    derived = {"alpha": alpha, "alpha_is": alpha_is, "gap": sum_up([row["alpha_bound"], -alpha])}
    return _blank() | row | derived | run.description | {"solve_seconds": solve_seconds}


def failure(run: Run, status: Status, message: str, seconds: float = math.nan) -> Row:
    """Return the row of a run that has no result. Its bounds are the trivial ones."""
    trivial = {"lower": -math.inf, "upper": math.inf, "alpha_bound_lower": -math.inf}
    outcome = {"solver": run.solver, "status": str(status), "message": message, "seconds": seconds}
    total = sum_up(run.graph.weights.tolist())
    return _blank() | run.description | trivial | outcome | {"alpha_bound": float(total)}


def not_begun(run: Run) -> Row:
    """Return the row of a run that a comparison did not reach, as it was stopped."""
    return failure(run, Status.INTERRUPTED, f"not run, as {cause_of_stop()} stopped the comparison")


def _blank() -> Row:
    return {name: math.nan if kind is float else kind() for name, kind in COLUMNS.items()}


def _solve(run: Run, relaxation: Relaxation, progress: bool) -> Row:
    if not run.is_asked_for and relaxation.is_quick and not relaxation.is_quick(run.graph):
        size = f"{run.graph.n:,} vertices and {run.graph.m:,} edges"
        raise TooLargeError(
            f"{relaxation.name} is too large for `all` on {size}; name it to run it"
        )
    settings = (run.solver, run.tol, run.time_limit, None, run.presolve)
    result = solve(
        run.graph,
        relaxation,
        *settings,
        solver_options=run.solver_options,
        progress=progress,
        **run.options,
    )
    refuse_if_refuted(run.graph, relaxation.name, result.alpha_bound, _short_search(run.graph)[0])
    return result.to_dict() | {"status": str(result.status)}


def _find_set(run: Run) -> Row:
    options = dict(run.solver_options)
    if not run.presolve and has_presolve(run.solver):
        options.setdefault("presolve", False)
    found = max_stable_set(run.graph, run.solver, run.time_limit, seed=run.seed, **options)
    weight_of = dict(zip(run.graph.labels, run.graph.weights.tolist(), strict=True))
    return {
        "value": float(found.size),
        "lower": round_down(exact_sum(weight_of[vertex] for vertex in found.vertices)),
        **dict.fromkeys(("upper", "alpha_bound"), round_up(Fraction(found.upper))),
        "solver": found.method,
        "status": str(found.status),
        "closed": found.optimal,
        "seconds": found.seconds,
        "nodes": found.nodes,
        "iterations": found.counts.get("iterations", 0),
        "vertices": json.dumps(found.vertices, default=str, ensure_ascii=False),
    }


def searches_for_alpha(graph: Graph) -> bool:
    return graph.known_alpha is None and graph.n <= LARGEST_FOR_ALPHA


def _alpha(graph: Graph) -> tuple[float, str]:
    """Return α as the catalogue has it, or as a short search proves it, rounded down."""
    if graph.known_alpha is not None:
        return graph.known_alpha.value, "proved" if graph.known_alpha.is_proved else "best known"
    vertices, is_largest = _short_search(graph)
    return (sum_down(graph.weights[vertices]), "proved") if is_largest else (math.nan, "")


def _short_search(graph: Graph) -> tuple[list[int], bool]:
    """Return a stable set, and whether it is proved to be a largest one."""
    if not searches_for_alpha(graph):
        return [], False
    if graph.fingerprint not in _searched:
        if len(_searched) >= GRAPHS_REMEMBERED:
            _searched.clear()
        vertices = np.flatnonzero(graph.weights)
        positive = graph.subgraph(vertices)
        step = float(common_step(positive.weights.tolist()) or 1)
        search = CoverSearch(positive.adjacency, positive.weights / step, 1, Budget())
        is_complete = search.run(WORK_FOR_ALPHA)
        _searched[graph.fingerprint] = vertices[search.found].tolist(), is_complete
    return _searched[graph.fingerprint]


def _as_text(options: Mapping[str, Any]) -> str:
    return (
        json.dumps(options, sort_keys=True, default=lambda value: np.asarray(value).tolist())
        if options
        else ""
    )

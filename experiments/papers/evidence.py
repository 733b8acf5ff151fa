"""Proved brackets as evidence for or against a claim."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment
from experiments.papers.all_relaxations import atlas_runs


class Bracket(NamedTuple):
    """Proved bounds on a number that is not negative."""

    lower: float
    upper: float

    def __str__(self) -> str:
        return f"{self.lower:g}" if self.lower == self.upper else rx.tables.bracket(*self)


Case = tuple[str, Bracket, Bracket]
Claim = tuple[str, str, Iterable[Case]]


def exactly(number: float) -> Bracket:
    return Bracket(number, number)


def rising(function: Callable[..., float], *brackets: Bracket) -> Bracket:
    """Apply a short increasing formula, with room for its rounding."""
    lower, upper = (function(*ends) for ends in zip(*brackets, strict=True))
    return Bracket(lower - 1e-14 * abs(lower), upper + 1e-14 * abs(upper))


@cache
def optimum(graph: str, relaxation: str) -> Bracket:
    result = rx.solve(graph, relaxation)
    return Bracket(result.lower, result.upper)


def verdict(paper: str, statement: str, relation: str, cases: Iterable[Case]) -> dict[str, str]:
    """Cases come smallest first. Only disjoint brackets refute a claim."""
    cases = list(cases)
    refuting = [
        c for c in cases if c[1].lower > c[2].upper or (relation == "=" and c[1].upper < c[2].lower)
    ]
    row = {
        "paper": paper,
        "claim": statement,
        "verdict": f"consistent on {len(cases):,}",
        "witness": "",
    }
    if refuting:
        row["verdict"] = f"refuted on {len(refuting):,} of {len(cases):,}"
        row["witness"] = "{}: {} against {}".format(*refuting[0])
    return row


class Evidence:
    """The runs on the connected graphs, as brackets on the scale of α."""

    def __init__(self, experiment: Experiment) -> None:
        self.root, self.is_quick = experiment.root, experiment.is_quick
        runs = atlas_runs(experiment)
        self.graphs = runs.drop_duplicates("graph").set_index("graph")
        self.small = self.graphs.index[self.graphs["n"] <= 6].tolist()
        lifts = [
            {"name": name, "nonnegative": False, "per_edge": per_edge}
            for name in ("lift_4_6", "lift_4_7", "lift_4_18")
            for per_edge in (False, True)
        ]
        loose = experiment.study("atlas", graphs=self.small, relaxations=lifts, time_limit=30)
        loose["relaxation"] += np.where(
            loose["options"].str.contains("true"), " per edge", " loose"
        )
        self.bounds = {
            (run.relaxation, run.graph): Bracket(run.alpha_bound_lower, run.alpha_bound)
            for run in pd.concat([runs, loose]).itertuples()
        }
        for run in runs.query("relaxation == 'iota'").itertuples():
            self.bounds["alpha", run.graph] = exactly(run.alpha)
            self.bounds["iota itself", run.graph] = iota = Bracket(run.lower, run.upper)
            self.bounds["root iota", run.graph] = rising(math.sqrt, iota)

    def pair(self, left: str, right: str, graphs: Iterable[str] | None = None) -> Iterator[Case]:
        for graph in self.graphs.index if graphs is None else graphs:
            if (left, graph) in self.bounds:
                yield graph, self.bounds[left, graph], self.bounds[right, graph]

    def stored(self, path: str) -> pd.DataFrame | None:
        return pd.read_csv(self.root / path) if (self.root / path).exists() else None

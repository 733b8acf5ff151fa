"""The seeded instances of the campaign, and what the oracles know of their optima."""

import math
import random
from fractions import Fraction
from pathlib import Path
from typing import Any

import networkx as nx

import relaxations as rx
from experiments.common.harness import Row
from experiments.soundness.forms import FORMS, Edges
from experiments.soundness.oracles import Interval, Oracle
from experiments.soundness.user_models import EQUAL_TO_THETA, RECIPROCAL, USER_MODELS

SYMMETRIC_ORDER = 24
"""A graph is sometimes repeated up to this order, from which the solvers look for symmetry."""
WEIGHTS = {
    "unit": lambda rng: 1,
    "whole, with zeros": lambda rng: rng.choice([0, 0, 1, 1, 2, 5]),
    "real": lambda rng: rng.uniform(0.1, 3),
    "tenths": lambda rng: rng.randint(1, 4) / 10,
    "some negative": lambda rng: rng.choice([-3, -0.1, -1e18, 0, 1, 1, 2.5, 4]),
    "tiny": lambda rng: rng.randint(1, 4) * 1e-99,
    "huge": lambda rng: rng.uniform(1, 9) * 1e99,
    "near 2^53": lambda rng: 2 ** rng.randint(51, 52) + rng.randint(0, 2),
    "mixed": lambda rng: rng.choice([0, 1e-100, 1e-7, 1, 5, 1e18, 1e100]),
}
FLAG = [False, True]
THETA = {"theta", "theta_dual", "theta_body", "sslo", "nn_ssslo", "benson_ye"}
THETA |= {"vcr1", "vcsdp", "vcmc", *(factory.__name__ for factory in EQUAL_TO_THETA)}
BEYOND = ("lovasz_schrijver", "triangle", "lasserre", "three_point", "exact_subgraph", "copositive")


class Instance:
    """Disjoint copies of a small weighted graph, whose optima add up."""

    def __init__(self, rng: random.Random, folder: Path) -> None:
        self.rng, self.folder = rng, folder
        self.kind = rng.choice(["unit", *WEIGHTS])
        part = _small_graph(rng)
        weights = [WEIGHTS[self.kind](rng) for _ in part]
        self.copies = math.ceil(SYMMETRIC_ORDER / len(part)) if rng.random() < 0.04 else 1
        self.graph = nx.disjoint_union_all([part] * self.copies)
        self.weights, self.oracle = (
            weights * self.copies,
            Oracle(part, [max(weight, 0) for weight in weights]),
        )
        self.is_weighted = any(weight != 1 for weight in weights)
        self.alpha, self.total = self.copies * self.oracle.alpha, self.copies * self.oracle.total
        self.signed_total = sum(map(Fraction, self.weights))
        """A vertex cover pays the negative weights too, which the oracle takes as 0."""

    def choose(self, choices: dict[str, list[Any]]) -> dict[str, Any]:
        return {name: self.rng.choice(values) for name, values in choices.items()}

    def in_some_form(self, edges: Edges, run: Row) -> tuple[Any, dict[str, Any]]:
        """Return a graph as a user might hold it, with its reading options."""
        run["form"] = self.rng.choice([name for name, form in FORMS.items() if form.takes(edges)])
        return FORMS[run["form"]].source(edges, self.folder)

    def given(self, graph: nx.Graph, run: Row) -> tuple[Any, dict[str, Any], dict[Any, int]]:
        """Return a graph in some form, the keywords with its weights, and each label's vertex."""
        source, reading = self.in_some_form(Edges(len(graph), list(graph.edges)), run)
        labels = rx.as_graph(source, **reading).labels
        vertex_of = {label: vertex for vertex, label in enumerate(labels)}
        match self.rng.choice(["sequence", "mapping", "inside a Graph"]):
            case "sequence":
                return source, reading | {"weights": self.weights}, vertex_of
            case "mapping":
                weights = dict(zip(labels, self.weights, strict=True))
                return source, reading | {"weights": weights}, vertex_of
        return rx.as_graph(source, self.weights, **reading), {}, vertex_of

    def lift_options(self) -> dict[str, Any]:
        options = self.choose(dict.fromkeys(("nonnegative", "per_edge", "cuts"), FLAG))
        if self.copies == 1 and self.rng.random() < 0.3:
            v, chosen = self.rng.choices([-1, 0, 1], k=len(self.graph)), self.oracle.stable_sets
            if self.rng.random() < 0.5:
                return options | {"splits": [(v, self.rng.randint(-1, 2))]}
            return options | {"beta": float(self.oracle.weight(self.rng.choice(chosen)))}
        return options

    def options(self, name: str) -> dict[str, Any]:
        if name == "lovasz_schrijver":
            return self.choose({"cliques": FLAG})
        if name == "three_point":
            return self.choose({"symmetry": FLAG if self.copies == 1 else [True]})
        if name == "exact_subgraph":
            return self.choose({"order": [2, 3, 4, 5, 5, 6, 8]})
        if name == "lasserre":
            n, levels = len(self.graph), [1, 2, 2, 3] if len(self.graph) <= 7 else [1]
            is_whole = self.rng.random() < 0.6
            return self.choose(
                {"level": levels, "symmetry": [None, True]}
                if is_whole
                else {"size": [n + 1, n + 4, n + 9], "exchanges": [0, 2]}
            )
        return self.lift_options() if name.startswith("lift_4") else {}

    def bound(self, name: str, options: dict[str, Any]) -> Interval:
        """Return what is known of a relaxation's optimum, on the scale of α."""
        oracle = self.oracle
        if name in THETA or name == RECIPROCAL.name:
            known = oracle.theta
        elif name in ("ssslo", "vclo"):
            known = Interval(oracle.theta.least, oracle.edge_lp)
        elif name == "lp_edge":
            known = Interval(oracle.edge_lp, oracle.edge_lp)
        elif name in ("szegedy", "lp_clique"):
            known = Interval(
                oracle.theta.least, oracle.alpha if oracle.is_perfect else oracle.total
            )
        elif name in BEYOND:
            is_exact = options.get("level", 0) >= self.copies * max(map(len, oracle.stable_sets))
            is_exact |= options.get("order", 0) >= len(self.graph)
            known = Interval(oracle.alpha, oracle.alpha if is_exact else oracle.theta_prime.most)
        elif name in USER_MODELS:
            known = Interval(oracle.alpha, oracle.theta.most)
        elif options.get("nonnegative", True):
            known = oracle.theta_prime
        else:
            known = (
                oracle.theta if options["per_edge"] else oracle.theta._replace(most=oracle.total)
            )
        if options.get("cuts") or "splits" in options or "beta" in options:
            known = known._replace(least=self._best_allowed(options))
        return known.times(self.copies)

    def _best_allowed(self, options: dict[str, Any]) -> Fraction:
        def is_allowed(chosen: list[int]) -> bool:
            weight, splits = self.oracle.weight(chosen), options.get("splits", [])
            meets = [sum(v[k] for k in chosen) == gamma for v, gamma in splits]
            return not chosen or (all(meets) and weight == options.get("beta", weight))

        return max(map(self.oracle.weight, filter(is_allowed, self.oracle.stable_sets)))


def _small_graph(rng: random.Random) -> nx.Graph:
    n, kind = rng.randint(1, 8), rng.random()
    if kind < 0.1:
        return nx.disjoint_union_all([nx.path_graph(2)] * rng.randint(1, 5))
    if kind < 0.45:  # random graphs this small are mostly perfect, so plant an odd hole
        hole = rng.choice([5, 5, 7])
        graph = nx.gnp_random_graph(max(n, hole), rng.random(), rng.getrandbits(32))
        graph.remove_edges_from(list(graph.subgraph(range(hole)).edges))
        nx.add_cycle(graph, range(hole))
        return nx.complement(graph) if rng.random() < 0.3 else graph
    return nx.gnp_random_graph(n, rng.random(), rng.getrandbits(32))

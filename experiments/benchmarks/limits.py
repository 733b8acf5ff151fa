"""Whether calls keep their time limits, and what they do with very large graphs."""

import logging
import resource
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row, worker_processes

LIMIT, ADDRESS_SPACE = 2.0, 8 * 2**30
LARGEST_MATRIX = 2000
"""Above this order, a model that must be written out first is the edge LP, and not ϑ."""
GRAPHS = {
    "cubic 100000": "large",
    "cubic 1000000": "large",
    "gnp:1500,0.9,1": "dense",
    "MANN_a27": "degenerate",
    "pentagons 100000": "degenerate",
    "twins 150": "symmetric",
    "hamming10-4": "symmetric",
}
OTHER_SOLVES = [
    ("MANN_a81", "theta", "auto", 1),
    ("keller6", "theta", "auto", 7),
    ("p_hat1500-2", "theta_prime", "auto", 3),
    ("p_hat1500-2", "iota", "auto", 1),
    ("G55", "theta", "auto", 1),
    ("G22", "theta", "bpm", 5),
    ("gnp:150,0.5,1", "theta", "ipm", 1),
    ("p_hat500-2", "theta", "newton", 5),
    ("brock400_1", "theta", "scs", 2),
    ("gnp:100,0.3,1", "theta", "clarabel", 1),
    ("brock400_1", "lp_clique", "auto", 3),
    ("brock800_1", "lift_4_6", "auto", 1),
    ("brock800_1", "sslo", "auto", 4),
]
Call = Callable[[], Any]


def graph_named(name: str) -> rx.Graph:
    kind, _, order = name.partition(" ")
    if not order:
        return rx.as_graph(name)
    n = int(order)
    if kind == "twins":  # The 5-cycle, with many copies of each vertex.
        return rx.as_graph(nx.lexicographic_product(nx.cycle_graph(5), nx.empty_graph(n // 5)))
    vertices = np.arange(n)
    if kind == "pentagons":
        following = vertices - vertices % 5 + (vertices + 1) % 5
        return rx.Graph.from_pairs(range(n), np.column_stack([vertices, following]))
    cycle = np.column_stack([vertices, np.roll(vertices, 1)])
    matching = np.random.default_rng(0).permutation(n).reshape(-1, 2)
    return rx.Graph.from_pairs(range(n), np.vstack([cycle, matching]))


def directly(function: Callable[..., Any], **keywords: Any) -> Callable[[rx.Graph, Path], Call]:
    return lambda graph, _: partial(function, graph, time_limit=LIMIT, **keywords)


def written_out(graph: rx.Graph) -> str:
    return "theta" if graph.n <= LARGEST_MATRIX else "lp_edge"


def from_a_file(graph: rx.Graph, folder: Path) -> Call:
    rx.export(graph, written_out(graph), folder / "program.dat-s")
    return partial(rx.solve_sdpa, folder / "program.dat-s", time_limit=LIMIT)


def through_cvxpy(graph: rx.Graph, _: Path) -> Call:
    """CVXPY compiles the problem before the clock starts, as it would for any solver."""
    problem, solver = rx.build(graph, written_out(graph)).problem, rx.BPM(time_limit=LIMIT)
    data, chain, _ = problem.get_problem_data(solver)
    return partial(chain.solve_via_data, problem, data)


def on_the_first_vertex(visit: rx.stable_sets.Visit) -> list[rx.stable_sets.Node]:
    return visit.branch_on([0])


RELAXATIONS = ("theta", "iota", "ssslo", "lp_clique", "triangle", "three_point", "lasserre")
METHODS = (*rx.stable_sets.METHODS, "max_cut", "shannon_capacity")
WITH_A_LIMIT = {
    **{f"solve, {name}": directly(rx.solve, relaxation=name) for name in RELAXATIONS},
    **{name: directly(getattr(rx.stable_sets, name)) for name in METHODS},
    "branch_and_bound": directly(rx.stable_sets.branch_and_bound, rule=on_the_first_vertex),
    "max_stable_set, with a certificate": directly(rx.max_stable_set, certificate=True),
    "max_clique": directly(rx.max_clique),
    "min_vertex_cover": directly(rx.min_vertex_cover),
    "colour": directly(rx.colour),
    "colour, by greedy": directly(rx.colour, method="greedy"),
    "refine": directly(rx.refine),
    "compare": directly(rx.compare, relaxations="theta"),
    "solve_sdpa": from_a_file,
    "BPM": through_cvxpy,
}
"""Each sets a call up. `Study` and `Settings` only hold a limit for these."""
WITH_NO_LIMIT: dict[str, Callable[[rx.Graph, Path], Any]] = {
    "load": lambda graph, _: rx.load(graph),
    "save": lambda graph, folder: rx.save(graph, folder / "graph.col"),
    "as_graph, complement": lambda graph, _: rx.as_graph(graph, complement=True),
    "build, theta": lambda graph, _: rx.build(graph, "theta"),
    "build, lp_edge": lambda graph, _: rx.build(graph, "lp_edge"),
    "build_max_cut": lambda graph, _: rx.build_max_cut(graph),
    "build_infeasibility_test": lambda graph, _: rx.build_infeasibility_test(graph, []),
    "export, theta": lambda graph, folder: rx.export(graph, "theta", folder / "a.dat-s"),
    "Orbits": lambda graph, _: rx.Orbits(graph, 2),
    "solve, theta": lambda graph, _: rx.solve(graph),
    "refine": lambda graph, _: rx.refine(graph),
    "max_stable_set": lambda graph, _: rx.max_stable_set(graph),
    "max_clique": lambda graph, _: rx.max_clique(graph),
    "min_vertex_cover": lambda graph, _: rx.min_vertex_cover(graph),
    "greedy": lambda graph, _: rx.stable_sets.greedy(graph),
    "perfect": lambda graph, _: rx.stable_sets.perfect(graph),
    "goemans_williamson": lambda graph, _: rx.stable_sets.goemans_williamson(graph),
    "ujvari": lambda graph, _: rx.stable_sets.ujvari(graph),
    "colour": lambda graph, _: rx.colour(graph),
    "colouring, by greedy": lambda graph, _: rx.stable_sets.colouring(graph, "greedy"),
    "all_maximum": lambda graph, _: list(rx.stable_sets.all_maximum(graph)),
    "max_cut": lambda graph, _: rx.stable_sets.max_cut(graph),
    "shannon_capacity": lambda graph, _: rx.stable_sets.shannon_capacity(graph, time_limit=None),
}


def timed(set_up: Callable[[Path], Call]) -> Row:
    """Only the call itself is timed."""
    rx.compare("cycle:5", "ssslo", progress=False)  # This loads the libraries.
    with TemporaryDirectory() as folder:
        call, start, outcome = set_up(Path(folder)), time.perf_counter(), "answered"
        try:
            call()
        except rx.RelaxationsError as refusal:
            outcome = f"refused: {refusal}".replace(f"{folder}/", "")
        return {"seconds": time.perf_counter() - start, "outcome": outcome}


def with_a_limit(function: str, graph: str) -> Row:
    return timed(partial(WITH_A_LIMIT[function], graph_named(graph)))


def other_solve(graph: str, relaxation: str, solver: str, limit: float) -> Row:
    loaded = graph_named(graph)
    return timed(lambda _: partial(rx.solve, loaded, relaxation, solver, time_limit=limit))


def with_no_limit(function: str, vertices: int) -> Row:
    path = rx.as_graph(f"path:{vertices}")
    return timed(lambda folder: partial(WITH_NO_LIMIT[function], path, folder))


def reading_weights(source: str, degree: int, vertices: int) -> Row:
    """Time a DIMACS file alone, and with decimal weights. Each time is the least of seven."""
    rng = np.random.default_rng(0)
    graph = rx.Graph.from_pairs(
        range(vertices), rng.integers(vertices, size=(vertices * degree // 2, 2))
    )
    head = f"p edge {graph.n} {graph.m}\n"
    edges = "".join(f"e {u} {v}\n" for u, v in (graph.edges + 1).tolist())
    weights = list(enumerate((100 * rng.random(vertices)).round(3).tolist(), 1))
    with TemporaryDirectory() as name:
        bare, lined, table = (Path(name, file) for file in ("a.col", "b.col", "weights.csv"))
        bare.write_text(head + edges)
        lined.write_text(head + "".join(f"n {v} {w}\n" for v, w in weights) + edges)
        table.write_text("vertex,weight\n" + "".join(f"{v},{w}\n" for v, w in weights))
        weighted = (lined, "weight") if source == "n lines" else (bare, table)
        seconds: dict[str, list[float]] = {"without": [], "with": []}
        for _ in range(7):
            for key, arguments in (("without", (bare,)), ("with", weighted)):
                start = time.perf_counter()
                rx.as_graph(*arguments)
                seconds[key].append(time.perf_counter() - start)
    return {key: min(times) for key, times in seconds.items()}


def confine() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
    logging.getLogger("relaxations").setLevel(logging.ERROR)


def here(measure: Callable[..., Row], **case: Any) -> Row:
    return measure(**case)


def apart(measure: Callable[..., Row], **case: Any) -> Row:
    with worker_processes(1) as pool:
        pool.submit(confine).result()
        return pool.submit(measure, **case).result()


def as_grid(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    is_refused = rows["outcome"] != "answered"
    cells = rows["seconds"].map("{:.1f}".format) + is_refused.map({True: " R", False: ""})
    grid = rows.assign(cell=cells).pivot(index="function", columns=column, values="cell")
    grid = grid.loc[rows["function"].unique(), rows[column].unique()]
    return grid.fillna("–").rename(columns=str).reset_index()


def main() -> None:
    experiment = Experiment("limits", __doc__)
    # To write out a model of a million vertices would take most of this experiment's time.
    left_out = {(function, "cubic 1000000") for function in ("solve_sdpa", "BPM")}
    limited = [
        {"function": function, "graph": graph}
        for function in WITH_A_LIMIT
        for graph in GRAPHS
        if (function, graph) not in left_out
    ]
    keys = "graph", "relaxation", "solver", "limit"
    solves = [dict(zip(keys, case, strict=True)) for case in OTHER_SOLVES]
    unlimited = [
        {"function": function, "vertices": vertices}
        for function in WITH_NO_LIMIT
        for vertices in (100_001, 1_000_001)
    ]
    readings = [
        {"source": source, "degree": degree, "vertices": 60_000}
        for source in ("n lines", "CSV file")
        for degree in (4, 10)
    ]
    run = apart
    if experiment.is_quick:
        limited = [{"function": "greedy", "graph": "pentagons 50"}]
        solves = [dict(zip(keys, ("cycle:5", "theta", "bpm", 1), strict=True))]
        unlimited = [{"function": "colour", "vertices": 11}]
        readings = [readings[0] | {"vertices": 100}]
        run = here
    calls = experiment.rows("functions", limited, partial(run, with_a_limit))
    others = experiment.rows("solvers", solves, partial(run, other_solve))
    sizes = experiment.rows("sizes", unlimited, partial(run, with_no_limit))
    weights = experiment.rows("weights", readings, partial(run, reading_weights))

    overruns = pd.concat([calls["seconds"] - LIMIT, others["seconds"] - others["limit"]])
    kinds = "; ".join(f"{graph} is {kind}" for graph, kind in GRAPHS.items())
    experiment.write_page(
        "Limits of time and size",
        f"Of {len(overruns)} calls, none overran its limit by over **{overruns.max():.1f} s**. "
        f"Each ran in a fresh process, on one thread, with {ADDRESS_SPACE // 2**30} GiB "
        "of address space. R marks a refusal, whose message is in the CSV files.",
        "## Every function that takes a limit",
        f"The seconds under a limit of {LIMIT:g} s. {kinds}. The twins "
        "are the 5-cycle with 30 copies of each vertex. `solve_sdpa` and `BPM` get ϑ, or for a "
        "large graph the edge LP.",
        as_grid(calls, "graph"),
        "## Other solvers and limits",
        others[list(keys)].assign(
            seconds=others["seconds"].round(1),
            outcome=others["outcome"],
        ),
        "## With no limit",
        "The seconds on paths of so many vertices. Presolve takes a path apart, so this shows the "
        "code around the searches.",
        as_grid(sizes, "vertices"),
        "## Reading weights",
        "The seconds to read a random graph from a DIMACS file, without and with decimal weights.",
        weights.assign(ratio=(weights["with"] / weights["without"]).round(1)).round(3),
    )


if __name__ == "__main__":
    main()

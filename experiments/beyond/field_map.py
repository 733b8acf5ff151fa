"""The smallest graphs that separate the relaxations, and what each closes of the gap to α."""

import itertools
import json
import subprocess
from collections.abc import Iterator
from functools import partial

import networkx as nx
import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row

PAIRS = [
    ("theta", "szegedy"), ("theta_prime", "theta"), ("lovasz_schrijver", "theta_prime"),
    ("triangle", "lovasz_schrijver"), ("exact_subgraph", "triangle"), ("copositive", "theta_prime"),
    ("three_point", "lovasz_schrijver"), ("three_point", "copositive"), ("lasserre", "three_point"),
    ("lasserre", "triangle"), ("lasserre", "exact_subgraph"), ("copositive", "triangle"),
    ("triangle", "copositive"), ("three_point", "triangle"), ("triangle", "three_point"),
    ("three_point", "exact_subgraph"), ("exact_subgraph", "three_point"),
    ("copositive", "exact_subgraph"), ("exact_subgraph", "copositive"),
    ("lovasz_schrijver", "copositive"), ("copositive", "lovasz_schrijver"),
    ("exact_subgraph", "lasserre"),
]  # fmt: skip
"""For each, a graph is sought on which the first is under the second. The other relaxations part on
graphs of up to 6 vertices."""
TOL, EXHAUSTED, BATCH = 1e-6, 8, 25
CIRCULANT_ORDERS, SAMPLED_ORDERS, SAMPLES = range(9, 18), (9, 10, 11), 150
LARGER = [
    "petersen", "myciel3", "myciel4", "paley:13", "paley:17", "queen5_5", "torus:5,5",
    *(f"gnp:{n},{p},1" for n in (12, 20, 30) for p in (0.2, 0.5, 0.8)),
]  # fmt: skip
"""Small graphs alone would suggest orders that do not hold."""
APART, APART_ON = "iota,iota_dual,ssslo,vclo", "san200_0.7_1"
"""There ι gives the stronger bound, and on every small graph `ssslo` does."""
CAYLEY, ON_CAYLEY = "the Cayley graph of GF(32)²", "iota,lp_clique,lp_edge,szegedy,theta"
"""There ι gives a stronger bound than both linear programs."""
CAYLEY_TEXT = (
    "On every small graph, ι's bound is at least the clique LP's. That is false in general: "
    "take GF(32)², and join two points if they differ by (x, x³) for some x ≠ 0."
)
FAMILIES = [
    "MANN_a9",
    "hamming6-4",
    "keller4",
    "evil-N120-p98-chv12x10",
    "paley:61",
    "torus:7,7",
    "gnp:70,0.15,1",
    "C125.9",
]
CLOSERS = [
    "theta",
    "theta_prime",
    "lovasz_schrijver",
    "triangle",
    "exact_subgraph",
    {"name": "lasserre", "size": 300},
]


def cubic_cayley_graph() -> nx.Graph:
    """Join the pairs (a, b) over GF(32) that differ by some (x, x³). It has no triangle."""

    def times(a: int, b: int) -> int:
        """Multiply polynomials over GF(2), modulo t⁵ + t² + 1."""
        product = 0
        for bit in range(5):
            product ^= a if b >> bit & 1 else 0
            a = a << 1 ^ (0b100101 if a & 0b10000 else 0)
        return product

    steps = [32 * x + times(x, times(x, x)) for x in range(1, 32)]
    graph = nx.empty_graph(1024)
    graph.add_edges_from((vertex, vertex ^ step) for vertex in range(1024) for step in steps)
    return graph


def connected_graphs(n: int) -> list[str]:
    return subprocess.check_output(["nauty-geng", "-c", "-q", str(n)], text=True).split()


def further_graphs() -> Iterator[str]:
    """Circulants with up to four steps, and random graphs."""
    for n, count in itertools.product(CIRCULANT_ORDERS, (1, 2, 3, 4)):
        for steps in itertools.combinations(range(2, n // 2 + 1), count - 1):
            yield graph6(nx.circulant_graph(n, [1, *steps]))
    for n, seed in itertools.product(SAMPLED_ORDERS, range(SAMPLES)):
        yield graph6(nx.gnp_random_graph(n, 0.3 + 0.1 * (seed % 4), seed))


def graph6(graph: nx.Graph) -> str:
    return nx.to_graph6_bytes(graph, header=False).decode().strip()


def parsed(text: str) -> nx.Graph:
    return nx.from_graph6_bytes(text.encode())


class Brackets:
    """Solves each relaxation of one graph at most once, and only if a comparison needs it."""

    def __init__(self, graph: nx.Graph) -> None:
        self._graph, self._alpha = graph, rx.max_stable_set(graph).size
        self.results: dict[str, rx.Result] = {}

    def are_apart(self, stronger: str, weaker: str) -> bool:
        if self._meets_alpha(weaker):
            return False
        return self._solved(stronger).upper < self._solved(weaker).lower

    def _meets_alpha(self, name: str) -> bool:
        """If a relaxation that a theorem puts above this one meets α, then no solve is needed."""
        above = [each for each in rx.registered()[name].at_most if each != "lp_clique"]
        if any(map(self._meets_alpha, above)):
            return True
        return self._solved(name).upper < self._alpha * (1 + 2 * TOL)

    def _solved(self, name: str) -> rx.Result:
        if name not in self.results:
            self.results[name] = rx.solve(self._graph, name, tol=TOL, max_iterations=5000)
        return self.results[name]


def searched(graphs: str) -> Row:
    found: dict[str, list[str]] = {}
    for text in graphs.split():
        brackets = Brackets(parsed(text))
        names = [" ".join(pair) for pair in PAIRS if brackets.are_apart(*pair)]
        names += ["open"] * (not all(each.closed for each in brackets.results.values()))
        for name in names:
            found.setdefault(name, []).append(text)
    return {"found": json.dumps(found)}


def shrunk(exhausted: int, name: str, start: str) -> Row:
    """Delete vertices, and then edges, for as long as the two relaxations stay apart."""
    graph = parsed(start)
    while len(graph) > exhausted:
        smaller = (graph.subgraph(set(graph) - {vertex}) for vertex in graph)
        sparser = (nx.restricted_view(graph, [], [edge]) for edge in graph.edges)
        trials = map(
            nx.convert_node_labels_to_integers, map(nx.Graph, itertools.chain(smaller, sparser))
        )
        better = next((each for each in trials if Brackets(each).are_apart(*name.split())), None)
        if better is None:
            break
        graph = better
    return {"witness": graph6(graph)}


def with_a_gap(graphs: list[str]) -> list[str]:
    """A census drops the graphs on which even ϑ⁺ meets α, since all the others lie between."""
    kept = rx.compare(map(str.encode, graphs), where="alpha < szegedy", progress=False)
    return [*kept["graph6"], *kept.attrs["undecided"]]


def witnesses(experiment: Experiment, exhausted: int) -> tuple[pd.DataFrame, int, int]:
    """Return the smallest for each pair, how many graphs were tried, and how many left open."""
    tried = [text for n in range(1, exhausted + 1) for text in connected_graphs(n)]
    tried += [] if experiment.is_quick else further_graphs()
    graphs = with_a_gap(tried)
    batches = [" ".join(graphs[start : start + BATCH]) for start in range(0, len(graphs), BATCH)]
    rows = experiment.rows(
        "search", ({"graphs": each} for each in batches), searched, experiment.jobs
    )
    found: dict[str, list[str]] = {}
    for name, texts in (item for each in rows["found"] for item in json.loads(each).items()):
        found.setdefault(name, []).extend(texts)
    first = {
        name: min(found[name], key=lambda text: (len(each := parsed(text)), each.size()))
        for name in map(" ".join, PAIRS)
        if name in found
    }
    cases = ({"name": name, "start": start} for name, start in first.items())
    table = experiment.rows("witnesses", cases, partial(shrunk, exhausted), experiment.jobs)
    return table, len(tried), len(set(found.get("open", [])))


def without_a_witness(smallest: pd.DataFrame) -> str:
    missing = [pair for pair in PAIRS if " ".join(pair) not in set(smallest["name"])]
    listed = "; ".join(f"`{stronger}` under `{weaker}`" for stronger, weaker in missing)
    return f"None of these graphs has {listed}." if missing else ""


def main() -> None:
    experiment = Experiment("field_map", __doc__)
    exhausted = 5 if experiment.is_quick else EXHAUSTED
    smallest, tried, undecided = witnesses(experiment, exhausted)
    graphs = smallest["witness"].map(parsed)
    small = ["atlas:41"] if experiment.is_quick else ["connected:6", *LARGER]
    large = {
        text: text
        for text, each in zip(smallest["witness"], graphs, strict=True)
        if len(each) > 6 or experiment.is_quick
    }
    runs = experiment.study("map", graphs=[*small, *large], relaxations="all")
    on_cayley = []
    if not experiment.is_quick:
        apart = experiment.study("apart", graphs=APART_ON, relaxations=APART, tol=1e-4)
        cayley = experiment.study(
            "cayley", graphs={CAYLEY: cubic_cayley_graph()}, relaxations=ON_CAYLEY
        )
        runs = pd.concat([runs, apart, cayley], ignore_index=True)
        bounds = rx.tables.values(cayley).drop(columns=["suite", "α"])
        on_cayley = [CAYLEY_TEXT, bounds]
    families = ["cycle:7"] if experiment.is_quick else FAMILIES
    closing = experiment.study(
        "closing",
        graphs=families,
        relaxations=CLOSERS[:4] if experiment.is_quick else CLOSERS,
        tol=1e-4,
        time_limit=15,
    )
    experiment.write_page(
        "The map of the relaxations",
        experiment.save_figure(rx.plots.hasse(runs).figure, "hasse", "The Hasse diagram"),
        "The boxes and arrows are judged on the connected graphs of up to 6 vertices, on "
        f"{len(LARGER)} of up to 30, and on the witnesses below, which are named in graph6. "
        f"{APART_ON} is added for `iota` and `ssslo`, which it shows to be incomparable. An "
        "arrow is a proved difference, with none the other way on these graphs. A solid one is "
        "also [a theorem](../../docs/relaxations.md#how-they-relate), as is each `=`. A dashed "
        "one is only evidence.",
        *on_cayley,
        "## The smallest witnesses",
        f"The search tried {tried:,} graphs: every connected one of up to {exhausted} vertices, "
        "circulants of up to 17, and random graphs of up to 11. A census picked those with α < ϑ⁺. "
        "Vertices and edges were then deleted from the larger finds. "
        f"{undecided} graphs had a run that did not close. A witness is "
        f"`smallest` if no connected graph with fewer vertices shows a relative gap over "
        f"{4 * TOL:g}; that is proved by brackets, and a finer gap cannot be ruled out.",
        pd.DataFrame(
            {
                "stronger": smallest["name"].str.split().str[0],
                "than": smallest["name"].str.split().str[1],
                "graph6": smallest["witness"],
                "n": graphs.map(len),
                "m": graphs.map(nx.number_of_edges),
                "is": [
                    "smallest" if len(each) <= exhausted + 1 else "smallest known"
                    for each in graphs
                ],
            }
        ),
        without_a_witness(smallest),
        "## The share of the gap that each closes",
        "The gap is ϑ − α. Each run had one thread beside one other run, a tolerance of 1e-4 and "
        "15 s. A run that did not close counts with its proved bound.",
        experiment.save_figure(rx.plots.gap_closed(closing).figure, "closed", "Gap closed by time"),
        experiment.save_table(rx.tables.gap_closed(closing), "closed"),
    )


if __name__ == "__main__":
    main()

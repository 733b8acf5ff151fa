"""Families of graphs. Each checks its size before it allocates, and is a stable set instance."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from itertools import chain, combinations

import networkx as nx
import numpy as np
import scipy.sparse as sp

from relaxations.graphs.formats.convert import from_networkx
from relaxations.graphs.graph import Graph, check_size
from relaxations.support.arrays import Bools, Ints
from relaxations.support.errors import GraphError, TooLargeError

GENERATED = "the generated graph"
MAX_SUBSETS = 100_000
"""Johnson and Kneser graphs have a lower limit on their vertices, as every pair is compared."""


def cycle(n: int) -> Graph:
    """The cycle C_n."""
    _require(n >= 3, "a cycle has at least 3 vertices")
    return circulant(n, 1)


def path(n: int) -> Graph:
    """The path on n vertices."""
    check_size(n, n, GENERATED)
    return Graph.from_pairs(range(n), np.arange(n - 1)[:, None] + (0, 1))


def empty(n: int) -> Graph:
    """The graph with n vertices and no edge."""
    check_size(n, 0, GENERATED)
    return Graph.from_pairs(range(n), [])


def complete(n: int) -> Graph:
    """The complete graph K_n."""
    check_size(n, n * (n - 1) // 2, GENERATED)
    return Graph.from_adjacency(np.ones((n, n), dtype=bool))


def multipartite(*sizes: int) -> Graph:
    """The complete multipartite graph with parts of these sizes."""
    check_size(sum(sizes), (sum(sizes) ** 2 - sum(size**2 for size in sizes)) // 2, GENERATED)
    n, first = sum(sizes), 0
    edges = [np.zeros((0, 2), dtype=np.int32)]
    for size in sizes:
        inside, later = np.indices((size, n - first - size), dtype=np.int32).reshape(2, -1)
        edges.append(np.column_stack([first + inside, first + size + later]))
        first += size
    return Graph(range(n), np.vstack(edges))


def circulant(n: int, *jumps: int) -> Graph:
    """Residues modulo n, adjacent if they differ by one of the jumps."""
    check_size(n, n * len(jumps), GENERATED)
    starts = np.repeat(np.arange(n), len(jumps))
    ends = (starts + np.tile([jump % max(n, 1) for jump in jumps], n)) % max(n, 1)
    return Graph.from_pairs(range(n), np.column_stack([starts, ends]))


def paley(p: int) -> Graph:
    """Residues modulo a prime p = 1 mod 4, adjacent if they differ by a square; ϑ = √p."""
    check_size(p, p * (p - 1) // 4, GENERATED)
    is_prime = p > 1 and all(p % factor for factor in range(2, math.isqrt(p) + 1))
    _require(is_prime and p % 4 == 1, "a Paley graph needs a prime that is 1 modulo 4")
    return circulant(p, *{square for k in range(1, p) if (square := k * k % p) < p / 2})


def petersen() -> Graph:
    """The Petersen graph."""
    return from_networkx(nx.petersen_graph())


def atlas(index: int) -> Graph:
    """A graph of Read and Wilson's atlas, numbered from 0 to 1252 as in networkx."""
    _require(index < len(_atlas()), "the atlas ends at 1252")
    return from_networkx(_atlas()[index])


def connected_atlas_indices(most: int) -> list[int]:
    """Return the numbers of the connected graphs with up to `most` vertices."""
    _require(1 <= most <= 7, "the atlas has the graphs of 1 to 7 vertices; pipe in geng for more")
    return [
        k for k, graph in enumerate(_atlas()) if 0 < len(graph) <= most and nx.is_connected(graph)
    ]


def hamming(length: int, distance: int) -> Graph:
    """Binary words, adjacent if they are closer than `distance`; stable sets are codes."""
    n = _power_of_two(length)
    check_size(
        n, n * sum(math.comb(length, k) for k in range(1, min(distance, 20))) // 2, GENERATED
    )
    words = np.arange(n)
    flips = words[np.bitwise_count(words) < min(distance, 20)]
    starts, ends = np.broadcast_arrays(words[:, None], words[:, None] ^ flips)
    return Graph.from_pairs(
        range(1, n + 1), np.column_stack([starts[starts < ends], ends[starts < ends]])
    )


def johnson(length: int, weight: int, distance: int) -> Graph:
    """Binary words of one weight, adjacent if they are closer than `distance`."""
    return _by_overlap(length, weight, range(max(weight - (distance - 1) // 2, 0), weight))


def kneser(n: int, k: int) -> Graph:
    """The k-subsets of n points, adjacent if disjoint; ϑ = C(n − 1, k − 1) for n ≥ 2k."""
    return _by_overlap(n, k, range(min(k, 1)))


def mycielski(k: int) -> Graph:
    """Trick's myciel graph k, which has no triangle and needs k + 1 colours."""
    _require(k >= 1, "Mycielski graphs start at 1")
    check_size(3 * _power_of_two(k - 1) - 1, 3.5 * 3 ** (k - 1), GENERATED)
    n, edges = 2, np.array([[0, 1]])
    for _ in range(k - 1):
        spokes = np.column_stack([np.arange(n, 2 * n), np.full(n, 2 * n)])
        n, edges = 2 * n + 1, np.vstack([edges, edges + (n, 0), edges + (0, n), spokes])  # noqa: RUF005
    return Graph.from_pairs(range(1, n + 1), edges)


def queen(rows: int, columns: int | None = None) -> Graph:
    """The squares of a board, adjacent if a queen can move between them."""
    columns = rows if columns is None else columns
    n = rows * columns
    check_size(n, n * (rows + columns + 4 * min(rows, columns) // 3) // 2, GENERATED)
    row, column = np.divmod(np.arange(n), max(columns, 1))
    lines = zip(*(a.tolist() for a in (row, column, row + column, row - column)), strict=True)
    return _sharing([set(enumerate(through)) for through in lines])


def gp(p: int) -> Graph:
    """Baniasadirad's G_p (§8.1): p copies of K_{p,p}, each joined to all the others."""
    check_size(2 * p * p, 2 * p**4 - p**3, GENERATED)
    return multipartite(*[p] * (2 * p))


def gnp(n: int, p: float, seed: int = 0) -> Graph:
    """The random graph G(n, p)."""
    _require(p <= 1, "the edge probability must be from 0 to 1")
    check_size(n, p * n * (n - 1) / 2, GENERATED)
    starts = np.concatenate([[0], np.cumsum(np.arange(n))])
    chosen = _sample(int(starts[-1]), p, seed)
    rows = np.searchsorted(starts, chosen, side="right") - 1
    return Graph.from_pairs(range(n), np.column_stack([rows, chosen - starts[rows]]))


def planted(n: int, p: float, size: int, seed: int = 0) -> Graph:
    """G(n, p) less the edges among `size` random vertices."""
    _require(size <= n, "the planted set cannot exceed the graph")
    edges = gnp(n, p, seed).edges
    is_planted = np.random.default_rng([seed, 1]).permutation(n) < size
    return Graph(range(n), edges[~is_planted[edges].all(axis=1)])


def line(left: int, right: int, p: float, seed: int = 0) -> Graph:
    """The line graph of a random bipartite graph, which is perfect."""
    _require(p <= 1, "the edge probability must be from 0 to 1")
    check_size(
        max(left, right, p * left * right), p * p * left * right * (left + right) / 2, GENERATED
    )
    chosen = _sample(left * right, p, seed).tolist()
    return _sharing([set(enumerate(divmod(edge, right))) for edge in chosen])


def sloane(family: str, n: int) -> Graph:
    """Binary words, adjacent if errors of one kind can turn them into the same word."""
    length = max(n.bit_length() - 1, 0)
    _require(n == 2**length and length >= 2, "a code graph has 4, 8, 16, … vertices")
    # These are estimates of the number of edges at each word.
    edges_per_word = {"1dc": length**2 / 4, "2dc": length**4 / 24}.get(family, length**2 / 8)
    check_size(n, n * edges_per_word, GENERATED)
    return _sharing([ERRORS[family](f"{word:0{length}b}") for word in range(n)])


def strong_product(first: Graph, second: Graph) -> Graph:
    """Return the strong product, whose labels are pairs."""
    n = first.n * second.n
    check_size(n, ((first.n + 2 * first.m) * (second.n + 2 * second.m) - n) // 2, "the product")
    factors = []
    for graph in (first, second):
        half = sp.coo_array((np.ones(graph.m), graph.edges.T), shape=(graph.n, graph.n))
        factors.append(half + half.T + sp.eye_array(graph.n))
    pairs = np.column_stack(sp.triu(sp.kron(*factors, format="coo"), 1).nonzero())
    return Graph.from_pairs([(a, b) for a in first.labels for b in second.labels], pairs)


def check_power(graph: Graph, exponent: int) -> None:
    """Refuse a strong power that is past the limits."""
    _require(1 <= exponent <= 20, "the exponent must be from 1 to 20")
    n = graph.n**exponent
    check_size(n, ((graph.n + 2 * graph.m) ** exponent - n) // 2, "the power")


def strong_power(graph: Graph, exponent: int) -> Graph:
    """Return a strong power, whose labels are tuples."""
    check_power(graph, exponent)
    power = Graph([(label,) for label in graph.labels], graph.edges)
    for _ in range(exponent - 1):
        edges = strong_product(power, graph).edges
        power = Graph([(*a, b) for a in power.labels for b in graph.labels], edges)  # type: ignore[misc]
    return power


def _deletions(word: str) -> set[str]:
    return {word[:k] + word[k + 1 :] for k in range(len(word))}


def _transpositions(word: str) -> set[str]:
    return {word} | {word[:k] + word[k + 1] + word[k] + word[k + 2 :] for k in range(len(word) - 1)}


ERRORS: dict[str, Callable[[str], set[str]]] = {
    "1dc": _deletions,
    "2dc": lambda word: set().union(*map(_deletions, _deletions(word))),
    "1tc": _transpositions,
    "1et": lambda word: _transpositions(word) | {word[-1] + word[1:-1] + word[0]},
    "1zc": lambda word: {word} | {word[:k] + "0" + word[k + 1 :] for k in range(len(word))},
}


def _sharing(sets: Iterable[Iterable[object]]) -> Graph:
    """Return the graph in which two sets are adjacent if they meet."""
    column_of: dict[object, int] = {}
    rows = [[column_of.setdefault(item, len(column_of)) for item in items] for items in sets]
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.fromiter(chain.from_iterable(rows), dtype=int)
    holds = sp.csr_array((np.ones(len(columns)), columns, starts), (len(rows), len(column_of)))
    pairs = np.column_stack(sp.triu(holds @ holds.T, 1).nonzero())
    return Graph.from_pairs(range(1, len(rows) + 1), pairs)


def _by_overlap(points: int, size: int, overlaps: range) -> Graph:
    _require(size <= points <= 1000, "the subsets must fit in a ground set of at most 1000 points")
    n = math.comb(points, size)
    degree = sum(math.comb(size, k) * math.comb(points - size, size - k) for k in overlaps)
    check_size(n, n * degree // 2, GENERATED)
    if n > MAX_SUBSETS:
        raise TooLargeError(f"{GENERATED} has {n:,} subsets; the limit is {MAX_SUBSETS:,}")
    # Ordered by their value as binary words, like the DIMACS files.
    subsets = sorted(combinations(range(points), size), key=lambda subset: subset[::-1])
    member = np.zeros((n, points), dtype=np.float32)
    np.put_along_axis(member, np.array(subsets, dtype=int).reshape(n, size), 1, axis=1)

    def is_adjacent(rows: slice) -> Bools:
        shared = member[rows] @ member.T
        return (shared >= overlaps.start) & (shared < overlaps.stop)

    return _by_rule(range(1, n + 1), is_adjacent)


def _by_rule(labels: range, is_adjacent: Callable[[slice], Bools]) -> Graph:
    """Build a graph from strips of its adjacency matrix."""
    strips: list[Ints] = [np.zeros((0, 2), dtype=np.int32)]
    for start in range(0, len(labels), 512):
        upper = np.triu(is_adjacent(slice(start, start + 512)), start + 1)
        strips.append((np.argwhere(upper) + np.array([start, 0])).astype(np.int32))
    return Graph(labels, np.vstack(strips))


def _sample(population: int, p: float, seed: int) -> Ints:
    """Keep each number below `population` with probability p, by geometric skips."""
    if p * population == 0:
        return np.zeros(0, dtype=int)
    # The legacy generator, because NumPy promises never to change its stream.
    draws = int(p * population + 10 * math.sqrt(p * population) + 20)
    skips = np.random.RandomState(seed % 2**32).geometric(max(p, 1e-15), draws)
    kept = np.cumsum(np.minimum(skips, population + 1)) - 1
    return kept[kept < population]


def _power_of_two(exponent: int) -> int:
    check_size(2 ** min(exponent, 64), 0, GENERATED)
    return 2**exponent


@cache
def _atlas() -> list[nx.Graph]:
    return nx.graph_atlas_g()


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise GraphError(message)

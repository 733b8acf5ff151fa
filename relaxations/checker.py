"""Checks a certificate of `relaxations` without the package, and prints what it proves.

    python checker.py CERTIFICATE [GRAPH]

GRAPH is a DIMACS file. The exit status is 0 only if the claim is proved. This file needs NumPy, and
is much quicker with numba. The manual's page "Certificates" defines the format.

A certificate of a search has a stable set, and a list of steps. Each step proves a *fact*: that no
stable set inside some set of vertices weighs more than some bound. It may use earlier facts.

All arithmetic that a proof rests on is exact. Floating point only makes guesses, but for one matrix
product of small whole numbers in `exact_gram_matrix`.
"""

import base64
import bz2
import gzip
import hashlib
import importlib.util
import json
import lzma
import math
import sys
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray
Bound = Callable[[Any, Array], int]  # This is the type of `bound_on`, in `check_steps`.
Row = tuple[dict[int, int], int]  # The coefficients a and the limit b of an inequality a·x ≤ b.
MOST_BYTES, MOST_VERTICES, LARGEST_MATRIX, MOST_NODES = 2**28, 20_000, 5_001, 10**7
"""A file, graph, matrix or leaf of a search that is larger than this is refused."""
MOST_ENTRIES = 30_000_000  # This is for all the blocks of a certificate together.


class NotProvedError(ValueError):
    """The certificate does not prove its claim."""


def require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise NotProvedError(otherwise)


def whole(number: Any) -> int:
    require(type(number) is int and number >= 0, "a number is not whole, or is negative")
    return int(number)


def indices(numbers: Any, count: int) -> Array:
    """Return a list of places in a sequence of this length, as an array."""
    are_places = all(type(number) is int and 0 <= number < count for number in numbers)
    require(are_places, "a vertex, a row or a step is out of range")
    return np.array(numbers, dtype=np.int64)


class Graph(NamedTuple):
    """A symmetric matrix of booleans with a false diagonal, and exact weights of at least 0."""

    adjacent: Array
    weights: Array

    def induced(self, vertices: Array) -> "Graph":
        return Graph(self.adjacent.take(vertices, 0).take(vertices, 1), self.weights[vertices])

    def is_stable(self, vertices: list[int]) -> bool:
        return not self.adjacent[np.ix_(vertices, vertices)].any()


def adjacency_matrix(n: int, edges: Any) -> Array:
    require(n <= MOST_VERTICES, f"the graph has over {MOST_VERTICES:,} vertices")
    i, j = indices([end for u, v in edges for end in (u, v)], n).reshape(-1, 2).T
    adjacent = np.zeros((n, n), dtype=bool)
    adjacent[i, j] = adjacent[j, i] = i != j
    return adjacent


def automorphism(graph: Graph, numbers: Any) -> Array:
    image = indices(numbers, len(graph.weights))
    require(sorted(image) == list(range(len(graph.weights))), "a map is not a permutation")
    moved = graph.induced(image)
    require((moved.adjacent == graph.adjacent).all(), "a permutation does not keep the edges")
    require((moved.weights == graph.weights).all(), "a permutation does not keep the weights")
    return image


# The steps. Each rule gets the subgraph of its step, whose vertices are numbered from 0 in their
# order, and returns a bound on its stable sets.


def check_steps(graph: Graph, steps: list[dict[str, Any]]) -> int:
    """Return the bound that the steps prove for the whole graph, whose weights are whole."""
    n = len(graph.weights)
    facts: list[tuple[bytes, int]] = []
    rules = {"branch": by_branching, "split": by_splitting, "cover": by_covering}
    rules |= {"matrix": by_a_matrix, "search": by_searching}

    def members(packed: bytes) -> Array:
        return np.unpackbits(np.frombuffer(packed, np.uint8), count=n, bitorder="little") == 1

    def bound_on(number: Any, part: Array) -> int:
        """Bound a mask of vertices by an earlier fact, plus the weight outside that fact's set."""
        own = vertices[part]
        if number is None:
            return int(sum(graph.weights[own]))
        packed, bound = facts[indices([number], len(facts))[0]]
        return bound + int(sum(graph.weights[own[~members(packed)[own]]]))

    for number, step in enumerate(steps):
        try:
            packed = bytes.fromhex(step["set"]) + bytes(n // 8 + 1)
            vertices, claimed = np.flatnonzero(members(packed)), whole(step["bound"])
            subgraph = graph.induced(vertices)
            proved = rules[step["rule"]](subgraph, step, bound_on) if len(vertices) else 0
            # Every stable set weighs a multiple of the weights' greatest common divisor.
            divisor = math.gcd(*subgraph.weights) or 1
            require(proved // divisor * divisor <= claimed, "its bound does not follow")
        except NotProvedError as error:
            raise NotProvedError(f"step {number}: {error}") from error
        facts.append((packed[: n // 8 + 1], claimed))
    vertices = np.arange(n)
    return bound_on(len(facts) - 1 if facts else None, np.ones(n, dtype=bool))


def by_branching(graph: Graph, step: dict[str, Any], bound_on: Bound) -> int:
    """A stable set has a vertex of the first orbit, or else one of the second, …, or of none.

    An automorphism keeps each orbit. So if the set meets one, we may take it to have the vertex
    that is named, and the set's image still avoids the earlier orbits.
    """
    n = len(graph.weights)
    images = [automorphism(graph, image) for image in step["automorphisms"]]
    left, bounds = np.ones(n, dtype=bool), []
    for vertex, fact in zip(indices(step["vertices"], n), step["with"], strict=True):
        left[vertex] = False
        bounds.append(graph.weights[vertex] + bound_on(fact, left & ~graph.adjacent[vertex]))
        orbit = [vertex]
        for member in orbit:  # This list grows until it is closed under the automorphisms.
            for image in images:
                if left[image[member]]:
                    left[image[member]] = False
                    orbit.append(image[member])
    return int(max([*bounds, bound_on(step["without"], left)]))


def by_splitting(graph: Graph, step: dict[str, Any], bound_on: Bound) -> int:
    """Remove vertices that some heaviest set avoids. Then add up bounds on parts of the rest."""
    n = len(graph.weights)
    left = np.ones(n, dtype=bool)
    for reduction in step["reductions"]:
        vertex, *rivals = named = indices(reduction, n)
        require(left[named].all(), "a reduction names a vertex that is gone")
        if rivals:
            check_unconfined(graph, left, vertex, rivals)
            left[vertex] = False
        else:  # A set loses nothing by swapping this vertex's neighbours for the vertex.
            around = graph.adjacent[vertex] & left
            require(sum(graph.weights[around]) <= graph.weights[vertex], "a vertex is too light")
            left &= ~around
    total = 0
    for fact, part in step["parts"]:
        is_in_part = np.zeros(n, dtype=bool)
        is_in_part[indices(part, n)] = True
        total += bound_on(fact, is_in_part)
        left &= ~is_in_part
    return total + bound_on(None, left)


def check_unconfined(graph: Graph, left: Array, vertex: int, rivals: list[int]) -> None:
    """Suppose that every heaviest set has the vertex, and reach a contradiction.

    Every such set has the `forced` vertices. A rival could replace its one forced neighbour, so the
    set must have another neighbour of the rival. If only one is possible, that is forced too.
    """
    forced, possible = [vertex], left & ~graph.adjacent[vertex]
    possible[vertex] = False
    for rival in rivals:
        met = [each for each in forced if graph.adjacent[rival, each]]
        require(len(met) == 1, "a rival does not have exactly one forced neighbour")
        require(graph.weights[rival] >= graph.weights[met[0]], "a rival is too light")
        others = np.flatnonzero(possible & graph.adjacent[rival])
        if len(others) == 0:
            return
        require(len(others) == 1, "a rival forces nothing")
        forced.append(others[0])
        possible &= ~graph.adjacent[others[0]]
        possible[others[0]] = False
    require(False, "the rivals lead to no contradiction")


def by_covering(graph: Graph, step: dict[str, Any], bound_on: Bound) -> int:
    """Add up inequalities a·x ≤ b that hold for the 0/1 vector x of every stable set.

    A clique has Σ x ≤ 1. A cut is half the sum of earlier rows, with every number rounded down.
    What the sum leaves of a vertex's weight is its `gain`, which a set gets by having the vertex.
    """
    n = len(graph.weights)
    rows: list[Row] = []
    for clique in step["cliques"]:
        own = indices(clique, n)
        edges = graph.adjacent[own[:, None], own].sum()
        require(edges == len(own) * (len(own) - 1), "a clique lacks an edge")
        rows.append((dict.fromkeys(clique, 1), 1))
    for cut in step["cuts"]:
        terms, limit = sum_of_rows([(rows[row], 1) for row in indices(cut, len(rows))])
        rows.append(({vertex: a // 2 for vertex, a in terms.items() if a > 1}, limit // 2))
    above, below = map(whole, step["unit"])
    multipliers = [above * whole(multiplier) for multiplier in step["multipliers"]]
    terms, total = sum_of_rows(zip(rows, multipliers, strict=True))
    gains = [below * weight - terms.get(vertex, 0) for vertex, weight in enumerate(graph.weights)]
    total += sum(gain for gain in gains if gain > 0)
    # A set with a vertex that is ruled out pays its negative gain. A fact may bound the other sets.
    left = np.ones(n, dtype=bool)
    left[indices(step["ruled_out"], n)] = False
    with_one = [(total + min(gains[vertex], 0)) // below for vertex in step["ruled_out"]]
    return int(min(total // below, max([*with_one, bound_on(step["without"], left)])))


def sum_of_rows(rows: Iterable[tuple[Row, int]]) -> Row:
    """Add up some rows, each times its multiplier."""
    terms, total = Counter[int](), 0
    for (row, limit), multiplier in rows:
        terms.update({vertex: multiplier * a for vertex, a in row.items()})
        total += multiplier * limit
    return terms, total


def by_a_matrix(graph: Graph, step: dict[str, Any], bound_on: Bound) -> int:
    """The step has the multipliers Y of Schrijver's ϑ′, as packed 32-bit integers."""
    n, (above, below) = len(graph.weights), map(whole, step["unit"])
    Y = symmetric_matrix(unpacked(step["matrix"], "<i4", n) * (above / below), n)
    return math.floor(theta_bound(graph, Y, is_prime=True))


def theta_bound(graph: Graph, Y: Array, is_prime: bool) -> Fraction:
    """Return a bound on ϑ or ϑ′, and so on α, from any symmetric matrix Y.

    Let r ≥ √w and M = rrᵀ − Y, once Y is 0 on the diagonal, and 0 or less between non-neighbours.
    If x is r on a stable set and 0 elsewhere, then xᵀMx ≥ (xᵀx)². So it weighs at most λ_max(M).
    """
    Y = np.triu(np.where(graph.adjacent, Y, np.minimum(Y, 0.0) if is_prime else 0.0), 1)
    scaled, scale = as_whole_numbers(Y + Y.T, float(sum(graph.weights)))
    squares = [math.ceil(weight * scale) for weight in graph.weights]
    r = np.array([math.isqrt(square - 1) + 1 if square else 0 for square in squares], dtype=object)
    return largest_eigenvalue_bound(np.outer(r, r) - scaled) / scale


def unpacked(text: str, dtype: str, n: int) -> Array:
    """Return the numbers of a triangle of order n, from zlib and base 64."""
    most_bytes = max(np.dtype(dtype).itemsize * n * (n + 1) // 2, 1)
    return np.frombuffer(zlib.decompressobj().decompress(base64.b64decode(text), most_bytes), dtype)


def symmetric_matrix(triangle: Any, n: int) -> Array:
    require(n <= LARGEST_MATRIX, f"a matrix has over {LARGEST_MATRIX:,} rows")
    matrix = np.zeros((n, n))
    matrix[np.triu_indices(n)] = matrix.T[np.triu_indices(n)] = triangle
    return matrix


def as_whole_numbers(matrix: Array, size: float) -> tuple[Array, Fraction]:
    """Return the matrix times a power of 4, rounded to Python integers, and that power."""
    exponent = 112 - math.frexp(np.abs(matrix).max(initial=size))[1] // 2 * 2
    return np.frompyfunc(int, 1, 1)(np.ldexp(matrix, exponent)), Fraction(2) ** exponent


def largest_eigenvalue_bound(M: Array) -> int:
    """For any L, λ_max(M) ≤ λ_max(M + LLᵀ). We guess an L that makes this sum nearly diagonal.

    By Gershgorin's theorem, some row's diagonal entry plus its other absolute values is no less.
    """
    values, vectors = np.linalg.eigh(M.astype(float))
    total = M + exact_gram_matrix(np.nan_to_num(vectors * np.sqrt(values.max() - values)).round())
    return int(max(total.diagonal() - abs(total.diagonal()) + abs(total).sum(axis=1)))


def exact_gram_matrix(L: Array) -> Array:
    """Return LLᵀ in Python integers, for the last three digits of L in a base 2^bits.

    Each sum of products of digits is a whole number under 2⁵³, so doubles hold it exactly.
    """
    bits, digits = (55 - len(L).bit_length()) // 2, []
    for _ in range(3):
        rest = np.rint(L / 2**bits)
        digits.append(L - rest * 2**bits)  # This is at most half the base in size.
        L = rest
    gram = np.zeros((len(L), len(L)), dtype=object)
    for power in reversed(range(5)):
        pairs = [(digits[k], digits[power - k]) for k in range(3) if 0 <= power - k < 3]
        term: Any = sum((left @ right.T).astype(np.int64) for left, right in pairs)
        gram = (gram << bits) + term.astype(object)
    return gram


# The search at a leaf. A set of vertices is a row of words, each of which holds BITS of them.

BITS, NONE, SEVERAL = 62, -1, -2
PLACE_OF_BIT = np.zeros(67, dtype=np.int64)  # The powers of 2 differ modulo 67.
PLACE_OF_BIT[[pow(2, place, 67) for place in range(BITS)]] = range(BITS)
SLICES_BEFORE_NUMBA = iter(range(40))  # A small proof does not wait for the compiler.


class Leaf(NamedTuple):
    """The memory of a depth-first search: seven tables of sets, and seven lists of numbers."""

    neighbours: Array
    others: Array  # These are each vertex's non-neighbours, with itself.
    candidates: Array  # At each depth: the vertices that may still be added,
    branches: Array  # and those of them that are yet to be tried.
    cliques: Array  # These belong to the present node.
    barred: Array  # In a propagation: the vertices that each deduction ruled out.
    spare: Array
    weights: Array
    path: Array  # At each depth: the vertex that is being tried,
    rooms: Array  # and the weight that may still be added without passing the bound.
    shares: Array  # A clique covers this much of the weight of each of its vertices,
    residuals: Array  # and this much of a vertex's weight is not covered.
    reasons: Array  # This is the clique behind each deduction.
    listed: Array


def by_searching(graph: Graph, step: dict[str, Any], bound_on: Bound) -> int:
    """Search for a stable set that is heavier than the bound, and find none."""
    n, total = len(graph.weights), int(sum(graph.weights))
    # Any order is valid. It is quickest to put a vertex of greatest degree last, again and again.
    degrees, order = graph.adjacent.sum(axis=1), np.zeros(n, dtype=np.int64)
    for place in reversed(range(n)):
        order[place] = vertex = degrees.argmax()
        degrees -= graph.adjacent[vertex]
        degrees[vertex] = -1
    graph, words, bound = graph.induced(order), n // BITS + 1, min(step["bound"], total)
    cells = np.pad(np.vstack([graph.adjacent, [True] * n]), ((0, 0), (0, words * BITS - n)))
    rows = cells.reshape(n + 1, words, BITS) @ (1 << np.arange(BITS, dtype=np.int64))
    tables, lists = np.zeros((5, n + 4, words), np.int64), np.zeros((7, n + 1), np.int64)
    leaf = Leaf(rows, ~rows, *tables, *lists)
    # Weights are rounded up to fit in a word, so no set is missed. One that is found is weighed.
    shift = max(total.bit_length() - 61, 0)
    leaf.weights[:n] = [-(-weight >> shift) for weight in graph.weights]
    leaf.candidates[0], leaf.rooms[0], depth, nodes = rows[n], bound >> shift, 0, 0
    while depth >= 0:
        is_early = next(SLICES_BEFORE_NUMBA, None) is not None
        depth, count = advance(leaf, depth, 5) if is_early else compiled()(leaf, depth, 10**5)
        require(sum(graph.weights[leaf.path[: max(depth, 0)]]) <= bound, "a stable set is heavier")
        require((nodes := nodes + count) <= MOST_NODES, "its search is too long")
    return int(bound)


def advance(leaf: Leaf, depth: int, most_nodes: int) -> tuple[int, int]:
    """Visit nodes until the path seems too heavy. Return the depth, −1 at the end, and a count."""
    for count in range(1, most_nodes + 1):
        find_branches(leaf, leaf.candidates[depth], leaf.rooms[depth], leaf.branches[depth])
        while first(leaf.branches[depth]) == NONE:
            depth -= 1
            if depth < 0:
                return depth, count
        # This child has the sets with this branch and with no later one.
        vertex = first(leaf.branches[depth])
        for word, branches in enumerate(leaf.branches[depth]):
            allowed = leaf.others[vertex, word] & ~branches
            leaf.candidates[depth + 1, word] = leaf.candidates[depth, word] & allowed
        toggle(leaf.branches[depth], vertex)
        leaf.path[depth], leaf.rooms[depth + 1] = vertex, leaf.rooms[depth] - leaf.weights[vertex]
        depth += 1
        if leaf.rooms[depth] < 0:
            break
    return depth, count


def find_branches(leaf: Leaf, candidates: Array, room: int, left: Array) -> None:
    """Put into `left` some candidates, such that a stable set of the others weighs at most `room`.

    A set has at most one vertex of each clique. So the weight that the cliques cover in it is at
    most the sum of their shares.
    """
    common, usable, count = leaf.spare[0], leaf.spare[1], 0
    np.positive(candidates, left)  # This copies, without numba's need to allocate.
    np.positive(leaf.weights, leaf.residuals)
    while room > 0 and first(left) != NONE:
        np.positive(left, common)
        leaf.cliques[count], size, share = 0, 0, room
        while first(common) != NONE:
            vertex = first(common)
            common &= leaf.neighbours[vertex]
            toggle(leaf.cliques[count], vertex)
            leaf.listed[size], size, share = vertex, size + 1, min(share, leaf.residuals[vertex])
        for vertex in leaf.listed[:size]:
            leaf.residuals[vertex] -= share
            if leaf.residuals[vertex] == 0:
                toggle(left, vertex)
        leaf.shares[count], count, room = share, count + 1, room - share
    # If a set with some vertex must miss one of some cliques, their shares pay for that vertex too.
    np.positive(candidates, usable)
    np.positive(left, common)
    while first(common) != NONE:
        vertex = first(common)
        toggle(common, vertex)
        while leaf.residuals[vertex] > 0:
            size, paid = find_conflict(leaf, vertex, usable, count), leaf.residuals[vertex]
            if size == 0:
                break
            for clique in leaf.listed[:size]:
                paid = min(paid, leaf.shares[clique])
            for clique in leaf.listed[:size]:
                leaf.shares[clique] -= paid
            leaf.residuals[vertex] -= paid
        toggle(usable if leaf.residuals[vertex] > 0 else left, vertex)


def find_conflict(leaf: Leaf, vertex: int, usable: Array, count: int) -> int:
    """List cliques that no set of `usable` vertices with this vertex can all meet. Count them.

    A clique with one vertex allowed forces it, which bars its neighbours. That goes on until a
    clique has no vertex allowed. It is listed, with each clique that led to that.
    """
    allowed, involved = leaf.spare[2], leaf.spare[3]
    np.bitwise_and(usable, leaf.others[vertex], allowed)
    deductions, before = 0, -1
    while deductions > before:
        before = deductions
        for clique in range(count):
            if leaf.shares[clique] == 0:
                continue
            forced = only_common_vertex(leaf.cliques[clique], allowed)
            if forced == NONE:
                np.positive(leaf.cliques[clique], involved)
                leaf.listed[0], size = clique, 1
                for past in range(deductions - 1, -1, -1):
                    if only_common_vertex(leaf.barred[past], involved) != NONE:
                        involved |= leaf.cliques[leaf.reasons[past]]
                        leaf.listed[size], size = leaf.reasons[past], size + 1
                return size
            if forced != SEVERAL:
                np.bitwise_and(allowed, leaf.neighbours[forced], leaf.barred[deductions])
                allowed &= leaf.others[forced]
                leaf.reasons[deductions] = clique
                deductions += first(leaf.barred[deductions]) != NONE
    return 0


def first(vertices: Array) -> int:
    for word, bits in enumerate(vertices):
        if bits:
            return word * BITS + PLACE_OF_BIT[(bits & -bits) % 67]
    return NONE


def only_common_vertex(left: Array, right: Array) -> int:
    """Return the one vertex that is in both sets, or else NONE or SEVERAL."""
    found = NONE
    for word in range(len(left)):
        bits = left[word] & right[word]
        if bits:
            if found != NONE or bits & (bits - 1):
                return SEVERAL
            found = word * BITS + PLACE_OF_BIT[bits % 67]
    return found


def toggle(vertices: Array, vertex: int) -> None:
    vertices[vertex // BITS] ^= 1 << vertex % BITS


@cache
def compiled() -> Any:
    """Return `advance`, by numba if that is there. Nothing allocates, so no counting (_nrt)."""
    if importlib.util.find_spec("numba") is None:
        return advance
    for helper in (find_branches, find_conflict, first, only_common_vertex, toggle):
        importlib.import_module("numba.extending").register_jitable(_nrt=False)(helper)
    return importlib.import_module("numba").njit(_nrt=False)(advance)


# Whole certificates.


def check_search(graph: Graph, stable_set: list[int], steps: Any) -> tuple[Fraction, Fraction]:
    """Return proved bounds on α. The steps count weight in the largest unit that makes it whole."""
    chosen = sorted(set(indices(stable_set, len(graph.weights))))
    require(graph.is_stable(chosen), "the set is not stable")
    below = math.lcm(*(weight.denominator for weight in graph.weights))
    unit = Fraction(math.gcd(*(int(weight * below) for weight in graph.weights)) or 1, below)
    in_units = np.array([int(weight / unit) for weight in graph.weights], dtype=object)
    upper = unit * check_steps(Graph(graph.adjacent, in_units), steps)
    return sum(graph.weights[chosen], Fraction()), upper


def made_semidefinite(Z: Array, size: float) -> tuple[Array, Fraction]:
    """Return what `as_whole_numbers` does, with enough added to the diagonal."""
    Z, scale = as_whole_numbers(Z, size)
    Z[np.diag_indices(len(Z))] += max(largest_eigenvalue_bound(-Z), 0) if len(Z) else 0
    return Z, scale


def moments_bound(graph: Graph, content: dict[str, Any]) -> Fraction:
    """Bound α by the dual Z of a moment matrix, and by inequalities with multipliers.

    Let m_I be 1 if a stable set holds the vertices I, and else 0. With Z + δI ⪰ 0, the set's weight
    only grows if we add mᵀ(Z + δI)m, and the multipliers times the inequalities' slacks. The result
    is a sum of terms c_I·m_I, so it is at most c_∅ plus the positive c_I.
    """
    n, terms = len(graph.weights), content["terms"]
    Z = symmetric_matrix(content["Z"], len(content["sets"]))
    used = np.flatnonzero(Z.any(axis=1))
    sets = [frozenset(indices(content["sets"][row], n + 1).tolist()) - {n} for row in used]
    Z, scale = made_semidefinite(Z[np.ix_(used, used)], 0.0)
    c: Any = Counter({frozenset([vertex]): w * scale for vertex, w in enumerate(graph.weights)})
    for (row, column), entry in np.ndenumerate(Z):
        c[sets[row] | sets[column]] += entry
    rows: list[Any] = [[] for _ in terms["limits"]]
    numbers, ends = indices(terms["inequality"], len(rows)), (terms["i"], terms["j"])
    for row, i, j, a in zip(numbers, *ends, terms["coefficients"], strict=True):
        rows[row].append((frozenset(indices([i, j], n).tolist()), Fraction(a)))
    for row, limit, multiplier in zip(rows, terms["limits"], terms["multipliers"], strict=True):
        tried = [frozenset[int]()]
        for vertex in {vertex for pair, _ in row for vertex in pair}:
            tried += [s | {vertex} for s in tried if not graph.adjacent[vertex, list(s)].any()]
            require(len(tried) <= 100_000, "an inequality has too many stable sets to try")
        largest = max(sum(a for pair, a in row if pair <= each) for each in tried)
        require(largest <= limit and multiplier >= 0, "an inequality does not hold")
        for pair, a in [*row, (frozenset(), -Fraction(limit))]:
            c[pair] -= Fraction(multiplier) * a * scale
    total = c.pop(frozenset(), 0) + sum(c[s] for s in c if c[s] > 0 and graph.is_stable(list(s)))
    return Fraction(min(total / scale, sum(graph.weights)))


def blocks_bound(graph: Graph, content: dict[str, Any]) -> Fraction:
    """Bound α by a semidefinite Z for each of some vertices, and by automorphisms.

    With m as in `moments_bound`, a set's weight only grows if we add m_k·mᵀZm for a block that is
    `with` the vertex k, and (1 − m_k)·mᵀZm for one `without` it. The result is a sum of terms
    c_I·m_I. All images of a stable set weigh the same, so we may take its mean over them. That
    has one value, from 0 to 1, for all m_I of an orbit. So the c_I of an orbit may be added up.
    """
    n, blocks = len(graph.weights), content["blocks"]
    adjacent, matrices = np.pad(graph.adjacent, (0, 1)), []
    require(sum(len(block["rows"]) ** 2 for block in blocks) <= MOST_ENTRIES, "too many entries")
    for block in blocks:
        order = len(block["rows"])
        matrices.append(symmetric_matrix(unpacked(block["Z"], "<f8", order), order))
    size = max([float(sum(graph.weights)), *(np.abs(Z).max(initial=0) for Z in matrices)])
    scale = as_whole_numbers(np.zeros(0), size)[1]
    # Each set I is a row of three vertices, where the number n stands for none.
    sets = [np.array([[vertex, n, n] for vertex in range(n + 1)])]
    c = [np.array([*(math.ceil(weight * scale) for weight in graph.weights), 0], dtype=object)]
    for block, matrix in zip(blocks, matrices, strict=True):
        (k,), rows = indices([block["vertex"]], n), indices(block["rows"], n + 1)
        Z, (a, b) = made_semidefinite(matrix, size)[0], np.triu_indices(len(rows))
        i, j, entries = rows[a], rows[b], Z[a, b] + np.triu(Z, 1)[a, b]
        for third, sign in {"with": [(k, 1)], "without": [(n, 1), (k, -1)]}[block["side"]]:
            is_stable = ~(adjacent[i, j] | adjacent[third, i] | adjacent[third, j])
            # With k first, each set that has a root k is looked up as it is, and so gets its links.
            sets.append(np.column_stack([np.full(len(i), third), i, j])[is_stable])
            c.append(sign * entries[is_stable])
    images = [np.append(automorphism(graph, image), n) for image in content["automorphisms"]]
    orbits = orbits_of_sets(np.vstack(sets), images, n)
    totals = np.zeros(orbits.max() + 1, dtype=object)
    np.add.at(totals, orbits, np.concatenate(c))
    empty = orbits[n]
    total = sum(totals[totals > 0]) + min(totals[empty], 0)
    return Fraction(min(total / scale, sum(graph.weights)))


def orbits_of_sets(sets: Array, images: list[Array], n: int) -> Array:
    """Number the rows, alike only where the automorphisms take one's set to the other's.

    It is safe to miss such a link. We try each automorphism, and for each vertex of a set, a
    product of them that takes the vertex to its *root*, which is the least one of its orbit.
    """
    to_root, roots = np.tile(np.arange(n + 1, dtype=np.int32), (n + 1, 1)), np.arange(n + 1)
    for root in range(n):
        orbit = [root] if roots[root] == root else []
        for member in orbit:  # This list grows until it is closed under the automorphisms.
            for image in images:
                if roots[image[member]] > root:
                    roots[image[member]] = root
                    to_root[image[member], image] = to_root[member]
                    orbit.append(image[member])

    def keys(rows: Array) -> Array:
        """Return a number that names each set, whatever its order and its repeats."""
        rows = np.sort(rows).astype(np.int64)
        rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = n
        return np.sort(rows) @ np.array([(n + 1) ** 2, n + 1, 1])

    leaders = np.take_along_axis(sets, roots[sets].argmin(axis=1)[:, None], axis=1)
    known, places = np.unique(keys(to_root[leaders, sets]), return_inverse=True)
    rooted = np.column_stack(np.unravel_index(known, (n + 1,) * 3))
    moves = [to_root[rooted[:, [column]], rooted] for column in range(3)]
    links = []
    for moved in map(keys, chain(moves, (image[rooted] for image in images))):
        found = np.flatnonzero(np.isin(moved, known) & (moved != known))
        links.append([found, np.searchsorted(known, moved[found])])
    # Each set points to an earlier one of its orbit, until linked sets point to the same one.
    labels, ends = np.arange(len(known)), np.hstack(links)
    while (labels[ends[0]] != labels[ends[1]]).any():
        np.minimum.at(labels, labels[ends].max(axis=0), labels[ends].min(axis=0))
        while (labels != labels[labels]).any():
            labels = labels[labels]
    return labels[places]


def relaxation_bound(graph: Graph, kind: str, content: dict[str, Any]) -> Fraction:
    """Return the upper bound that the certificate of a relaxation proves."""
    n, roots = len(graph.weights), np.sqrt(graph.weights.astype(float))
    if kind in ("moments", "blocks"):
        return (moments_bound if kind == "moments" else blocks_bound)(graph, content)
    if kind == "matrices":
        Y = symmetric_matrix(content["Z"], n) + np.outer(roots, roots)
    else:
        Y = symmetric_matrix(0.0, n)  # Any Y is a fair guess, so these places need no test.
        np.add.at(Y, tuple(np.array(content["pairs"], int).reshape(-1, 2).T), content["Y"])
    is_prime = {"theta": False, "theta_prime": True}[content["relaxation"]]
    return theta_bound(graph, Y, is_prime) if n else Fraction()


def read_file(path: str) -> bytes:
    openers: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open, b"BZ": bz2.open}
    with Path(path).open("rb") as file:
        data: bytes = openers.get(file.peek(2)[:2], lambda plain: plain)(file).read(MOST_BYTES + 1)
    require(len(data) <= MOST_BYTES, f"{path} has over {MOST_BYTES:,} bytes")
    return data


def read_dimacs(text: bytes) -> tuple[Array, list[Fraction]]:
    """Return the adjacency matrix and the weights. A decimal weight means the nearest double."""
    cells, (length, _, rest) = b"", text.partition(b"\n")
    if length.strip().isdigit():  # In the binary form, the lower triangle follows the text.
        text, cells = rest[: int(length)], rest[int(length) :]
    lines = [line.split() for line in text.decode("utf-8-sig", "replace").lower().split("\n")]
    lines = [words for words in lines if words and not words[0].startswith("c")]
    require(all(words[0] in ("p", "e", "n") for words in lines), "the graph has an unknown line")
    (n,) = (int(words[2]) for words in lines if words[0] == "p")
    edges = [(int(words[1]) - 1, int(words[2]) - 1) for words in lines if words[0] == "e"]
    adjacent, weights, start = adjacency_matrix(n, edges), [Fraction(1)] * n, 0
    for _, vertex, word in (words for words in lines if words[0] == "n"):
        weight = int(word) if word.lstrip("+-").isdigit() else float(word)
        weights[indices([int(vertex) - 1], n)[0]] = Fraction(weight)
    for i in range(n if cells else 0):
        row = np.frombuffer(cells, np.uint8, i // 8 + 1, start)
        adjacent[i, :i] = adjacent[:i, i] = np.unpackbits(row)[:i]
        start += len(row)
    return adjacent, weights


def check_files(certificate: str, graph_file: str | None = None) -> str:
    """Return the statement that a certificate proves, or raise an error."""
    content = json.loads(read_file(certificate))
    checksum, rest = content.pop("sha256"), json.dumps(content, sort_keys=True).encode()
    require(checksum == hashlib.sha256(rest).hexdigest(), "the certificate was changed")
    is_known = content["format"] == "relaxations certificate" and content["version"] in range(1, 7)
    require(is_known, "the file has another format, or a later version")
    adjacent = adjacency_matrix(len(content["weights"]), content["edges"])
    weights = [Fraction(float(weight)) for weight in content["weights"]]
    graph = Graph(adjacent, np.array([max(weight, Fraction()) for weight in weights], dtype=object))
    name, is_complement = graph_file or "the graph in the certificate", False
    if graph_file is not None:
        theirs, their_weights = read_dimacs(read_file(graph_file))
        require(their_weights == weights, "the graph has other vertices or weights")
        if is_complement := bool((theirs != adjacent).any()):
            are_opposite = (theirs == adjacent).sum() == len(weights)
            require(are_opposite and content.get("complement", True), "the graph has other edges")
    about = f"{name} ({len(weights):,} vertices{', weighted' * any(w != 1 for w in weights)})"
    about = "the complement of " * is_complement + about
    kind = {1: "matrices", 2: "factor", 3: "moments"}.get(content["version"]) or content["kind"]
    if kind != "search":
        require(relaxation_bound(graph, kind, content) <= content["upper"], "the bound is too low")
        subject = "alpha" if kind in ("moments", "blocks") else f"alpha <= {content['relaxation']}"
        return f"{subject} <= {content['upper']!r} for {about}"
    lower, upper = check_search(graph, content["vertices"], content["steps"])
    subject = "a largest clique" if is_complement else "a largest stable set"
    if content["problem"] == "cover":
        lower, upper, subject = sum(weights) - upper, sum(weights) - lower, "a least vertex cover"
    else:
        about = about.removeprefix("the complement of " * is_complement)
    require(content["lower"] <= lower and upper <= content["upper"], "the claim does not follow")
    amount = f"exactly {lower}" if lower == upper else f"at least {lower} and at most {upper}"
    return f"{subject} of {about} weighs {amount}"


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit("usage: python checker.py CERTIFICATE [GRAPH]")
    try:
        print("proved:", check_files(*sys.argv[1:]))
    except Exception as error:  # Whatever goes wrong, nothing is proved.
        sys.exit(f"not proved: {error} ({type(error).__name__})")

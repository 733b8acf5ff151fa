"""Checks a certificate of `relaxations` without the package, and prints what it proves.

    python checker.py CERTIFICATE [GRAPH] [--expect "alpha <= 79"]

GRAPH is a DIMACS file. The exit status is 0 only if the whole claim is proved, and with it what is
expected. This file needs NumPy, and is much quicker with numba. The manual's page "Certificates"
defines the format.

A certificate of a search has a stable set, and a list of steps. Each step proves a *fact*: that no
stable set inside some set of vertices weighs more than some bound. It may use earlier facts.

All arithmetic that a proof rests on is exact. Floating point only makes guesses, but for one matrix
product of small whole numbers in `exact_gram_matrix`.
"""

import argparse
import base64
import bz2
import decimal
import gzip
import hashlib
import importlib
import json
import lzma
import math
import re
import sys
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeAlias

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


class Bracket(NamedTuple):
    lower: Fraction
    upper: Fraction


def adjacency_matrix(n: int, edges: Any) -> Array:
    require(n <= MOST_VERTICES, f"the graph has over {MOST_VERTICES:,} vertices")
    i, j = indices([end for u, v in edges for end in (u, v)], n).reshape(-1, 2).T
    require((i != j).all(), "the certificate's graph has a loop")
    adjacent = np.zeros((n, n), dtype=bool)
    adjacent[i, j] = adjacent[j, i] = True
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
    bits, digits = (55 - L.shape[1].bit_length()) // 2, []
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
    try:
        numba = importlib.import_module("numba")
        numba.njit(_nrt=False)(lambda: 0)()
    except Exception as error:  # It may be missing, broken, or without that private option.
        if not isinstance(error, ModuleNotFoundError):
            print(f"note: numba does not work ({type(error).__name__}); going on", file=sys.stderr)
        return advance
    for helper in (find_branches, find_conflict, first, only_common_vertex, toggle):
        importlib.import_module("numba.extending").register_jitable(_nrt=False)(helper)
    return numba.njit(_nrt=False)(advance)


# Whole certificates.


def common_unit(weights: Array) -> Fraction:
    """Return the largest number of which every weight is a whole multiple."""
    below = math.lcm(*(weight.denominator for weight in weights))
    return Fraction(math.gcd(*(int(weight * below) for weight in weights)) or 1, below)


def check_search(graph: Graph, stable_set: list[int], steps: Any) -> tuple[Fraction, Fraction]:
    """Return proved bounds on α. The steps count weight in the largest unit that makes it whole."""
    chosen = sorted(set(indices(stable_set, len(graph.weights))))
    require(graph.is_stable(chosen), "the set is not stable")
    unit = common_unit(graph.weights)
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


def theta_lower_bound(graph: Graph, X: Array, shift: int = 0) -> Fraction:
    """Return the value in ϑ's program of X + shift·I, which is feasible but for its trace."""
    scale = as_whole_numbers(np.zeros(0), float(sum(graph.weights)))[1]
    below = np.array([math.isqrt(math.floor(w * scale)) for w in graph.weights], dtype=object)
    above = below + 1  # These two bracket √(scale·w).
    value = below @ np.maximum(X, 0) @ below + above @ np.minimum(X, 0) @ above
    trace = X.trace() + shift * len(X)
    of_the_matrix = (value / scale + shift * sum(graph.weights)) / trace if trace else 0
    return Fraction(max(of_the_matrix, *graph.weights))


def primal_bound(graph: Graph, kind: str, content: dict[str, Any], is_prime: bool) -> Fraction:
    """Bound ϑ or ϑ′ from below, by making the certificate's matrix feasible."""
    n = len(graph.weights)
    if kind == "matrices":
        X = as_whole_numbers(symmetric_matrix(content["X"], n), 0.0)[0]
    else:
        R = np.array(content["R"], dtype=float).reshape(n, -1)
        X = exact_gram_matrix(np.ldexp(R, 60 - math.frexp(np.abs(R).max())[1]).round())
    removed = np.where(graph.adjacent | (is_prime & (X < 0)), X, 0)
    X = X - removed
    if kind == "matrices":
        return theta_lower_bound(graph, X, max(largest_eigenvalue_bound(-X), 0))
    # What this adds to RRᵀ in all is diagonally dominant, and so semidefinite.
    X[np.diag_indices(n)] += abs(removed).sum(axis=1)
    return theta_lower_bound(graph, X)


def theta_bracket(graph: Graph, kind: str, content: dict[str, Any]) -> Bracket:
    """Return the bounds on ϑ or ϑ′ that a certificate proves."""
    n, roots = len(graph.weights), np.sqrt(graph.weights.astype(float))
    if kind == "matrices":
        Y = symmetric_matrix(content["Z"], n) + np.outer(roots, roots)
    else:
        Y = symmetric_matrix(0.0, n)  # Any Y is a fair guess, so these places need no test.
        np.add.at(Y, tuple(np.array(content["pairs"], int).reshape(-1, 2).T), content["Y"])
    is_prime = {"theta": False, "theta_prime": True}[content["relaxation"]]
    if n == 0:
        return Bracket(Fraction(), Fraction())
    return Bracket(primal_bound(graph, kind, content, is_prime), theta_bound(graph, Y, is_prime))


# The graph's file. Whatever could be read in two ways is refused, or named in the statement.

WHOLE = "[0-9]{1,9}"
DECIMAL = "[-+]?(?:[0-9]+[.]?[0-9]*|[.][0-9]+)(?:e[-+]?[0-9]{1,3})?"
LINES = {
    "header": re.compile(f"p (?:edges?|col|clq|clique|graph|td|tw|vc) ({WHOLE}) ({WHOLE})"),
    "edge": re.compile(f"(?:e )?({WHOLE}) ({WHOLE})|e ({WHOLE}) ({WHOLE}) {DECIMAL}"),
    "weight": re.compile(f"n ({WHOLE}) ({DECIMAL})"),
    "geometry": re.compile(f"v((?: {DECIMAL})+)|d {WHOLE}(?: [^ ]+)?|x [^ ]+ [^ ]+"),
    "comment": re.compile("(?:c|#|%|//).*|"),
}
"""The forms of a line, in lower case and with single spaces."""


class GraphFile(NamedTuple):
    adjacent: Array
    weights: list[Fraction]
    """Those that the file gives, or 1."""
    looped: set[int]
    """The vertices that have a loop, which is in no edge of `adjacent`."""
    counts_edges_twice: bool


def read_file(path: str) -> bytes:
    openers: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open, b"BZ": bz2.open}
    with Path(path).open("rb") as file:
        data: bytes = openers.get(file.peek(2)[:2], lambda plain: plain)(file).read(MOST_BYTES + 1)
    require(len(data) <= MOST_BYTES, f"{path} has over {MOST_BYTES:,} bytes")
    return data


def read_dimacs(data: bytes) -> GraphFile:
    """Read the text or the binary form. A decimal weight means the nearest double."""
    binary = re.match(rb" *([0-9]+) *\r?\n", data)  # This is the length of its text.
    end_of_text = binary.end() + int(binary[1]) if binary else len(data)
    lines = lines_by_form(data[binary.end() if binary else 0 : end_of_text])
    require(len(lines["header"]) == 1, "the graph needs exactly one line 'p edge VERTICES EDGES'")
    n, declared = map(int, lines["header"][0])
    require(n <= MOST_VERTICES, f"the graph's file has over {MOST_VERTICES:,} vertices")
    edges = [(int(u), int(v)) for u, v in lines["edge"]]
    if binary:
        edges += binary_edges(data[end_of_text:], n)
    given = weights_in(lines, n)
    first = 0 if 0 in given or any(0 in edge for edge in edges) else 1
    adjacent = adjacency_matrix(n, [(u - first, v - first) for u, v in edges if u != v])
    looped = set(indices([u - first for u, v in edges if u == v], n).tolist())
    weights = [Fraction(1)] * n
    for vertex, weight in given.items():
        weights[indices([vertex - first], n)[0]] = weight

    distinct = int(adjacent.sum()) // 2
    counts_edges_twice = declared not in (len(edges), distinct, distinct + len(looped))
    is_double = declared in (2 * distinct, 2 * distinct + len(looped))
    counts = f"the graph declares {declared:,} edges, and lists {len(edges):,}"
    require(not counts_edges_twice or is_double, counts)
    return GraphFile(adjacent, weights, looped, counts_edges_twice)


def lines_by_form(data: bytes) -> dict[str, list[list[str]]]:
    """Return the numbers on the lines of each form, as text."""
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = data.decode(encoding, "replace").rstrip("\x1a").lower()
    found: dict[str, list[list[str]]] = {form: [] for form in LINES}
    for number, line in enumerate(text.splitlines(), 1):
        words = " ".join(line.split())
        for form, pattern in LINES.items():
            if match := pattern.fullmatch(words):
                found[form].append(" ".join(filter(None, match.groups())).split())
                break
        require(match, f"line {number} of the graph is no line of DIMACS: {line[:40]!a}")
    return found


def binary_edges(cells: bytes, n: int) -> list[tuple[int, int]]:
    """Row i of the lower triangle takes i // 8 + 1 bytes, with the high bit first."""
    starts = np.cumsum([0, *(row // 8 + 1 for row in range(n))]).tolist()
    require(len(cells) == starts[-1], f"the graph has {len(cells):,} of {starts[-1]:,} bytes")
    edges = []
    for row in range(n):
        bits = np.unpackbits(np.frombuffer(cells[starts[row] : starts[row + 1]], np.uint8))
        require(not bits[row + 1 :].any(), "the graph has a bit above the diagonal")
        edges += [(row + 1, column + 1) for column in np.flatnonzero(bits).tolist()]
    return edges


def weights_in(lines: dict[str, list[list[str]]], n: int) -> dict[int, Fraction]:
    """Return the weights by the file's numbers. `v` lines are weights unless they are points."""
    points = lines["geometry"]
    named = {int(words[0]) for words in points if len(words) == 2 and words[0].isdigit()}
    are_weights = len(named) == len(points) and max(named, default=0) <= n
    weights: dict[int, Fraction] = {}
    for vertex, word in lines["weight"] + (points if are_weights else []):
        weight = Fraction(int(word) if word.lstrip("+-").isdigit() else float(word))
        is_new_or_equal = weights.setdefault(int(vertex), weight) == weight
        require(is_new_or_equal, f"vertex {vertex} of the graph has two different weights")
    return weights


# The statement.

KIND_OF_VERSION = {1: "matrices", 2: "factor", 3: "moments"}
EXPECTATION = re.compile(
    rf" *(alpha|omega|cover|optimum) *(<=|>=|==?) *({DECIMAL}|[0-9]+/[0-9]+) *"
)
DIGITS = 15


class Claim(NamedTuple):
    """What a certificate says, before anything is checked."""

    content: dict[str, Any]
    kind: str
    problem: str
    """`stable_set`, `clique` or `cover` for a search, and empty for a relaxation."""
    graph: Graph
    signed_weights: list[Fraction]


def read_certificate(path: str) -> Claim:
    content = json.loads(read_file(path))
    checksum, rest = content.pop("sha256"), json.dumps(content, sort_keys=True).encode()
    require(checksum == hashlib.sha256(rest).hexdigest(), "the certificate was changed")
    is_known = content["format"] == "relaxations certificate" and content["version"] in range(1, 7)
    require(is_known, "the file has another format, or a later version")
    kind = KIND_OF_VERSION.get(content["version"]) or content["kind"]
    require(kind in ("search", "matrices", "factor", "moments", "blocks"), "its kind is unknown")
    problem = content["problem"] if kind == "search" else ""
    is_a_problem = kind != "search" or problem in ("stable_set", "clique", "cover")
    require(is_a_problem, "its problem is unknown")
    adjacent = adjacency_matrix(len(content["weights"]), content["edges"])
    signed = [Fraction(float(weight)) for weight in content["weights"]]
    weights = np.array([max(weight, Fraction()) for weight in signed], dtype=object)
    return Claim(content, kind, problem, Graph(adjacent, weights), signed)


def compare_with_file(claim: Claim, path: str, subject: str | None) -> tuple[bool, list[str]]:
    """Return whether the file is the complement of the claim's graph, and how it was read."""
    theirs, n = read_dimacs(read_file(path)), len(claim.signed_weights)
    has_no_weights = claim.signed_weights == [1] * len(theirs.weights)
    has_these_weights = theirs.weights == claim.signed_weights
    require(has_no_weights or has_these_weights, "the graph has other vertices or weights")
    agreeing = (theirs.adjacent == claim.graph.adjacent).sum()
    is_same, is_opposite = agreeing == n * n, agreeing == n
    require(is_same or is_opposite, "the graph has other edges")
    if subject is None and not claim.problem:
        wants_complement = bool(not is_same and claim.content.get("complement", True))
    else:
        wants_complement = subject == "omega" if subject else claim.problem == "clique"
    advice = "alpha" if is_same else "omega"
    require(
        is_opposite if wants_complement else is_same,
        "the file is the complement of the graph that was asked about; "
        f"the certificate bounds its {advice}, which --expect '{advice} <= NUMBER' checks",
    )
    has_looped_vertex = claim.problem and not theirs.looped.isdisjoint(claim.content["vertices"])
    require(wants_complement or not has_looped_vertex, "a vertex of the set has a loop")

    remarks = []
    if not has_these_weights:
        remarks.append("without the file's weights")
    elif not has_no_weights:
        remarks.append("weighted as in the file")
    if theirs.looped:
        remarks.append(f"without the loops at {len(theirs.looped):,} of them")
    if theirs.counts_edges_twice:
        remarks.append("with half as many edges as the file declares")
    return wants_complement, remarks


def proved_brackets(claim: Claim) -> dict[str, Bracket]:
    """Check the claim, and return the bounds on `alpha` and `cover`, and on ϑ as `optimum`."""
    content, graph, brackets = claim.content, claim.graph, {}
    if claim.kind == "search":
        own = alpha = Bracket(*check_search(graph, content["vertices"], content["steps"]))
    elif claim.kind in ("moments", "blocks"):
        bound = moments_bound if claim.kind == "moments" else blocks_bound
        own = alpha = Bracket(Fraction(), bound(graph, content))
    else:
        own = brackets["optimum"] = theta_bracket(graph, claim.kind, content)
        alpha = Bracket(Fraction(), own.upper)
    unit, total = common_unit(graph.weights), sum(claim.signed_weights)
    alpha = Bracket(alpha.lower, alpha.upper // unit * unit)
    cover = Bracket(total - alpha.upper, total - alpha.lower)
    own = cover if claim.problem == "cover" else own
    require(own.upper <= content["upper"], "the claim does not follow: its upper bound is too low")
    require(content["lower"] <= own.lower, "the claim does not follow: its lower bound is too high")
    return brackets | {"alpha": alpha, "cover": cover, "claimed": own}


def outwards(number: Fraction, rounding: str) -> str:
    """Write a whole number in full, and round any other in the direction of `decimal`."""
    if number.denominator == 1 and abs(number) < 10**30:
        return str(number)
    context = decimal.Context(prec=DIGITS, rounding=rounding, traps=[])
    return str(context.divide(number.numerator, number.denominator))


def amount(bracket: Bracket) -> str:
    lower = outwards(bracket.lower, decimal.ROUND_FLOOR)
    upper = outwards(bracket.upper, decimal.ROUND_CEILING)
    if lower == upper:
        return f"exactly {lower}"
    is_met = bracket.lower == bracket.upper
    return "as much as the one given, " * is_met + f"at least {lower} and at most {upper}"


def statement(claim: Claim, own: Bracket, about: str, is_complement: bool) -> str:
    if claim.problem in ("stable_set", "clique"):
        what = "clique" if is_complement else "stable set"
        return f"a largest {what} of {about} weighs {amount(own)}"
    about = "the complement of " * is_complement + about
    if claim.problem == "cover":
        return f"a least vertex cover of {about} weighs {amount(own)}"
    # The claimed bound is shown as the file has it, unless that decimal is just under the proof.
    upper = repr(claim.content["upper"])
    if not re.fullmatch(DECIMAL, upper) or Fraction(upper) < own.upper:
        upper = outwards(own.upper, decimal.ROUND_CEILING)
    if claim.kind in ("moments", "blocks"):
        return f"alpha <= {upper} for {about}"
    name, lower = claim.content["relaxation"], outwards(own.lower, decimal.ROUND_FLOOR)
    return f"alpha <= {name} <= {upper} for {about}, and {name} >= {lower}"


def check_files(certificate: str, graph_file: str | None = None, expect: str | None = None) -> str:
    """Return the statement that a certificate proves, or raise an error."""
    expected = None if expect is None else EXPECTATION.fullmatch(expect.lower())
    require(expect is None or expected, "--expect takes a statement such as 'alpha <= 79'")
    subject = expected[1] if expected else None
    claim = read_certificate(certificate)
    if graph_file is not None:
        is_complement, remarks = compare_with_file(claim, graph_file, subject)
    else:
        is_complement = False
        remarks = ["weighted"] * any(weight != 1 for weight in claim.signed_weights)
    size = ", ".join([f"{len(claim.signed_weights):,} vertices", *remarks])
    about = f"{graph_file or 'the graph in the certificate'} ({size})"
    brackets = proved_brackets(claim)
    proved = statement(claim, brackets["claimed"], about, is_complement)
    if expected is None:
        return proved

    # With no file, a certificate of cliques is asked about the graph that has those cliques.
    if is_complement or (graph_file is None and claim.problem == "clique"):
        brackets = {"omega": brackets["alpha"]}
    require(subject in brackets, f"the certificate does not bound {subject}")
    bracket, sign, number = brackets[expected[1]], expected[2], Fraction(expected[3])
    holds = (sign == ">=" or bracket.upper <= number) and (sign == "<=" or bracket.lower >= number)
    require(holds, f"{subject} is only proved to be {amount(bracket)}")
    return f"{proved}; so {subject} {sign} {expected[3]}"


class Arguments(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        sys.exit(f"not proved: {message}\n{self.format_usage()}")


def main() -> None:
    # Exit status 0 must mean a proof, so there is no option for help.
    parser = Arguments(prog="python checker.py", add_help=False)
    parser.add_argument("certificate")
    parser.add_argument("graph", nargs="?")
    parser.add_argument("--expect", action="append", default=[], metavar="'alpha <= 79'")
    given = parser.parse_intermixed_args()
    try:
        proved = [check_files(given.certificate, given.graph, e) for e in given.expect or [None]]
    except Exception as error:  # Whatever goes wrong, nothing is proved.
        sys.exit(f"not proved: {error} ({type(error).__name__})")
    for line in proved:
        print("proved:", line)


if __name__ == "__main__":
    main()

"""Checks a certificate of `relaxations` without the package, and prints what it proves.

    python checker.py CERTIFICATE [FILE] [--expect "alpha <= 79"]

FILE is a graph in DIMACS format, or a program in SDPA sparse format. The exit status is 0 only if
the whole claim is proved, and with it what is expected. This file needs Python 3.9 and NumPy. The
manual's page "Certificates" defines the format, and has a worked example of each kind.

All arithmetic that a proof rests on is exact. Floating point only makes guesses, but for one matrix
product of small whole numbers in `exact_gram_matrix`.

Every certificate uses sections 1 and 10. Of the others, read only those for its `kind`:

    program              2, 3 and 4; and if it bounds α too, 5, 6 and 9
    squares              2, 5, 6 and 9
    moments, blocks      the same; they are older ways of writing `squares`
    matrices, factor     2, 5, 7 and 9
    search               5, 8 and 9; and for a step with the rule `matrix`, 2 and 7
"""

from __future__ import annotations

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
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy import ndarray as Array

# ======================================================================================
# 1. Refusals, limits and numbers
# ======================================================================================

MOST_BYTES = 2**28  # The size of a file, once it is unpacked.
MOST_LISTED = 2_000_000  # The vertices of a graph.
MOST_VERTICES = 20_000  # The vertices of one that is needed as a matrix.
LARGEST_MATRIX = 5_001  # The order of one matrix.
MOST_ENTRIES = 30_000_000  # The entries of all matrices together.
MOST_TERMS = 8 * MOST_ENTRIES  # The vertices in all terms of some squares, once multiplied out.
MOST_BITS = 2**35  # The size of all numerators of one point.
MOST_CASES = 100_000  # The cases into which the test of one inequality may split.
MOST_NODES = 10**7  # The nodes of the search in one leaf.
MOST_FOLDED = 1024  # The vertices of a leaf whose search folds.


class NotProvedError(ValueError):
    """The certificate does not prove its claim."""


class Bracket(NamedTuple):
    """Proved bounds. Each is a fraction, or else infinite."""

    lower: Any
    upper: Any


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


def together(*lists: Any) -> Iterator[tuple[Any, ...]]:
    """Go through some lists side by side."""
    require(len({len(each) for each in lists}) == 1, "lists that belong together differ in length")
    return zip(*lists)


def doubles(numbers: Any) -> Array:
    """Return a list of numbers as an array. A decimal means the nearest double."""
    array = np.array(numbers, dtype=float)
    require(array.ndim == 1 and np.isfinite(array).all(), "a list has other than finite numbers")
    return array


def over_a_denominator(numbers: Array) -> tuple[Array, int]:
    """Write doubles exactly as Python integers over one power of two."""
    distinct, places = np.unique(numbers, return_inverse=True)
    ratios = [number.as_integer_ratio() for number in distinct.tolist()]
    denominator = max((below for _, below in ratios), default=1)
    numerators = [above * (denominator // below) for above, below in ratios]
    return np.array(numerators, dtype=object)[places], denominator


def read_file(path: str) -> bytes:
    """Return the content of a file, which may be compressed."""
    openers: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open, b"BZ": bz2.open}
    with Path(path).open("rb") as file:
        opener = openers.get(file.peek(2)[:2])
        data: bytes = (file if opener is None else opener(file)).read(MOST_BYTES + 1)
    require(len(data) <= MOST_BYTES, f"{path} has over {MOST_BYTES:,} bytes")
    return data


def as_text(data: bytes) -> str:
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    return data.decode(encoding, "replace").rstrip("\x1a")


# ======================================================================================
# 2. Eigenvalues, in whole numbers
#
# For any matrix L, the product LLᵀ is semidefinite. So L may be guessed in floating point, as long
# as the product is exact. What it leaves of a matrix is then bounded by Gershgorin's theorem.
# ======================================================================================

WORKING_BITS = 112  # A matrix is scaled to entries of about this length before L is guessed.


def symmetric_matrix(triangle: Any, n: int, dtype: Any = float) -> Array:
    """Return the matrix with this upper triangle, which is given row by row."""
    require(n <= LARGEST_MATRIX, f"a matrix has over {LARGEST_MATRIX:,} rows")
    require(len(triangle) == n * (n + 1) // 2, "a triangle has the wrong number of entries")
    matrix = np.zeros((n, n), dtype)
    rows, columns = np.triu_indices(n) if n > 1 else (slice(n), slice(n))
    matrix[rows, columns] = triangle
    matrix[columns, rows] = triangle
    return matrix


def unpacked(text: str, dtype: str, n: int) -> Array:
    """Return the numbers of a triangle of order n, from zlib and base 64."""
    most_bytes = max(np.dtype(dtype).itemsize * n * (n + 1) // 2, 1)
    data = zlib.decompressobj().decompress(base64.b64decode(text), most_bytes)
    return np.frombuffer(data, dtype)


def exponent_for(size: float) -> int:
    """Return an even e, such that 2^e times a number of this size has about WORKING_BITS bits."""
    return WORKING_BITS - math.frexp(size)[1] // 2 * 2


def scaled_to_integers(matrix: Array, exponent: int) -> Array:
    """Return the matrix times 2^exponent, rounded to Python integers."""
    return np.frompyfunc(int, 1, 1)(np.ldexp(matrix, exponent))


def gershgorin_bound(M: Array) -> int:
    """No eigenvalue exceeds the greatest sum of a diagonal entry and the other sizes in its row."""
    diagonal = M.diagonal()
    others = abs(M).sum(axis=1) - abs(diagonal)
    return int(max(diagonal + others))


def largest_eigenvalue_bound(M: Array) -> int:
    """λ_max(M) ≤ λ_max(M + LLᵀ), and we guess an L that makes this sum nearly diagonal."""
    values, vectors = np.linalg.eigh(M.astype(float))
    L = np.nan_to_num(vectors * np.sqrt(values.max() - values)).round()
    return gershgorin_bound(M + exact_gram_matrix(L))


def exact_gram_matrix(L: Array) -> Array:
    """Return LLᵀ in Python integers, for the last three digits of L in a base 2^bits.

    Each sum of products of digits is a whole number under 2⁵³, so doubles hold it exactly.
    """
    bits = (55 - L.shape[1].bit_length()) // 2
    digits = []
    for _ in range(3):
        rest = np.rint(L / 2**bits)
        digits.append(L - rest * 2**bits)  # This is at most half the base in size.
        L = rest
    gram = np.zeros((len(L), len(L)), dtype=object)
    for power in reversed(range(5)):
        term = np.zeros(gram.shape, dtype=np.int64)
        for left in range(3):
            if 0 <= power - left < 3:
                term += (digits[left] @ digits[power - left].T).astype(np.int64)
        gram = (gram << bits) + term.astype(object)
    return gram


def is_shown_semidefinite(M: Array, bits: int) -> bool:
    """Try to show that a whole matrix is semidefinite. Its zero rows are left out.

    We guess a Cholesky factor in doubles. If that fails, we guess one with so many bits.
    """
    is_used = (M != 0).any(axis=1)
    M = M[is_used][:, is_used]
    if len(M) == 0:
        return True
    if min(M.diagonal()) <= 0:
        return False
    if len(M) == 2:
        return bool(M[0, 0] * M[1, 1] >= M[0, 1] ** 2)
    # Rounding T changed each entry by less than 1, and so each eigenvalue by less than its order.
    T = with_even_diagonal(M, WORKING_BITS)
    if gershgorin_bound(gram_matrix_by_doubles(T) - T) <= -len(T):
        return True
    if bits == 0:
        return False
    T = with_even_diagonal(M, 2 * bits)
    L = long_cholesky_factor(T, margin=len(T) << (bits + 4))
    return gershgorin_bound(L @ L.T - T) <= -len(T)


def with_even_diagonal(M: Array, bits: int) -> Array:
    """Return DMD rounded down, for powers of two D that give its diagonal about so many bits."""
    halves = np.array([entry.bit_length() // 2 for entry in M.diagonal()], dtype=object)
    return (M << bits) >> np.add.outer(halves, halves)


def gram_matrix_by_doubles(T: Array) -> Array:
    """Return some LLᵀ that is meant to be a little less than T."""
    margin = (len(T) + 8) * 2.0 ** (WORKING_BITS - 50)
    try:
        L = np.linalg.cholesky(T.astype(float) - margin * np.eye(len(T)))
    except (np.linalg.LinAlgError, OverflowError):
        L = np.zeros(T.shape)
    return exact_gram_matrix(np.nan_to_num(L).round())


def long_cholesky_factor(T: Array, margin: int) -> Array:
    """Guess the factor of T − margin·I in Python integers."""
    L = np.zeros(T.shape, dtype=object)
    for j in range(len(T)):
        column = T[j:, j] - L[j:, :j] @ L[j, :j]
        column[0] -= margin
        if column[0] <= 0:
            break
        L[j:, j] = column // math.isqrt(column[0])
    return L


# ======================================================================================
# 3. The kind `program`
#
# A program has affine functions of its variables x. All but the last are its constraints: first
# those that must be 0, then those that must be at least 0, and then the entries of its cones. The
# last is the objective. A feasible point bounds the optimum on one side, and multipliers on the
# other. Both are given as exact fractions, so each test is to multiply out.
# ======================================================================================


class Program(NamedTuple):
    """Term k adds coefficients[k]·x[columns[k]] to function rows[k]. The last entry of x is 1."""

    sign: int  # It is 1 for a maximisation, and −1 for a minimisation.
    variables: int
    equations: int
    inequalities: int
    cones: list[tuple[str, int]]
    rows: Array
    columns: Array
    coefficients: Array

    @property
    def constraints(self) -> int:
        return self.equations + self.inequalities + sum(map(entries_in, self.cones))


def entries_in(cone: tuple[str, int]) -> int:
    """A matrix is given by its upper triangle. A second-order cone is (a, u, b), with ab ≥ ‖u‖²."""
    shape, size = cone
    return size * (size + 1) // 2 if shape == "matrix" else size + 2


def read_program(content: dict[str, Any]) -> Program:
    sign = {"maximise": 1, "minimise": -1}[content["sense"]]
    counts = [whole(content[key]) for key in ("variables", "equations", "inequalities")]
    cones = [(shape, whole(size)) for shape, size in content["cones"]]
    are_known = all(shape in ("matrix", "second_order") for shape, _ in cones)
    require(are_known, "a cone has an unknown shape")
    variables, equations, inequalities = counts
    constraints = equations + inequalities + sum(map(entries_in, cones))
    require(max(variables, constraints) <= MOST_ENTRIES, "the program is too large")
    rows = indices(content["rows"], constraints + 1)
    columns = indices(content["columns"], variables + 1)
    coefficients = doubles(content["coefficients"])
    together(rows, columns, coefficients)
    return Program(sign, variables, equations, inequalities, cones, rows, columns, coefficients)


def program_bracket(program: Program, content: dict[str, Any]) -> Bracket:
    """Return the bounds on the optimum that the certificate's two points prove."""
    attained, limit = -program.sign * math.inf, program.sign * math.inf
    if content["primal"] is not None:
        attained = value_of_point(program, content["primal"])
    if content["dual"] is not None:
        limit = bound_by_multipliers(program, content["dual"])
    return Bracket(attained, limit) if program.sign > 0 else Bracket(limit, attained)


def value_of_point(program: Program, point: dict[str, Any]) -> Any:
    """Check that a point is feasible, and return its objective."""
    x, denominator = read_point(point, program.variables)
    coefficients, scale = over_a_denominator(program.coefficients)
    x_and_one = np.append(x, np.array([denominator], dtype=object))
    values = np.zeros(program.constraints + 1, dtype=object)
    np.add.at(values, program.rows, coefficients * x_and_one[program.columns])
    require(not values[: program.equations].any(), "the primal point breaks an equation")
    check_cones(program, values, point, "the primal point")
    return Fraction(values[-1], scale * denominator)


def bound_by_multipliers(program: Program, point: dict[str, Any]) -> Any:
    """Check that objective + sign·Σ y_r·constraint_r is a constant, and return it.

    An entry off a cone's diagonal counts twice in the sum. Each cone is its own dual, so if y lies
    in the cones too, then the sum is at least 0 at every feasible point.
    """
    y, denominator = read_point(point, program.constraints)
    check_cones(program, y, point, "the dual point")
    coefficients, scale = over_a_denominator(program.coefficients)
    factors = program.sign * multiplicities(program).astype(object) * y
    factors = np.append(factors, np.array([denominator], dtype=object))
    totals = np.zeros(program.variables + 1, dtype=object)
    np.add.at(totals, program.columns, coefficients * factors[program.rows])
    require(not totals[:-1].any(), "the dual point does not cancel every variable")
    return Fraction(totals[-1], scale * denominator)


def multiplicities(program: Program) -> Array:
    """Return 2 for each constraint that is off the diagonal of a cone, and 1 for the others."""
    counts = [1] * (program.equations + program.inequalities)
    for shape, size in program.cones:
        if shape == "second_order":
            counts += [1] + [2] * size + [1]
        else:
            for row in range(size):
                counts += [1] + [2] * (size - row - 1)
    return np.array(counts, dtype=np.int64)


def read_point(point: dict[str, Any], length: int) -> tuple[Array, int]:
    """Return the numerators and the denominator of a list of doubles plus some corrections."""
    near, below_near = over_a_denominator(doubles(point["near"]))
    require(len(near) == length, "a point has the wrong length")
    below_corrections = int(point["denominator"], 16)
    require(below_corrections > 0, "a denominator is not positive")
    denominator = math.lcm(below_near, below_corrections)
    require(length * denominator.bit_length() <= MOST_BITS, "a point's numbers are too long")
    numerators, factor = near * (denominator // below_near), denominator // below_corrections
    for place, correction in together(indices(point["places"], length), point["corrections"]):
        numerators[place] += int(correction, 16) * factor
    return numerators, denominator


def check_cones(program: Program, values: Array, point: dict[str, Any], name: str) -> None:
    """Check the inequalities and the cones, given a positive multiple of their entries."""
    start = program.equations + program.inequalities
    require((values[program.equations : start] >= 0).all(), f"{name} breaks an inequality")
    bits = whole(point["bits"])
    require(bits <= 2**17, "a point asks for too many bits")
    operations: list[list[Any]] = [[] for _ in program.cones]
    for number, rows, factors in point["operations"]:
        operations[indices([number], len(operations))[0]].append((rows, factors))
    for number, cone in enumerate(program.cones):
        entries = values[start : start + entries_in(cone)]
        start += len(entries)
        if cone[0] == "second_order":
            a, *u, b = entries
            is_inside = a >= 0 and b >= 0 and a * b >= sum(each * each for each in u)
        else:
            M = symmetric_matrix(entries, cone[1], object)
            is_inside = is_shown_semidefinite(after_operations(M, operations[number]), bits)
        require(is_inside, f"{name} is not shown to lie in cone {number}")


def after_operations(M: Array, operations: Sequence[Any]) -> Array:
    """Replace rows by sums of rows, and the columns likewise. This changes M in place.

    Each operation can be undone, so M is semidefinite if the result is. A certificate uses them to
    turn null vectors into zero rows, and to part small eigenvalues from huge ones.
    """
    for listed, factors in operations:
        rows = indices(listed, len(M))
        require(all(type(factor) is int for factor in factors), "a factor is not whole")
        can_be_undone = factors[0] != 0 and rows[0] not in rows[1:]
        require(can_be_undone, "an operation on rows cannot be undone")
        factors = np.array(factors, dtype=object)
        M[rows[0], :] = factors @ M[rows, :]
        M[:, rows[0]] = M[:, rows] @ factors
    return M


# ======================================================================================
# 4. A program's file, in SDPA sparse format
#
# The file states: maximise C•X, where A_k•X = b_k and X ⪰ 0. Its matrix 0 is C. Whatever could be
# read in two ways is refused.
# ======================================================================================

SDPA_NUMBER = re.compile(r"[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([ed][-+]?[0-9]+)?")
SDPA_EXTENSION = re.compile(
    r"^[ \t]*\*(?:INTEGER|RANK1|(?i:[ \t]*(?:INTEGER|RANK ?1)(?:\W*$|.*\s*\*[ \t]*\d+[ \t]*$)))",
    re.M,
)
"""SCIP-SDP writes integer variables and ranks in sections that look like comments."""


def sdpa_lines(text: str) -> Iterator[list[str]]:
    """Yield the numbers with which each line begins. Words may follow them, as in `3 = mDIM`."""
    require(not SDPA_EXTENSION.search(text), "the file has integer variables or ranks")
    for line in text.splitlines():
        if line.lstrip().startswith(('"', "*", "#", "“")):
            continue
        words = re.sub('[,(){}"]', " ", line.lower()).replace("−", "-").replace("=", " = ").split()
        numbers = []
        for word in words:
            if not SDPA_NUMBER.fullmatch(word):
                break
            numbers.append(word.replace("d", "e"))  # Fortran writes 1.0D+00.
        require(numbers or not words, f"this is no line of an SDPA file: {line[:40]!a}")
        if numbers:
            yield numbers


def next_numbers(lines: Iterator[list[str]], count: int) -> list[str]:
    """Return so many numbers, from as many whole lines as hold them."""
    numbers: list[str] = []
    while len(numbers) < count and (line := next(lines, None)):
        numbers += line
    require(len(numbers) == count, "the SDPA file's header has too few or too many numbers")
    return numbers


def integer(word: str) -> int:
    require(float(word).is_integer(), f"the SDPA file has {word[:20]} for a whole number")
    return int(float(word))


def compare_with_sdpa(program: Program, path: str) -> bool:
    """Check that the file states the program. Return whether doubles hold all its numbers."""
    lines = sdpa_lines(as_text(read_file(path)))
    equations = integer(next_numbers(lines, 1)[0])
    count = integer(next_numbers(lines, 1)[0])
    orders = [integer(word) for word in next_numbers(lines, count)]
    right_sides = next_numbers(lines, equations)

    # A negative order marks a diagonal block. The variables are the entries of those blocks, and
    # then the upper triangles of the others.
    starts, variables = {}, 0
    for block in sorted(range(count), key=lambda block: orders[block] > 0):
        starts[block] = variables
        order = orders[block]
        variables += entries_in(("matrix", order)) if order > 0 else -order
    inequalities = sum(-order for order in orders if order < 0)
    cones = [("matrix", order) for order in orders if order > 0]
    has_its_shape = program[:5] == (1, variables, equations, inequalities, cones)
    require(has_its_shape, "the SDPA file has other sizes than the certificate's program")

    # The constraints are b_k − A_k•X, and then each variable by itself.
    terms = {(k, variables): float(word) for k, word in enumerate(right_sides)}
    terms.update({(equations + column, column): 1.0 for column in range(variables)})
    words = set(right_sides)
    for line in lines:
        require(len(line) == 5, "an entry of the SDPA file does not have five numbers")
        matrix, block, *ends = map(integer, line[:4])
        i, j = min(ends) - 1, max(ends) - 1
        order = orders[block - 1] if 1 <= block <= count else 0
        is_in_range = 0 <= matrix <= equations and i >= 0 and j < abs(order)
        require(is_in_range and (order > 0 or i == j), "an entry of the SDPA file is out of range")
        column = starts[block - 1] + (i * order - i * (i + 1) // 2 + j if order > 0 else i)
        row = program.constraints if matrix == 0 else matrix - 1
        require((row, column) not in terms, "the SDPA file gives an entry twice")
        terms[row, column] = float(line[4]) * (1 if i == j else 2) * (1 if matrix == 0 else -1)
        words.add(line[4])

    theirs = sorted((row, column, value) for (row, column), value in terms.items() if value)
    ours = zip(program.rows.tolist(), program.columns.tolist(), program.coefficients.tolist())
    require(sorted(ours) == theirs, "the SDPA file has other numbers than the certificate")
    return all(decimal.Decimal(word) == decimal.Decimal(float(word)) for word in words)


# ======================================================================================
# 5. Graphs
# ======================================================================================


class Graph(NamedTuple):
    """A symmetric matrix of booleans with a false diagonal, and exact weights of at least 0."""

    adjacent: Array
    weights: Array

    def induced(self, vertices: Array) -> Graph:
        return Graph(self.adjacent.take(vertices, 0).take(vertices, 1), self.weights[vertices])

    def is_stable(self, vertices: list[int]) -> bool:
        return not self.adjacent[np.ix_(vertices, vertices)].any()


class EdgeList(NamedTuple):
    """A graph by distinct pairs tail < head, in ascending order, with its weights.

    The pairs are its edges, or if `lists_non_edges`, they are all the other pairs.
    """

    tails: Array
    heads: Array
    weights: Array
    lists_non_edges: bool

    def induced(self, vertices: Array) -> EdgeList:
        """Return the subgraph on some ascending vertices, from the pairs with those as tails."""
        starts = np.searchsorted(self.tails, vertices)
        counts = np.searchsorted(self.tails, vertices, "right") - starts
        own = np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        places = np.full(len(self.weights), -1)
        places[vertices] = np.arange(len(vertices))
        own = own[places[self.heads[own]] >= 0]
        ends = places[self.tails[own]], places[self.heads[own]]
        return EdgeList(*ends, self.weights[vertices], self.lists_non_edges)

    def as_matrix(self) -> Graph:
        n = len(self.weights)
        require(n <= MOST_VERTICES, f"a matrix would have over {MOST_VERTICES:,} vertices")
        adjacent = np.full((n, n), self.lists_non_edges)
        adjacent[self.tails, self.heads] = not self.lists_non_edges
        adjacent[self.heads, self.tails] = not self.lists_non_edges
        np.fill_diagonal(adjacent, False)
        return Graph(adjacent, self.weights)

    def pairs(self, are_edges: bool) -> tuple[Array, ...]:
        """Return the tails and the heads of the edges, or those of the other pairs."""
        if are_edges != self.lists_non_edges:
            return self.tails, self.heads
        return np.nonzero(np.triu(self.as_matrix().adjacent == are_edges, 1))


def edge_list(pairs: Any, weights: Sequence[Any], lists_non_edges: bool = False) -> EdgeList:
    """Take pairs in any order, which may repeat. A negative weight counts as 0."""
    n = len(weights)
    require(n <= MOST_LISTED, f"the graph has over {MOST_LISTED:,} vertices")
    ends = indices([end for u, v in pairs for end in (u, v)], n)
    i, j = ends[0::2], ends[1::2]
    require((i != j).all(), "the certificate's graph has a loop")
    tails, heads = np.divmod(np.unique(np.minimum(i, j) * n + np.maximum(i, j)), max(n, 1))
    positive = np.array([max(weight, 0) for weight in weights], dtype=object)
    return EdgeList(tails, heads, positive, lists_non_edges)


def exact_weights(numbers: Any, places: int) -> list[Fraction]:
    """Return doubles as they are, or as the decimals of so many places that they are nearest to."""
    listed, exact = doubles(numbers).tolist(), {}
    require(whole(places) <= 22, "the weights have too many decimal places")
    for number in set(listed):
        exact[number] = round(Fraction(number), places) if places else Fraction(number)
        require(float(exact[number]) == number, "a weight is no decimal of that many places")
    return [exact[number] for number in listed]


def automorphism(graph: Graph, numbers: Any) -> Array:
    """Check that a list of images is a symmetry of the weighted graph, and return it."""
    image = indices(numbers, len(graph.weights))
    require(sorted(image) == list(range(len(graph.weights))), "a map is not a permutation")
    moved = graph.induced(image)
    require((moved.adjacent == graph.adjacent).all(), "a permutation does not keep the edges")
    require((moved.weights == graph.weights).all(), "a permutation does not keep the weights")
    return image


def common_unit(weights: Array) -> Fraction:
    """Return the largest number of which every weight is a whole multiple."""
    below = math.lcm(*(weight.denominator for weight in weights))
    above = math.gcd(*(int(weight * below) for weight in weights))
    return Fraction(above or 1, below)


# ======================================================================================
# 6. The kind `squares`: an upper bound on α
#
# For a set of vertices I, let m_I be 1 if a stable set holds I, and else 0. So m_I·m_J = m_{I∪J},
# and m_I = 0 unless I is stable. A *square* is g·mᵀZm. Its *factor* g = Σ a_I·m_I is at least 0 on
# every stable set, m has an entry m_I for each of some sets, and Z is semidefinite. An inequality
# with its multiplier is the case in which the only set is empty.
#
# A stable set's weight only grows if we add squares. The result is a sum of terms c_I·m_I. All
# images of the set under the automorphisms weigh the same, so we may take the mean over them. That
# gives all m_I of an orbit one value, from 0 to 1. So add up the c_I of each orbit. The weight is
# at most c_∅ plus those of the other sums that are positive.
# ======================================================================================


class Square(NamedTuple):
    factor: list[tuple[float, list[int]]]  # These are the terms of g, as a_I and I.
    sets: list[list[int]]
    Z: Array


def read_squares(kind: str, content: dict[str, Any], n: int) -> list[Square]:
    if kind == "moments":
        return squares_of_moments(content, n)
    if kind == "blocks":
        return squares_of_blocks(content, n)
    check_room([len(square["sets"]) for square in content["squares"]])
    squares = []
    for square in content["squares"]:
        Z = symmetric_matrix(doubles(square["Z"]), len(square["sets"]))
        squares.append(Square(square["factor"], square["sets"], Z))
    return squares


def check_room(orders: list[int]) -> None:
    require(sum(order**2 for order in orders) <= MOST_ENTRIES, "too many entries")


def squares_bound(graph: Graph, squares: list[Square], automorphisms: Any) -> Fraction:
    n, total_weight = len(graph.weights), sum(graph.weights, Fraction())
    images = [np.append(automorphism(graph, image), n) for image in automorphisms]
    for number, square in enumerate(squares):
        least, chosen = least_value(graph, square.factor)
        require(least >= 0, f"the inequality of square {number} fails on the stable set {chosen}")

    # Every c_I is a whole number over `scale`. A set is a row, padded with the number n.
    largest = max([float(total_weight), *(np.abs(each.Z).max(initial=0) for each in squares)])
    exponent = exponent_for(largest)
    of_factors = doubles([a for square in squares for a, _ in square.factor])
    in_order, below = over_a_denominator(of_factors)
    numerators = iter(in_order)
    scale = Fraction(2) ** exponent * below
    sets = [np.arange(n + 1)[:, None]]
    weights = [math.ceil(weight * scale) for weight in graph.weights]
    coefficients = [np.array([*weights, 0], dtype=object)]
    for square in squares:
        products, entries = multiplied_out(square, exponent, n)
        of_factor = padded([vertices for _, vertices in square.factor], n)
        both = of_factor.repeat(len(products), axis=0), np.tile(products, (len(of_factor), 1))
        sets.append(np.concatenate(both, axis=1))
        coefficients += [next(numerators) * entries for _ in square.factor]

    table = as_one_table(sets, n)
    is_stable = are_stable(graph, table)
    orbits = orbits_of_sets(table[is_stable], images, n)
    sums = np.zeros(orbits.max() + 1, dtype=object)
    np.add.at(sums, orbits, np.concatenate(coefficients)[is_stable])
    of_empty_set = sums[orbits[n]]
    bound = sum(sums[sums > 0]) + min(of_empty_set, 0)
    return Fraction(min(bound / scale, total_weight))


def multiplied_out(square: Square, exponent: int, n: int) -> tuple[Array, Array]:
    """Return the sets and coefficients of 2^exponent·mᵀ(Z + δI)m, where Z + δI is semidefinite."""
    rows = padded(square.sets, n)
    if len(rows) == 1:
        return rows, np.array([max(int(math.ldexp(square.Z[0, 0], exponent)), 0)], dtype=object)
    used = np.flatnonzero(square.Z.any(axis=1))  # A row of zeros needs no δ.
    Z = scaled_to_integers(square.Z[used][:, used], exponent)
    if len(Z):
        Z[np.diag_indices(len(Z))] += max(largest_eigenvalue_bound(-Z), 0)
    i, j = np.triu_indices(len(Z))
    entries = np.where(i == j, Z[i, j], 2 * Z[i, j])
    return np.hstack([rows[used[i]], rows[used[j]]]), entries


def padded(sets: list[list[int]], n: int) -> Array:
    """Return some sets of vertices as the rows of a table, filled up with the number n."""
    indices([vertex for own in sets for vertex in own], n)
    width = max(map(len, sets), default=0)
    rows = [[*own, *[n] * (width - len(own))] for own in sets]
    return np.array(rows, dtype=np.int32).reshape(len(sets), width)


def least_value(graph: Graph, factor: Sequence[Any]) -> tuple[Fraction, list[int]]:
    """Return the least value of Σ a_I·m_I over all stable sets, and a set that has it."""
    vertices = sorted({vertex for _, own in factor for vertex in own})
    places = indices(vertices, len(graph.weights))
    # The vertices are numbered afresh, so that inequalities of one pattern share their work.
    bit_of = {vertex: 1 << place for place, vertex in enumerate(vertices)}
    terms = tuple((float(a), sum({bit_of[vertex] for vertex in own})) for a, own in factor)
    least, chosen = least_on_pattern(terms, graph.adjacent[places[:, None], places].tobytes())
    return least, [vertex for vertex in vertices if chosen & bit_of[vertex]]


@lru_cache(maxsize=4096)
def least_on_pattern(terms: tuple[tuple[float, int], ...], edges: bytes) -> tuple[Fraction, int]:
    """Decide one vertex after another. A set of vertices is the bits of a number.

    A *case* is what is left of the terms that are not yet constant. Of all choices that lead to
    one case, only the one with the least constant matters.
    """
    count = math.isqrt(len(edges))
    numerators, below = over_a_denominator(doubles([a for a, _ in terms]))
    constant = sum(a for a, (_, own) in zip(numerators, terms) if not own)
    start = frozenset(
        (place, own)
        for place, (_, own) in enumerate(terms)
        if own  # A place names its term.
    )
    cases, tried = {start: (constant, 0)}, 0
    for vertex in range(count):
        bit = 1 << vertex
        neighbours = sum(1 << other for other in range(count) if edges[vertex * count + other])
        outcomes = []
        for case, (value, chosen) in cases.items():
            without = frozenset((place, own) for place, own in case if not own & bit)
            outcomes.append((without, value, chosen))
            if not chosen & neighbours:
                left = [(place, own & ~bit) for place, own in case if not own & neighbours]
                gained = sum(numerators[place] for place, own in left if not own)
                with_it = frozenset((place, own) for place, own in left if own)
                outcomes.append((with_it, value + gained, chosen | bit))
        cases = {}
        for case, value, chosen in outcomes:
            if case not in cases or value < cases[case][0]:
                cases[case] = value, chosen
        tried += len(cases)
        require(tried <= MOST_CASES, "an inequality has too many stable sets to try")
    value, chosen = cases[frozenset()]
    return Fraction(value, below), chosen


def as_one_table(tables: list[Array], n: int) -> Array:
    """Stack some tables of sets, padding the narrow ones."""
    count, width = sum(map(len, tables)), max(table.shape[1] for table in tables)
    require(count * width <= MOST_TERMS, "the squares have too many terms")
    stacked, start = np.full((count, width), n, dtype=np.int32), 0
    for table in tables:
        stacked[start : start + len(table), : table.shape[1]] = table
        start += len(table)
    return stacked


def are_stable(graph: Graph, sets: Array) -> Array:
    adjacent = np.pad(graph.adjacent, (0, 1))
    has_an_edge = np.zeros(len(sets), dtype=bool)
    for column in range(sets.shape[1]):
        for other in range(column):
            has_an_edge |= adjacent[sets[:, column], sets[:, other]]
    return ~has_an_edge


def numbered(sets: Array, n: int) -> Array:
    """Number the rows from 0, alike exactly where they are one set."""
    sets = np.sort(sets, axis=1)
    is_repeat = sets[:, 1:] == sets[:, :-1]
    sets[:, 1:][is_repeat] = n
    keys = np.zeros(len(sets), dtype=np.int64)
    for column in np.sort(sets, axis=1).T:
        if int(keys.max()) >= 2**62 // (n + 1):  # The next digit would overflow.
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * (n + 1) + column
    return np.unique(keys, return_inverse=True)[1]


def orbits_of_sets(sets: Array, images: list[Array], n: int) -> Array:
    """Number the rows, alike only where automorphisms take one's set to the other's.

    It is safe to miss such a link. A vertex's *root* is the least vertex of its orbit. We move each
    set so that it has a root, and then link it to its images under each automorphism, and under
    the products of them that take its vertices to their roots.
    """
    if not images:
        return numbered(sets, n)
    roots, to_root = paths_to_roots(images, n)
    leaders = sets[np.arange(len(sets)), roots[sets].argmin(axis=1)]
    sets = to_root[leaders[:, None], sets]
    numbers = numbered(sets, n)
    distinct = sets[np.unique(numbers, return_index=True)[1]]
    moved = [to_root[column[:, None], distinct] for column in distinct.T]
    moved += [image[distinct] for image in images]
    count, sources, targets = len(distinct), [], []
    for own_images in moved:
        both = numbered(np.vstack([distinct, own_images]), n)
        place_of = np.full(2 * count, -1)
        place_of[both[:count]] = np.arange(count)
        places = place_of[both[count:]]
        sources.append(np.flatnonzero(places >= 0))
        targets.append(places[places >= 0])
    return components(count, np.concatenate(sources), np.concatenate(targets))[numbers]


def paths_to_roots(images: list[Array], n: int) -> tuple[Array, Array]:
    """Return each vertex's root, and a table whose row v is an automorphism that takes v there."""
    roots = np.arange(n + 1)
    to_root = np.tile(np.arange(n + 1, dtype=np.int32), (n + 1, 1))
    for root in range(n):
        orbit = [root] if roots[root] == root else []
        for member in orbit:  # This list grows until it is closed under the automorphisms.
            for image in images:
                if roots[image[member]] > root:
                    roots[image[member]] = root
                    to_root[image[member], image] = to_root[member]
                    orbit.append(image[member])
    return roots, to_root


def components(count: int, sources: Array, targets: Array) -> Array:
    """Label so many things, alike where links join them. Each points to an earlier one."""
    labels = np.arange(count)
    while (labels[sources] != labels[targets]).any():
        ends = labels[sources], labels[targets]
        np.minimum.at(labels, np.maximum(*ends), np.minimum(*ends))
        while (labels != labels[labels]).any():
            labels = labels[labels]
    return labels


def squares_of_moments(content: dict[str, Any], n: int) -> list[Square]:
    """The kind `moments` has one matrix, and inequalities Σ a·x_i·x_j ≤ limit."""
    sets = [[vertex for vertex in row if vertex != n] for row in content["sets"]]
    squares = [Square([(1, [])], sets, symmetric_matrix(doubles(content["Z"]), len(sets)))]
    terms = content["terms"]
    factors: list[Any] = [[(limit, [])] for limit in terms["limits"]]
    numbers = indices(terms["inequality"], len(factors))
    for number, i, j, a in together(numbers, terms["i"], terms["j"], terms["coefficients"]):
        factors[number].append((-a, [i, j]))
    for factor, multiplier in together(factors, doubles(terms["multipliers"])):
        squares.append(Square(factor, [[]], np.array([[multiplier]])))
    return squares


def squares_of_blocks(content: dict[str, Any], n: int) -> list[Square]:
    """The kind `blocks` has the factor x_k or 1 − x_k, and sets of at most one vertex."""
    check_room([len(block["rows"]) for block in content["blocks"]])
    squares = []
    for block in content["blocks"]:
        k, order = block["vertex"], len(block["rows"])
        factor: Any = {"with": [(1, [k])], "without": [(1, []), (-1, [k])]}[block["side"]]
        sets = [[] if vertex == n else [vertex] for vertex in block["rows"]]
        Z = symmetric_matrix(doubles(unpacked(block["Z"], "<f8", order)), order)
        squares.append(Square(factor, sets, Z))
    return squares


# ======================================================================================
# 7. The kinds `matrices` and `factor`: a bracket on ϑ or ϑ′
#
# ϑ is the most of √wᵀX√w over semidefinite X of trace 1 that are 0 on the edges. ϑ′ has X ≥ 0 too.
# ======================================================================================


def theta_bracket(graph: Graph, kind: str, content: dict[str, Any]) -> Bracket:
    n = len(graph.weights)
    is_prime = {"theta": False, "theta_prime": True}[content["relaxation"]]
    if kind == "matrices":
        roots = np.sqrt(graph.weights.astype(float))
        Y = symmetric_matrix(content["Z"], n) + np.outer(roots, roots)
    else:
        require(n <= LARGEST_MATRIX, f"the graph of a factor has over {LARGEST_MATRIX:,} vertices")
        Y = np.zeros((n, n))  # Any Y is a fair guess, so these places need no test.
        i, j = np.array(content["pairs"], int).reshape(-1, 2).T
        np.add.at(Y, (i, j), content["Y"])
    if n == 0:
        return Bracket(Fraction(), Fraction())
    lower = theta_lower_bound(graph, feasible_matrix(graph, kind, content, is_prime))
    return Bracket(lower, theta_upper_bound(graph, Y, is_prime))


def theta_upper_bound(graph: Graph, Y: Array, is_prime: bool) -> Fraction:
    """Return a bound on ϑ or ϑ′, and so on α, from the upper triangle of any matrix Y.

    Let r ≥ √w and M = rrᵀ − Y, once Y is 0 on the diagonal, and 0 or less between non-neighbours.
    If x is r on a stable set and 0 elsewhere, then xᵀMx ≥ (xᵀx)². So it weighs at most λ_max(M).
    """
    off_the_edges = np.minimum(Y, 0.0) if is_prime else 0.0
    Y = np.triu(np.where(graph.adjacent, Y, off_the_edges), 1)
    exponent = exponent_for(np.abs(Y).max(initial=float(sum(graph.weights))))
    scale = Fraction(2) ** exponent
    r = np.array([root_rounded_up(weight * scale) for weight in graph.weights], dtype=object)
    M = np.outer(r, r) - scaled_to_integers(Y + Y.T, exponent)
    return largest_eigenvalue_bound(M) / scale


def root_rounded_up(number: Fraction) -> int:
    return math.isqrt(math.ceil(number) - 1) + 1 if number else 0


def feasible_matrix(graph: Graph, kind: str, content: dict[str, Any], is_prime: bool) -> Array:
    """Turn the certificate's matrix into a whole one that is feasible, but for its trace."""
    n = len(graph.weights)
    if kind == "matrices":
        given = symmetric_matrix(content["X"], n)
        X = scaled_to_integers(given, exponent_for(np.abs(given).max()))
    else:
        R = np.array(content["R"], dtype=float).reshape(n, -1)
        X = exact_gram_matrix(np.ldexp(R, 60 - math.frexp(np.abs(R).max())[1]).round())
    is_forbidden = graph.adjacent | (is_prime & (X < 0))
    removed = np.where(is_forbidden, X, 0)
    X = X - removed
    if kind == "matrices":
        X[np.diag_indices(n)] += max(largest_eigenvalue_bound(-X), 0)
    else:  # What we add to RRᵀ in all is diagonally dominant, and so semidefinite.
        X[np.diag_indices(n)] += abs(removed).sum(axis=1)
    return X


def theta_lower_bound(graph: Graph, X: Array) -> Fraction:
    """Return √wᵀX√w over the trace of X, or the greatest weight if that is more."""
    scale = Fraction(2) ** exponent_for(float(sum(graph.weights)))
    below = np.array([math.isqrt(math.floor(w * scale)) for w in graph.weights], dtype=object)
    above = below + 1  # These two bracket √(scale·w).
    value = below @ np.maximum(X, 0) @ below + above @ np.minimum(X, 0) @ above
    of_the_matrix = value / scale / X.trace() if X.trace() else 0
    return Fraction(max(of_the_matrix, *graph.weights))


# ======================================================================================
# 8. The kind `search`: a bracket on α
#
# It has a stable set, and a list of steps. Each step proves a *fact*: that no stable set inside
# some set of vertices weighs more than some bound. It may use earlier facts. Each rule gets the
# subgraph of its step, whose vertices are numbered from 0 in their order, and returns a bound.
# ======================================================================================


def check_search(graph: EdgeList, stable_set: list[int], steps: Any) -> tuple[Fraction, Fraction]:
    """Return proved bounds on α. The steps count weight in the largest unit that makes it whole."""
    chosen = graph.induced(np.unique(indices(stable_set, len(graph.weights))))
    pairs_needed = math.comb(len(chosen.weights), 2) if graph.lists_non_edges else 0
    require(len(chosen.tails) == pairs_needed, "the set is not stable")
    unit = common_unit(graph.weights)
    in_units = np.array([int(weight / unit) for weight in graph.weights], dtype=object)
    upper = unit * check_steps(graph._replace(weights=in_units), steps)
    return sum(chosen.weights, Fraction()), upper


def check_steps(graph: EdgeList, steps: list[dict[str, Any]]) -> int:
    """Return the bound that the steps prove for the whole graph, whose weights are whole."""
    n = len(graph.weights)
    facts: list[tuple[Any, int]] = []
    for number, step in enumerate(steps):
        try:
            vertices = members(step["set"], n)
            claimed = whole(step["bound"])
            subgraph = graph.induced(vertices)
            bound_on = bounds_by(facts, graph, vertices)
            proved = by_its_rule(subgraph, step, bound_on) if len(vertices) else 0
            # Every stable set weighs a multiple of the weights' greatest common divisor.
            divisor = math.gcd(*subgraph.weights) or 1
            require(proved // divisor * divisor <= claimed, "its bound does not follow")
        except NotProvedError as error:
            raise NotProvedError(f"step {number}: {error}") from error
        facts.append((step["set"], claimed))
    last = len(facts) - 1 if facts else None
    return bounds_by(facts, graph, np.arange(n))(last, np.arange(n))


def members(listed: Any, n: int) -> Array:
    """Return ascending vertices, from a list of them or from a bit for each in hexadecimal."""
    if not isinstance(listed, str):
        return np.unique(indices(listed, n))
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(listed), np.uint8), bitorder="little")
    return np.flatnonzero(bits[:n])


Bound = Callable[[Any, Array], int]


def bounds_by(facts: list[tuple[Any, int]], graph: EdgeList, vertices: Array) -> Bound:
    """Return the function by which a step on these vertices uses the earlier facts."""

    def bound_on(number: Any, part: Array) -> int:
        """Bound a mask or a list of the vertices by a fact, plus the weight outside its set."""
        own = vertices[part]
        if number is None:
            return int(sum(graph.weights[own]))
        listed, bound = facts[indices([number], len(facts))[0]]
        is_in_the_fact = np.isin(own, members(listed, len(graph.weights)))
        return bound + int(sum(graph.weights[own[~is_in_the_fact]]))

    return bound_on


def by_its_rule(graph: EdgeList, step: dict[str, Any], bound_on: Bound) -> int:
    on_a_matrix = {
        "branch": by_branching,
        "cover": by_covering,
        "matrix": by_a_matrix,
        "search": by_searching,
    }
    on_lists = {
        "presolve": by_presolving,
        "split": by_splitting,
        "join": by_joining,
        "order": by_ordering,
    }
    if step["rule"] in on_lists:
        return on_lists[step["rule"]](graph, step, bound_on)
    return on_a_matrix[step["rule"]](graph.as_matrix(), step, bound_on)


def by_branching(graph: Graph, step: dict[str, Any], bound_on: Bound) -> int:
    """A stable set has a vertex of the first orbit, or else one of the second, …, or of none.

    An automorphism keeps each orbit. So if the set meets one, we may take it to have the vertex
    that is named, and the set's image still avoids the earlier orbits.
    """
    n = len(graph.weights)
    images = [automorphism(graph, image) for image in step["automorphisms"]]
    left = np.ones(n, dtype=bool)
    bounds = []
    for vertex, fact in together(indices(step["vertices"], n), step["with"]):
        left[vertex] = False
        bounds.append(graph.weights[vertex] + bound_on(fact, left & ~graph.adjacent[vertex]))
        orbit = [vertex]
        for member in orbit:  # This list grows until it is closed under the automorphisms.
            for image in images:
                if left[image[member]]:
                    left[image[member]] = False
                    orbit.append(image[member])
    bounds.append(bound_on(step["without"], left))
    return int(max(bounds))


def by_splitting(graph: EdgeList, step: dict[str, Any], bound_on: Bound) -> int:
    """Remove vertices that some heaviest set avoids. Then add up bounds on parts of the rest."""
    n = len(graph.weights)
    left = np.ones(n, dtype=bool)
    if step["reductions"]:
        shrinking = Shrinking(graph)
        for reduction in step["reductions"]:
            shrinking.drop(*shrinking.named(reduction))
        left = np.isin(np.arange(n), list(shrinking.neighbours))
    total = 0
    for fact, part in step["parts"]:
        own = members(part, n)
        total += bound_on(fact, own)
        left[own] = False
    return total + bound_on(None, left)


def by_joining(graph: EdgeList, step: dict[str, Any], bound_on: Bound) -> int:
    """If any two vertices of different parts are adjacent, a stable set lies within one part."""
    n = len(graph.weights)
    part_of = np.zeros(n, dtype=np.int64)
    bounds = []
    for number, (fact, part) in enumerate(step["parts"], 1):
        own = members(part, n)
        part_of[own] = number
        bounds.append(bound_on(fact, own))
    tails, heads = graph.pairs(are_edges=True)
    pairs_across = (n * n - (np.bincount(part_of) ** 2).sum()) // 2
    require((part_of[tails] != part_of[heads]).sum() == pairs_across, "two parts lack an edge")
    return max([*bounds, bound_on(None, part_of == 0)])


def by_presolving(graph: EdgeList, step: dict[str, Any], bound_on: Bound) -> int:
    """Shrink the graph. The step's own steps bound what is left, whose vertices keep their numbers.

    Like a whole certificate, it counts weight in the largest unit that makes it whole.
    """
    unit = math.gcd(*graph.weights) or 1
    shrinking = Shrinking(graph._replace(weights=graph.weights // unit))
    for vertex in np.flatnonzero(graph.weights == 0).tolist():
        shrinking.remove(vertex)
    rules: dict[str, Callable[..., None]] = {
        "take": shrinking.take,
        "fold": shrinking.fold,
        "funnel": shrinking.funnel,
        "merge": shrinking.merge,
    }
    for reduction in step["reductions"]:
        if reduction[0] == "crown":
            shrinking.crown(reduction[1:])
        elif reduction[0] in rules:
            rules[reduction[0]](*shrinking.named(reduction[1:]))
        else:
            shrinking.drop(*shrinking.named(reduction))
    edges = [(u, v) for u, around in shrinking.neighbours.items() for v in around if u < v]
    rest = check_steps(edge_list(edges, shrinking.weights), step["steps"])
    return unit * (shrinking.offset + rest)


class Shrinking:
    """A graph under reduction. α of the first graph is at most `offset` plus α of this one."""

    def __init__(self, graph: EdgeList) -> None:
        self.offset = 0
        self.weights = list(graph.weights)
        self.neighbours: dict[int, set[int]] = {v: set() for v in range(len(self.weights))}
        for u, v in zip(*(ends.tolist() for ends in graph.pairs(are_edges=True))):
            self.neighbours[u].add(v)
            self.neighbours[v].add(u)

    def named(self, numbers: Any) -> Any:
        are_left = all(whole(number) in self.neighbours for number in numbers)
        require(are_left, "a reduction names a vertex that is gone")
        return numbers

    def weight(self, vertices: Iterable[int]) -> int:
        return sum(self.weights[vertex] for vertex in vertices)

    def is_clique(self, vertices: set[int]) -> bool:
        return all(vertices - self.neighbours[vertex] == {vertex} for vertex in vertices)

    def remove(self, *vertices: int) -> None:
        for vertex in vertices:
            self.weights[vertex] = 0
            for other in self.neighbours.pop(vertex):
                self.neighbours[other].remove(vertex)

    def connect(self, vertex: int, others: set[int]) -> None:
        self.neighbours[vertex] |= others
        for other in others:
            self.neighbours[other].add(vertex)

    def drop(self, vertex: int, *rivals: int) -> None:
        """Remove an unconfined vertex, or with no rivals, the neighbours of a heavy one."""
        if rivals:
            self.check_unconfined(vertex, rivals)
            self.remove(vertex)
        else:  # A set loses nothing by swapping this vertex's neighbours for the vertex.
            around = self.neighbours[vertex]
            require(self.weight(around) <= self.weights[vertex], "a vertex is too light")
            self.remove(*around)

    def check_unconfined(self, vertex: int, rivals: Sequence[int]) -> None:
        """Suppose that every heaviest set has the vertex, and reach a contradiction.

        Every such set has the `forced` vertices. A rival could replace its one forced neighbour, so
        the set must have another neighbour of the rival. If only one is possible, that is forced.
        """
        forced = {vertex}
        for rival in rivals:
            met = forced & self.neighbours[rival]
            require(len(met) == 1, "a rival does not have exactly one forced neighbour")
            require(self.weights[rival] >= self.weight(met), "a rival is too light")
            others = self.neighbours[rival] - forced
            for each in forced:
                others = others - self.neighbours[each]
            if not others:
                return
            require(len(others) == 1, "a rival forces nothing")
            forced |= others
        require(False, "the rivals lead to no contradiction")

    def take(self, vertex: int) -> None:
        """Take the vertex's weight off itself and each neighbour. No set loses more than that."""
        around, weight = set(self.neighbours[vertex]), self.weights[vertex]
        is_valid = self.weight(around) <= weight or self.is_clique(around)
        require(is_valid, "a vertex that is taken is light, and its neighbours are no clique")
        self.offset += weight
        for each in around | {vertex}:
            self.weights[each] -= weight
            if self.weights[each] <= 0:
                self.remove(each)

    def fold(self, vertex: int, kept: int) -> None:
        """Only with all the neighbours does a set beat the vertex. One of them stands for that."""
        around = set(self.neighbours[vertex])
        excess = self.weight(around) - self.weights[vertex]
        is_valid = kept in around and all(0 < excess <= self.weights[each] for each in around)
        require(is_valid, "the weights of a fold do not fit")
        beyond = {other for each in around - {kept} for other in self.neighbours[each]}
        self.offset += self.weights[vertex]
        self.remove(vertex, *(around - {kept}))
        self.connect(kept, beyond - around - {vertex})
        self.weights[kept] = excess

    def funnel(self, vertex: int, partner: int) -> None:
        """The neighbours but the partner are a clique, so some heaviest set has one of the two.

        That set has no common neighbour of theirs, and not a neighbour of each.
        """
        around = self.neighbours[vertex]
        ours, theirs = around - {partner}, self.neighbours[partner] - {vertex}
        require(partner in around and self.is_clique(ours), "a funnel lacks an edge")
        is_heaviest = all(self.weights[each] <= self.weights[vertex] for each in around)
        require(is_heaviest, "a funnel has a heavier neighbour")
        self.offset += self.weights[vertex]
        self.remove(vertex, partner, *(ours & theirs))
        for each in ours - theirs:
            self.connect(each, theirs - ours)

    def merge(self, vertex: int, keeper: int) -> None:
        """A set with the vertex can have the keeper too, which so takes over its weight."""
        is_valid = vertex != keeper and self.neighbours[keeper] <= self.neighbours[vertex]
        require(is_valid, "two vertices are no twins")
        self.weights[keeper] += self.weights[vertex]
        self.remove(vertex)

    def crown(self, payments: list[Any]) -> None:
        """Some vertices pay for all their neighbours, which are removed.

        A set can swap those neighbours for the payers. It gains each payer of a neighbour that it
        had, and so loses nothing.
        """
        paid: Counter[int] = Counter()
        received: Counter[int] = Counter()
        for payer, neighbour, amount in payments:
            self.named([payer, neighbour])
            require(neighbour in self.neighbours[payer], "a payment follows no edge")
            paid[payer] += whole(amount)
            received[neighbour] += amount
        around = {other for payer in paid for other in self.neighbours[payer]}
        require(around.isdisjoint(paid), "two payers are adjacent")
        require(all(paid[each] <= self.weights[each] for each in paid), "a payer pays too much")
        require(all(received[each] >= self.weights[each] for each in around), "too little is paid")
        self.remove(*around)


def by_ordering(graph: EdgeList, step: dict[str, Any], bound_on: Bound) -> int:
    """A stable set has a first vertex in some order, and otherwise only later non-neighbours.

    Those are few in the complement of a sparse graph. A fact bounds them, or else all are tried.
    """
    n, weights = len(graph.weights), list(graph.weights)
    ranks = indices(step["ranks"], n).tolist()
    require(len(set(ranks)) == n == len(ranks), "the ranks are no order of the vertices")
    later: list[set[int]] = [set() for _ in range(n)]
    for pair in zip(*(ends.tolist() for ends in graph.pairs(are_edges=False))):
        earlier_end, later_end = sorted(pair, key=ranks.__getitem__)
        later[earlier_end].add(later_end)
    facts, bounds = dict(step["with"]), [step["bound"]]
    for vertex in range(n):
        if vertex in facts:
            bounds.append(bound_on(facts[vertex], np.array([vertex, *later[vertex]])))
            continue
        waiting, nodes = [(weights[vertex], later[vertex])], 0
        while waiting:
            weight, candidates = waiting.pop()
            nodes += 1
            require(weight <= step["bound"] and nodes <= MOST_CASES, "a vertex needs a fact")
            if weight + sum(weights[each] for each in candidates) > step["bound"]:
                waiting += [(weight + weights[v], candidates & later[v]) for v in candidates]
    return int(max(bounds))


class Row(NamedTuple):
    """The inequality Σ terms[v]·x_v ≤ limit."""

    terms: dict[int, int]
    limit: int


def by_covering(graph: Graph, step: dict[str, Any], bound_on: Bound) -> int:
    """Add up inequalities a·x ≤ b that hold for the 0/1 vector x of every stable set.

    A clique has Σ x ≤ 1. A fact bounds the weight in some vertices, and so in their image under an
    automorphism. A cut is half the sum of earlier rows, with every number rounded down.
    What the sum leaves of a vertex's weight is its `gain`, which a set gets by having the vertex.
    """
    n = len(graph.weights)
    rows = []
    for clique in step["cliques"]:
        own = indices(clique, n)
        edges = graph.adjacent[own[:, None], own].sum()
        require(edges == len(own) * (len(own) - 1), "a clique lacks an edge")
        rows.append(Row(dict.fromkeys(clique, 1), 1))
    for fact, part, numbers in step.get("facts", []):
        own = members(part, n)
        image = automorphism(graph, numbers)[own].tolist()
        rows.append(Row(dict(zip(image, graph.weights[own])), bound_on(fact, own)))
    for cut in step["cuts"]:
        terms, limit = sum_of_rows([(rows[row], 1) for row in indices(cut, len(rows))])
        halves = {vertex: a // 2 for vertex, a in terms.items() if a > 1}
        rows.append(Row(halves, limit // 2))

    # The multipliers are whole numbers times above/below. We count in units of 1/below.
    above, below = map(whole, step["unit"])
    multipliers = [above * whole(multiplier) for multiplier in step["multipliers"]]
    terms, total = sum_of_rows(together(rows, multipliers))
    gains = [below * weight - terms.get(vertex, 0) for vertex, weight in enumerate(graph.weights)]
    total += sum(gain for gain in gains if gain > 0)

    # A set with a vertex that is ruled out pays its negative gain. A fact may bound the other sets.
    left = np.ones(n, dtype=bool)
    left[indices(step["ruled_out"], n)] = False
    by_cases = [(total + min(gains[vertex], 0)) // below for vertex in step["ruled_out"]]
    by_cases.append(bound_on(step["without"], left))
    return int(min(total // below, max(by_cases)))


def sum_of_rows(rows: Iterable[tuple[Any, ...]]) -> Row:
    """Add up some rows, each times its multiplier."""
    terms: Counter[int] = Counter()
    limit = 0
    for row, multiplier in rows:
        terms.update({vertex: multiplier * a for vertex, a in row.terms.items()})
        limit += multiplier * row.limit
    return Row(terms, limit)


def by_a_matrix(graph: Graph, step: dict[str, Any], bound_on: Bound) -> int:
    """The step has the multipliers Y of Schrijver's ϑ′, as packed 32-bit integers."""
    n = len(graph.weights)
    above, below = map(whole, step["unit"])
    Y = symmetric_matrix(unpacked(step["matrix"], "<i4", n) * (above / below), n)
    return math.floor(theta_upper_bound(graph, Y, is_prime=True))


# The rule `search` has no evidence: the checker solves its subgraph again, by branch and bound.
# With numba that is much quicker. A set of vertices is a row of words, each with BITS of them.

BITS = 62
NONE, SEVERAL = -1, -2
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
    graph = graph.induced(order_for_search(graph))
    if step.get("folds"):
        return search_with_folds(graph, step["bound"])
    n, total = len(graph.weights), int(sum(graph.weights))
    bound = min(step["bound"], total)
    leaf = empty_leaf(graph)
    # Weights are rounded up to fit in a word, so no set is missed. One that is found is weighed.
    shift = max(total.bit_length() - 61, 0)
    leaf.weights[:n] = [-(-weight >> shift) for weight in graph.weights]
    leaf.rooms[0] = bound >> shift
    for depth in pauses(advance, leaf):
        require(sum(graph.weights[leaf.path[:depth]]) <= bound, "a stable set is heavier")
    return int(bound)


def pauses(search: Any, *memory: Any) -> Iterator[int]:
    """Run a search to its end, and yield its depth whenever it pauses."""
    depth, nodes = 0, 0
    while depth >= 0:
        if next(SLICES_BEFORE_NUMBA, None) is None:
            depth, count = compiled(search)(*memory, depth, 10**5)
        else:
            depth, count = search(*memory, depth, 5)
        if depth >= 0:
            yield depth
        nodes += count
        require(nodes <= MOST_NODES, "its search is too long")


def order_for_search(graph: Graph) -> Array:
    """Any order is valid. It is quickest to put a vertex of greatest degree last, repeatedly."""
    degrees = graph.adjacent.sum(axis=1)
    order = np.zeros(len(degrees), dtype=np.int64)
    for place in reversed(range(len(degrees))):
        vertex = degrees.argmax()
        order[place] = vertex
        degrees -= graph.adjacent[vertex]
        degrees[vertex] = -1
    return order


def empty_leaf(graph: Graph) -> Leaf:
    """Return the memory for a search in which every vertex is a candidate."""
    n = len(graph.weights)
    words = n // BITS + 1
    cells = np.zeros((n + 1, words * BITS), dtype=bool)
    cells[:n, :n] = graph.adjacent
    cells[n, :n] = True  # The last row is the set of all vertices.
    rows = cells.reshape(n + 1, words, BITS) @ (1 << np.arange(BITS, dtype=np.int64))
    tables = np.zeros((5, n + 4, words), np.int64)
    lists = np.zeros((7, n + 1), np.int64)
    leaf = Leaf(rows, ~rows, *tables, *lists)
    leaf.candidates[0] = rows[n]
    return leaf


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
        leaf.path[depth] = vertex
        leaf.rooms[depth + 1] = leaf.rooms[depth] - leaf.weights[vertex]
        depth += 1
        if leaf.rooms[depth] < 0:
            break
    return depth, count


def find_branches(leaf: Leaf, candidates: Array, room: int, left: Array) -> None:
    """Put into `left` some candidates, such that a stable set of the others weighs at most `room`.

    A set has at most one vertex of each clique. So the weight that the cliques cover in it is at
    most the sum of their shares.
    """
    copy(candidates, left)
    copy(leaf.weights, leaf.residuals)
    count = 0
    while room > 0 and first(left) != NONE:
        room -= add_a_clique(leaf, count, room, left)
        count += 1
    drop_by_conflicts(leaf, candidates, count, left)


def drop_by_conflicts(leaf: Leaf, candidates: Array, count: int, left: Array) -> None:
    """If a set with a vertex of `left` must miss one of some cliques, their shares pay for it."""
    waiting, usable = leaf.spare[0], leaf.spare[1]
    copy(left, waiting)
    copy(candidates, usable)
    while first(waiting) != NONE:
        vertex = first(waiting)
        toggle(waiting, vertex)
        pay_by_conflicts(leaf, vertex, usable, count)
        toggle(usable if leaf.residuals[vertex] > 0 else left, vertex)


def add_a_clique(leaf: Leaf, number: int, room: int, left: Array) -> int:
    """Pick a clique in `left`, take out the vertices that it covers, and return its share."""
    common = leaf.spare[0]
    copy(left, common)
    leaf.cliques[number] = 0
    size, share = 0, room
    while first(common) != NONE:
        vertex = first(common)
        common &= leaf.neighbours[vertex]
        toggle(leaf.cliques[number], vertex)
        leaf.listed[size] = vertex
        size += 1
        share = min(share, leaf.residuals[vertex])
    for vertex in leaf.listed[:size]:
        leaf.residuals[vertex] -= share
        if leaf.residuals[vertex] == 0:
            toggle(left, vertex)
    leaf.shares[number] = share
    return share


def pay_by_conflicts(leaf: Leaf, vertex: int, usable: Array, count: int) -> None:
    """Cover what is left of a vertex's weight by the shares of cliques in conflict with it."""
    while leaf.residuals[vertex] > 0:
        size = find_conflict(leaf, vertex, usable, count)
        if size == 0:
            return
        paid = leaf.residuals[vertex]
        for clique in leaf.listed[:size]:
            paid = min(paid, leaf.shares[clique])
        for clique in leaf.listed[:size]:
            leaf.shares[clique] -= paid
        leaf.residuals[vertex] -= paid


def find_conflict(leaf: Leaf, vertex: int, usable: Array, count: int) -> int:
    """List cliques that no set of `usable` vertices with this vertex can all meet. Count them.

    A clique with one vertex allowed forces it, which bars its neighbours. That goes on until a
    clique has no vertex allowed.
    """
    allowed = leaf.spare[2]
    np.bitwise_and(usable, leaf.others[vertex], allowed)
    deductions, before = 0, -1
    while deductions > before:
        before = deductions
        for clique in range(count):
            if leaf.shares[clique] == 0:
                continue
            forced = only_common_vertex(leaf.cliques[clique], allowed)
            if forced == NONE:
                return list_reasons(leaf, clique, deductions)
            if forced != SEVERAL:
                np.bitwise_and(allowed, leaf.neighbours[forced], leaf.barred[deductions])
                allowed &= leaf.others[forced]
                if first(leaf.barred[deductions]) != NONE:
                    leaf.reasons[deductions] = clique
                    deductions += 1
    return 0


def list_reasons(leaf: Leaf, clique: int, deductions: int) -> int:
    """List a clique that has no vertex allowed, with each clique that led to that. Count them."""
    involved = leaf.spare[3]
    copy(leaf.cliques[clique], involved)
    leaf.listed[0] = clique
    size = 1
    for past in range(deductions - 1, -1, -1):
        if only_common_vertex(leaf.barred[past], involved) != NONE:
            involved |= leaf.cliques[leaf.reasons[past]]
            leaf.listed[size] = leaf.reasons[past]
            size += 1
    return size


def search_with_folds(graph: Graph, bound: int) -> int:
    """Search a graph whose weights are all equal. On a sparse one, this is far quicker."""
    n, weight = len(graph.weights), max(graph.weights[0], 1)
    require(all(graph.weights == weight), "a search that folds needs equal weights")
    require(n <= MOST_FOLDED, "a search that folds has too many vertices")
    leaf = empty_leaf(graph)
    leaf.weights[:n] = 1
    leaf.rooms[0] = min(bound // weight, n)
    graphs = np.zeros((n + 1, *leaf.neighbours.shape), np.int64)
    graphs[0] = leaf.neighbours
    for depth in pauses(advance_with_folds, leaf, graphs):
        require(leaf.rooms[depth] >= 0, "a stable set is heavier")
    return bound


def advance_with_folds(leaf: Leaf, graphs: Array, depth: int, most_nodes: int) -> tuple[int, int]:
    """Like `advance`. A node waits at each depth, with its candidates, its room and its graph."""
    for count in range(1, most_nodes + 1):
        candidates = leaf.candidates[depth]
        copy(graphs[depth], leaf.neighbours)
        np.invert(leaf.neighbours, leaf.others)
        leaf.rooms[depth] -= shrink(leaf, candidates)
        if leaf.rooms[depth] < 0:
            break
        if is_covered(leaf, candidates, leaf.rooms[depth]):
            depth -= 1
            if depth < 0:
                return depth, count
            continue
        # The sets without a vertex wait here, and those with it go one deeper.
        vertex = vertex_to_branch_on(leaf, candidates)
        toggle(candidates, vertex)
        np.bitwise_and(candidates, leaf.others[vertex], leaf.candidates[depth + 1])
        leaf.rooms[depth + 1] = leaf.rooms[depth] - 1
        copy(leaf.neighbours, graphs[depth])
        copy(leaf.neighbours, graphs[depth + 1])
        depth += 1
    return depth, count


def shrink(leaf: Leaf, candidates: Array) -> int:
    """Reduce the graph on the candidates, and return by how much its α has fallen."""
    waiting, around = leaf.spare[0], leaf.spare[1]
    copy(candidates, waiting)
    fall = 0
    while first(waiting) != NONE:
        vertex = first(waiting)
        toggle(waiting, vertex)
        np.bitwise_and(leaf.neighbours[vertex], candidates, around)
        degree = list_common(around, candidates, leaf.listed)
        # A neighbour that is adjacent to all the others can be swapped for the vertex, so it goes.
        dropped = 0
        for other in leaf.listed[:degree]:
            if only_common_vertex(around, leaf.others[other]) == other:
                toggle(candidates, other)
                waiting |= leaf.neighbours[other]
                dropped += 1
        if dropped == degree:
            toggle(candidates, vertex)
            fall += 1
        elif degree == 2:
            # Some largest set has the vertex or both neighbours. One of them stands for both.
            kept, gone = leaf.listed[0], leaf.listed[1]
            toggle(candidates, vertex)
            toggle(candidates, gone)
            add_neighbours(leaf, kept, leaf.neighbours[gone])
            waiting |= leaf.neighbours[kept]
            waiting[kept // BITS] |= 1 << kept % BITS
            fall += 1
        waiting &= candidates
    return fall


def add_neighbours(leaf: Leaf, vertex: int, added: Array) -> None:
    count = list_common(added, leaf.others[vertex], leaf.listed)
    for other in leaf.listed[:count]:
        toggle(leaf.neighbours[vertex], other)
        toggle(leaf.neighbours[other], vertex)
        toggle(leaf.others[vertex], other)
        toggle(leaf.others[other], vertex)


def is_covered(leaf: Leaf, candidates: Array, room: int) -> bool:
    """Whether `room` disjoint cliques, with their conflicts, show that no set is larger."""
    left, common = leaf.branches[0], leaf.branches[1]
    copy(candidates, left)
    for number in range(room):
        copy(left, common)
        leaf.cliques[number] = 0
        leaf.shares[number] = 1
        vertex = first(common)
        while vertex != NONE:
            toggle(left, vertex)
            toggle(leaf.cliques[number], vertex)
            common &= leaf.neighbours[vertex]
            vertex = vertex_to_add(leaf, common, left)
    copy(leaf.weights, leaf.residuals)
    drop_by_conflicts(leaf, candidates, room, left)
    return first(left) == NONE


def vertex_to_add(leaf: Leaf, common: Array, left: Array) -> int:
    """Any of `common` is valid. Take one with most neighbours there, and fewest in `left`."""
    best, best_score = NONE, (-1, 0)
    count = list_common(common, common, leaf.listed)
    for vertex in leaf.listed[:count]:
        around = leaf.neighbours[vertex]
        score = count_common(around, common), -count_common(around, left)
        if score > best_score:
            best, best_score = vertex, score
    return best


def vertex_to_branch_on(leaf: Leaf, candidates: Array) -> int:
    """Any candidate is valid. Take one with most neighbours, and fewest two steps away."""
    reach, around = leaf.spare[0], leaf.path  # This search has no other use for a path.
    best, best_score = NONE, (-1, 0)
    count = list_common(candidates, candidates, leaf.listed)
    for vertex in leaf.listed[:count]:
        degree = list_common(leaf.neighbours[vertex], candidates, around)
        reach[:] = 0
        for other in around[:degree]:
            reach |= leaf.neighbours[other]
        score = degree, -count_common(reach, candidates)
        if score >= best_score:
            best, best_score = vertex, score
    return best


def list_common(left: Array, right: Array, listed: Array) -> int:
    """List the vertices that are in both sets, in their order, and return how many they are."""
    count = 0
    for word in range(len(left)):
        bits = left[word] & right[word]
        while bits:
            lowest_bit = bits & -bits
            listed[count] = word * BITS + PLACE_OF_BIT[lowest_bit % 67]
            bits ^= lowest_bit
            count += 1
    return count


def count_common(left: Array, right: Array) -> int:
    count = 0
    for word in range(len(left)):
        bits = left[word] & right[word]
        while bits:
            bits &= bits - 1
            count += 1
    return count


def first(vertices: Array) -> int:
    for word, bits in enumerate(vertices):
        if bits:
            lowest_bit = bits & -bits
            return word * BITS + PLACE_OF_BIT[lowest_bit % 67]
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


def copy(source: Array, target: Array) -> None:
    np.positive(source, target)  # Under numba, an assignment to a slice would allocate.


@cache
def compiled(search: Any) -> Any:
    """Return a search, by numba if that is there. Nothing allocates, so no counting (_nrt)."""
    numba = numba_with_helpers()
    return search if numba is None else numba.njit(_nrt=False)(search)


@cache
def numba_with_helpers() -> Any:
    try:
        numba = importlib.import_module("numba")
        numba.njit(_nrt=False)(lambda: 0)()
    except Exception as error:  # It may be missing, broken, or without that private option.
        if not isinstance(error, ModuleNotFoundError):
            print(f"note: numba does not work ({type(error).__name__}); going on", file=sys.stderr)
        return None
    register = importlib.import_module("numba.extending").register_jitable(
        _nrt=False, forceinline=True
    )
    for_covers = find_branches, add_a_clique, is_covered, vertex_to_add
    for_conflicts = drop_by_conflicts, pay_by_conflicts, find_conflict, list_reasons
    for_folds = shrink, add_neighbours, vertex_to_branch_on
    for_sets = first, list_common, count_common, only_common_vertex, toggle, copy
    for helper in for_covers + for_conflicts + for_folds + for_sets:
        register(helper)
    return numba


# ======================================================================================
# 9. A graph's file, in DIMACS format
#
# Whatever could be read in two ways is refused, or named in the statement.
# ======================================================================================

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
    graph: EdgeList
    weights: list[Fraction]  # These are the file's, or 1.
    looped: set[int]  # These vertices have a loop, which is no edge of `graph`.
    counts_edges_twice: bool


def read_dimacs(data: bytes) -> GraphFile:
    """Read the text or the binary form. A decimal weight means the nearest double."""
    text, cells = data, None
    length = re.match(rb" *([0-9]+) *\r?\n", data)  # The binary form begins with that of its text.
    if length:
        end_of_text = length.end() + int(length[1])
        text, cells = data[length.end() : end_of_text], data[end_of_text:]
    lines = lines_by_form(text)
    require(len(lines["header"]) == 1, "the graph needs exactly one line 'p edge VERTICES EDGES'")
    n, declared = map(int, lines["header"][0])
    require(n <= MOST_LISTED, f"the graph's file has over {MOST_LISTED:,} vertices")
    edges = [(int(u), int(v)) for u, v in lines["edge"]]
    if cells is not None:
        edges += binary_edges(cells, n)
    given = weights_in(lines, n)

    lowest = 0 if 0 in given or any(0 in edge for edge in edges) else 1
    graph = edge_list([(u - lowest, v - lowest) for u, v in edges if u != v], [1] * n)
    looped = set(indices([u - lowest for u, v in edges if u == v], n).tolist())
    weights = [Fraction(1)] * n
    for vertex, weight in given.items():
        weights[indices([vertex - lowest], n)[0]] = weight

    distinct = len(graph.tails)
    counts_edges_twice = declared not in (len(edges), distinct, distinct + len(looped))
    is_double = declared in (2 * distinct, 2 * distinct + len(looped))
    counts = f"the graph declares {declared:,} edges, and lists {len(edges):,}"
    require(not counts_edges_twice or is_double, counts)
    return GraphFile(graph, weights, looped, counts_edges_twice)


def lines_by_form(data: bytes) -> dict[str, list[list[str]]]:
    """Return the numbers on the lines of each form, as text."""
    found: dict[str, list[list[str]]] = {form: [] for form in LINES}
    for number, line in enumerate(as_text(data).lower().splitlines(), 1):
        words = " ".join(line.split())
        for form, pattern in LINES.items():
            match = pattern.fullmatch(words)
            if match:
                numbers = " ".join(group for group in match.groups() if group)
                found[form].append(numbers.split())
                break
        require(match, f"line {number} of the graph is no line of DIMACS: {line[:40]!a}")
    return found


def binary_edges(cells: bytes, n: int) -> list[tuple[int, int]]:
    """Row i of the lower triangle takes i // 8 + 1 bytes, with the high bit first."""
    lengths = [row // 8 + 1 for row in range(n)]
    require(len(cells) == sum(lengths), f"the graph has {len(cells):,} of {sum(lengths):,} bytes")
    edges, start = [], 0
    for row, length in enumerate(lengths):
        bits = np.unpackbits(np.frombuffer(cells[start : start + length], np.uint8))
        require(not bits[row + 1 :].any(), "the graph has a bit above the diagonal")
        edges += [(row + 1, column + 1) for column in np.flatnonzero(bits).tolist()]
        start += length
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


def compare_with_dimacs(claim: Claim, path: str, subject: str | None) -> tuple[bool, list[str]]:
    """Return whether the file is the complement of the claim's graph, and how it was read."""
    theirs = read_dimacs(read_file(path))
    n = len(claim.signed_weights)
    has_no_weights = claim.signed_weights == [1] * len(theirs.weights)
    has_these_weights = theirs.weights == [float(weight) for weight in claim.signed_weights]
    require(has_no_weights or has_these_weights, "the graph has other vertices or weights")
    keys = [graph.tails * n + graph.heads for graph in (theirs.graph, claim.graph)]
    differing = len(np.setxor1d(*keys))
    if claim.graph.lists_non_edges:
        differing = math.comb(n, 2) - differing
    is_same, is_opposite = differing == 0, differing == math.comb(n, 2)
    require(is_same or is_opposite, "the graph has other edges")

    if subject is not None:
        wants_complement = subject == "omega"
    elif claim.kind == "search":
        wants_complement = claim.problem == "clique"
    else:
        wants_complement = bool(not is_same and claim.content.get("complement", True))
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


# ======================================================================================
# 10. The certificate's file, and the statement
# ======================================================================================

VERSIONS = range(1, 10)
KIND_OF_VERSION = {1: "matrices", 2: "factor", 3: "moments"}  # These do not name their kind.
KINDS = ("program", "squares", "moments", "blocks", "matrices", "factor", "search")
CAVEATS = {
    "rounded": "some numbers of the model were rounded when it was compiled to that program",
    "cuts": "that program has only the cuts that a search found, and the model may have more",
}
"""What a certificate may say of the way from a model to its program, none of which is checked."""
EXPECTATION = re.compile(
    rf" *(alpha|omega|cover|optimum) *(<=|>=|==?) *({DECIMAL}|[-+]?[0-9]+/[0-9]+) *"
)
DIGITS = 15


class Claim(NamedTuple):
    """What a certificate says, before anything is checked."""

    content: dict[str, Any]
    kind: str
    problem: str  # For a search it is `stable_set`, `clique` or `cover`, and else it is empty.
    graph: EdgeList  # It has no vertex if the certificate is about a program alone.
    signed_weights: list[Fraction]

    @property
    def has_graph(self) -> bool:
        return self.kind != "program" or "weights" in self.content


def read_certificate(path: str) -> Claim:
    content = json.loads(read_file(path))
    checksum = content.pop("sha256")
    rest = json.dumps(content, sort_keys=True).encode()
    require(checksum == hashlib.sha256(rest).hexdigest(), "the certificate was changed")
    is_known = content["format"] == "relaxations certificate" and content["version"] in VERSIONS
    require(is_known, "the file has another format, or a later version")
    kind = KIND_OF_VERSION.get(content["version"]) or content["kind"]
    require(kind in KINDS, "its kind is unknown")
    problem = ""
    if kind == "search":
        problem = content["problem"]
        require(problem in ("stable_set", "clique", "cover"), "its problem is unknown")
    claim = Claim(content, kind, problem, edge_list([], []), [])
    if not claim.has_graph:
        return claim
    weights = exact_weights(content["weights"], content.get("places", 0) if problem else 0)
    key = "edges" if "edges" in content else "non_edges"
    graph = edge_list(content[key], weights, lists_non_edges=key == "non_edges")
    return Claim(content, kind, problem, graph, weights)


def claimed(number: Any, if_none: float) -> Any:
    """A claimed bound is a number, a fraction as text, or null for a side that is not claimed."""
    if number is None:
        return if_none
    if isinstance(number, str):
        above, below = number.split("/")
        return Fraction(int(above), int(below))
    return number


def check_claim(proved: Bracket, lower: Any, upper: Any) -> None:
    follows_above = proved.upper <= claimed(upper, math.inf)
    require(follows_above, "the claim does not follow: its upper bound is too low")
    follows_below = claimed(lower, -math.inf) <= proved.lower
    require(follows_below, "the claim does not follow: its lower bound is too high")


def alpha_by_squares(graph: Graph, kind: str, content: dict[str, Any]) -> Bracket:
    squares = read_squares(kind, content, len(graph.weights))
    automorphisms = [] if kind == "moments" else content["automorphisms"]
    return Bracket(Fraction(), squares_bound(graph, squares, automorphisms))


def proved_brackets(claim: Claim, program: Program | None) -> dict[str, Bracket]:
    """Check the claim. Return what it proves of `optimum`, `alpha` and `cover`, as far as it does.

    The entry `unrounded` is the bracket on α, before its rounding to a weight that a set can have.
    """
    content = claim.content
    graph: Any = claim.graph if claim.kind == "search" else claim.graph.as_matrix()
    brackets = {}
    if program is not None:
        brackets["optimum"] = program_bracket(program, content)
        if claim.has_graph and content.get("alpha") is not None:
            brackets["unrounded"] = alpha_by_squares(graph, "squares", content["alpha"])
            check_claim(brackets["unrounded"], None, content["alpha"]["upper"])
    elif claim.kind in ("matrices", "factor"):
        brackets["optimum"] = theta_bracket(graph, claim.kind, content)
        brackets["unrounded"] = Bracket(Fraction(), brackets["optimum"].upper)
    elif claim.kind == "search":
        brackets["unrounded"] = Bracket(*check_search(graph, content["vertices"], content["steps"]))
    else:
        brackets["unrounded"] = alpha_by_squares(graph, claim.kind, content)

    if "unrounded" in brackets:
        unit, total = common_unit(graph.weights), sum(claim.signed_weights)
        alpha = Bracket(brackets["unrounded"].lower, brackets["unrounded"].upper // unit * unit)
        brackets["alpha"] = alpha
        brackets["cover"] = Bracket(total - alpha.upper, total - alpha.lower)
    subject = "cover" if claim.problem == "cover" else "unrounded"
    check_claim(brackets.get("optimum") or brackets[subject], content["lower"], content["upper"])
    return brackets


def outwards(number: Fraction, rounding: str, digits: int = DIGITS) -> str:
    """Write a whole number in full, and round any other in the direction of `decimal`."""
    if number.denominator == 1 and abs(number) < 10**30:
        return str(number)
    context = decimal.Context(prec=digits, rounding=rounding, traps=[])
    return str(context.divide(number.numerator, number.denominator))


def amount(bracket: Bracket, digits: int = DIGITS) -> str:
    sides = {}
    if bracket.lower != -math.inf:
        sides["at least"] = outwards(bracket.lower, decimal.ROUND_FLOOR, digits)
    if bracket.upper != math.inf:
        sides["at most"] = outwards(bracket.upper, decimal.ROUND_CEILING, digits)
    require(sides, "the certificate bounds the optimum on neither side")
    if sides.get("at least") == sides.get("at most"):
        return f"exactly {sides['at least']}"
    return " and ".join(f"{side} {number}" for side, number in sides.items())


def as_claimed(upper: Any, proved: Fraction) -> str:
    """Write a bound as the file has it, unless that decimal is just under what is proved."""
    text = repr(upper)
    if re.fullmatch(DECIMAL, text) and Fraction(text) >= proved:
        return text
    return outwards(proved, decimal.ROUND_CEILING)


def statement_of_a_graph(
    claim: Claim, brackets: dict[str, Bracket], about: str, is_complement: bool
) -> str:
    """Say what is proved of the graph, which for the kind `program` is only a bound on α."""
    content = claim.content
    if claim.kind == "search":
        own = brackets["cover" if claim.problem == "cover" else "alpha"]
        weight = amount(own)
        if own.lower == own.upper and not weight.startswith("exactly"):
            weight = f"as much as the one given, {weight}"
        if claim.problem != "cover":
            what = "clique" if is_complement else "stable set"
            return f"a largest {what} of {about} weighs {weight}"
    if is_complement:
        about = f"the complement of {about}"
    if claim.kind == "search":
        return f"a least vertex cover of {about} weighs {weight}"
    if "alpha" not in brackets:
        return f"nothing about {about}"
    upper = content["alpha"]["upper"] if claim.kind == "program" else content["upper"]
    upper = as_claimed(upper, brackets["unrounded"].upper)
    if claim.kind not in ("matrices", "factor"):
        return f"alpha <= {upper} for {about}"
    name, lower = content["relaxation"], outwards(brackets["optimum"].lower, decimal.ROUND_FLOOR)
    return f"alpha <= {name} <= {upper} for {about}, and {name} >= {lower}"


def statement_of_a_program(claim: Claim, program: Program, own: Bracket, file: str | None) -> str:
    """Say what is proved of the program, and name what is not checked."""
    digits = DIGITS
    if isinstance(claim.content["upper"], str):  # A fraction claims more digits than a double has.
        digits = max(DIGITS, len(claim.content["upper"]) // 2)
    sense = "maximum" if program.sign > 0 else "minimum"
    size = f"{program.variables:,} variables, {program.constraints:,} constraints"
    if file is not None and not claim.has_graph:
        is_exact = compare_with_sdpa(program, file)
        reading = "" if is_exact else ", with each number read as the nearest double"
        return f"the {sense} of {file} ({size}{reading}) is {amount(own, digits)}"
    remarks = [CAVEATS[caveat] for caveat in claim.content["caveats"]]
    if claim.has_graph:
        remarks.insert(0, "it is not checked that the program belongs to the graph")
    text = f"the {sense} of the program in the certificate ({size}) is {amount(own, digits)}"
    return "; ".join([text, *remarks])


def check_files(certificate: str, file: str | None = None, expect: str | None = None) -> str:
    """Return the statement that a certificate proves, or raise an error."""
    expected = None if expect is None else EXPECTATION.fullmatch(expect.lower())
    require(expect is None or expected, "--expect takes a statement such as 'alpha <= 79'")
    subject = expected[1] if expected else None
    claim = read_certificate(certificate)
    program = read_program(claim.content["program"]) if claim.kind == "program" else None

    is_complement = False
    remarks = ["weighted"] if any(weight != 1 for weight in claim.signed_weights) else []
    if file is not None and claim.has_graph:
        is_complement, remarks = compare_with_dimacs(claim, file, subject)
    if claim.problem and claim.content.get("places"):
        remarks.append("with the weights read as decimals")
    brackets = proved_brackets(claim, program)

    statements = []
    if claim.has_graph:
        size = ", ".join([f"{len(claim.signed_weights):,} vertices", *remarks])
        about = f"{file or 'the graph in the certificate'} ({size})"
        statements.append(statement_of_a_graph(claim, brackets, about, is_complement))
    if program is not None:
        statements.append(statement_of_a_program(claim, program, brackets["optimum"], file))
    if expected is not None:
        # With no file, a certificate of cliques is asked about the graph that has those cliques.
        if is_complement or (file is None and claim.problem == "clique"):
            brackets = {"omega": brackets["alpha"]} if "alpha" in brackets else {}
        statements.append(conclusion(brackets, *expected.groups()))
    return "; ".join(statements)


def conclusion(brackets: dict[str, Bracket], subject: str, sign: str, number: str) -> str:
    """Check the statement that was expected, and return it."""
    require(subject in brackets, f"the certificate does not bound {subject}")
    bracket = brackets[subject]
    holds_above = sign == ">=" or bracket.upper <= Fraction(number)
    holds_below = sign == "<=" or bracket.lower >= Fraction(number)
    require(holds_above and holds_below, f"{subject} is only proved to be {amount(bracket)}")
    return f"so {subject} {sign} {number}"


class Arguments(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        sys.exit(f"not proved: {message}\n{self.format_usage()}")


def main() -> None:
    # Exit status 0 must mean a proof, so there is no option for help.
    parser = Arguments(prog="python checker.py", add_help=False)
    parser.add_argument("certificate")
    parser.add_argument("file", nargs="?")
    parser.add_argument("--expect", action="append", default=[], metavar="'alpha <= 79'")
    given = parser.parse_intermixed_args()
    statements = []
    try:
        for expect in given.expect or [None]:
            statements.append(check_files(given.certificate, given.file, expect))
    except Exception as error:  # Whatever goes wrong, nothing is proved.
        sys.exit(f"not proved: {error} ({type(error).__name__})")
    for statement in statements:
        print("proved:", statement)


if __name__ == "__main__":
    main()

"""Schrijver's semidefinite bounds on binary codes, as plain CVXPY problems.

A variable is the density of the triples of codewords of one shape. Two matrices over all words are
semidefinite: R, for triples whose first word is in the code, and R′, for those where it is not. The
Terwilliger algebra splits each into small blocks. These are not normalised, so all data are whole.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import product
from math import comb

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

LARGEST_EXACT = 2**53
Form = Counter
"""A linear function, as the whole coefficient of each shape."""


@cache
def block_coefficient(n: int, k: int, i: int, j: int, t: int) -> int:
    """Return β: entry (i, j) in block k of the matrix of the pairs of words that share t ones."""
    return sum(
        (-1) ** (u - t)
        * comb(u, t)
        * comb(n - 2 * k, u - k)
        * comb(n - k - u, i - u)
        * comb(n - k - u, j - u)
        for u in range(max(t, k), min(i, j) + 1)
    )


class CodeProgram:
    """The coordinates fall into `parts`, and a word is known by its number of ones in each.

    For A(n, d) there is one part. For A(n, d, w), a word is taken relative to a codeword, whose
    ones and zeros are the two parts. It then differs from that in equally many places of each.
    """

    def __init__(self, n: int, d: int, w: int | None = None) -> None:
        if d % 2 or not 0 < d <= n:
            raise ValueError("the distance must be even, and at most the length")
        self.parts = (n,) if w is None else (w, n - w)
        self.sizes = range(min(self.parts) + 1)
        # Some best code of any weights has only even distances.
        self.allowed = {0, *(range(d, n + 1, 2) if w is None else range(d // 2, n + 1))}
        shapes = {self.shape(*triple) for triple in self.triples()} - {None}
        self.columns = {shape: column for column, shape in enumerate(sorted(shapes))}

    def shared(self, i: int, j: int) -> Iterator[tuple[int, ...]]:
        """Yield the numbers of ones that words of the sizes i and j can share in each part."""
        return product(*(range(max(0, i + j - n), min(i, j) + 1) for n in self.parts))

    def triples(self) -> Iterator[tuple[int, int, tuple[int, ...]]]:
        return ((i, j, t) for i, j in product(self.sizes, repeat=2) for t in self.shared(i, j))

    def distance(self, i: int, j: int, t: tuple[int, ...]) -> int:
        return i + j - t[0] - t[-1]

    def shape(self, i: int, j: int, t: tuple[int, ...]) -> tuple[int, ...] | None:
        """Return what permuting the three words keeps, or None if no code has such a triple."""
        sides = sorted([i, j, self.distance(i, j, t)])
        return (*sides, t[0] - t[-1]) if self.allowed.issuperset(sides) else None

    def pair(self, distance: int) -> tuple[int, ...] | None:
        return self.shape(distance, 0, (0,) * len(self.parts))

    def in_code(self, i: int, j: int, t: tuple[int, ...]) -> list[tuple]:
        return [(self.shape(i, j, t), 1)]

    def not_in_code(self, i: int, j: int, t: tuple[int, ...]) -> list[tuple]:
        return [(self.pair(self.distance(i, j, t)), 1), (self.shape(i, j, t), -1)]

    def entry(self, terms: Callable, levels: tuple[int, ...], i: int, j: int) -> Form:
        form = Form()
        for t in self.shared(i, j):
            factor = 1
            for n, k, ones in zip(self.parts, levels, t, strict=True):
                factor *= block_coefficient(n, k, i, j, ones)
            for shape, sign in terms(i, j, t):
                form[shape] += sign * factor
        return form

    def matrix_of(self, forms: Iterable[Form]) -> sp.csr_array:
        """Return a row for each form. A coefficient that a double may not hold is refused."""
        forms = list(forms)
        terms = [
            (a, row, self.columns[shape])
            for row, form in enumerate(forms)
            for shape, a in form.items()
            if a and shape is not None
        ]
        if any(abs(a) > LARGEST_EXACT for a, _, _ in terms):
            raise ValueError(f"at length {sum(self.parts)}, doubles cannot hold the coefficients")
        values, rows, columns = np.array(terms, dtype=np.int64).reshape(-1, 3).T
        return sp.csr_array(
            (values.astype(float), (rows, columns)), (len(forms), len(self.columns))
        )

    def blocks(self) -> Iterator[sp.csr_array]:
        """Yield the entries of each block, split further where it is block diagonal."""
        for levels in product(*(range(n // 2 + 1) for n in self.parts)):
            rows = [
                i
                for i in self.sizes
                if all(k <= i <= n - k for n, k in zip(self.parts, levels, strict=True))
            ]
            for terms in (self.in_code, self.not_in_code) if rows else ():
                entries = self.matrix_of(
                    self.entry(terms, levels, i, j) for i, j in product(rows, rows)
                )
                places = np.arange(len(rows) ** 2).reshape(len(rows), -1)
                is_used = np.diff(entries.indptr)[places] > 0
                component_of = connected_components(is_used)[1]
                for component in np.unique(component_of[is_used.any(axis=1)]):
                    own = component_of == component
                    yield entries[places[np.ix_(own, own)].ravel()]

    def problem(self) -> cp.Problem:
        x = cp.Variable(len(self.columns), nonneg=True)
        words = {i: np.prod([comb(n, i) for n in self.parts], dtype=object) for i in self.sizes}
        size = self.matrix_of([Form({self.pair(i): words[i] for i in self.sizes if self.pair(i)})])
        # No triple is more frequent than one of its pairs.
        under = {(self.pair(i), self.shape(i, j, t)) for i, j, t in self.triples()}
        under = sorted(each for each in under if None not in each and each[0] != each[1])
        constraints = [x[0] == 1, self.matrix_of(Form({a: 1, b: -1}) for a, b in under) @ x >= 0]
        for entries in self.blocks():
            order = round(entries.shape[0] ** 0.5)
            constraints.append(cp.reshape(entries @ x, (order, order), order="C") >> 0)
        return cp.Problem(cp.Maximize(cp.sum(size @ x)), constraints)

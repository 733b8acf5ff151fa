"""Block diagonalisation of the algebra spanned by classes of entries.

The eigenspaces of one random element are grouped into simple components and aligned by a second
(Murota, Kanno, Kojima and Kojima, 2010). Every basis vector lives on one class of vertices, a
*fibre*, so the map from classes to parts is sparse.
"""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from relaxations.sdp.methods.spectral import eigenpairs
from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.sdp.reductions.symmetry.partition import Classes
from relaxations.support.arrays import Floats, Ints
from relaxations.support.budget import Budget, OutOfTimeError

SAME = 1e-9
"""Eigenvalues of a random element this close, relative to its norm, are taken as equal."""
ZERO = 1e-7
JOB = "the block diagonalisation"


class ReducedBlock(MatrixBlock):
    """A block whose variables are classes of the entries of another."""

    def __init__(
        self, whole: MatrixBlock, classes: Classes, rng: np.random.Generator, budget: Budget
    ) -> None:
        self.order = whole.order
        self.whole, self.classes = whole, classes
        self.sizes = np.bincount(classes.of, whole.sizes).astype(float)
        self.rows = whole.rows[classes.representatives]
        self.columns = whole.columns[classes.representatives]
        self._variable_of = classes.of.take(whole.variable_of)
        components, transforms = [], []
        for component in _components(self, rng, budget):
            components.append(component)
            transforms.append(component.transform(self))
        self.part_orders = [component.order for component in components]
        self.part_scales = [component.copies**0.5 for component in components]
        self.transform: sp.csr_array = sp.vstack(transforms, "csr")
        """The isometry from unit coordinates to the parts, flattened and joined."""
        self._transposed = self.transform.T.tocsr()
        ends = np.cumsum(np.square(self.part_orders)).tolist()
        self.places = list(map(slice, [0, *ends], ends))
        self._upper = np.concatenate([
            at.start + np.sort(np.indices((k, k)).reshape(2, -1), axis=0).T @ (k, 1)
            for k, at in zip(self.part_orders, self.places, strict=True)
        ])  # fmt: skip

    @property
    def variable_of(self) -> Ints:
        return self._variable_of

    def split(self, unit: Floats) -> list[Floats]:
        flat = (self.transform @ unit).astype(unit.dtype, copy=False)
        return [flat[at].reshape(k, k) for k, at in zip(self.part_orders, self.places, strict=True)]

    def merge(self, parts: Sequence[Floats]) -> Floats:
        return self._transposed @ np.concatenate([part.ravel() for part in parts])[self._upper]

    def is_faithful(self, rng: np.random.Generator) -> bool:
        """Check on a random element that `split` is an isometry that commutes with squaring."""
        unit = rng.standard_normal(len(self.sizes))
        parts, matrix = self.split(unit), self.matrix(unit / self.root_sizes)
        squares = [part @ part / scale for part, scale in zip(parts, self.part_scales, strict=True)]
        probe = rng.standard_normal(self.order)
        expected = matrix @ (matrix @ probe)
        found = self.matrix(self.merge(squares) / self.root_sizes) @ probe
        return bool(
            la.norm(self.merge(parts) - unit) <= 1e-9 * la.norm(unit)
            and la.norm(found - expected) <= 1e-9 * la.norm(expected)
        )


def diagonalised(whole: MatrixBlock, classes: Classes, budget: Budget) -> ReducedBlock | None:
    """Return the block on these classes, or None if it could not be split faithfully in time."""
    rng = np.random.default_rng(0)
    for _ in range(3):  # A draw with two nearly equal eigenvalues loses accuracy.
        if budget.is_over():
            break
        with suppress(la.LinAlgError, OutOfTimeError):
            if (block := ReducedBlock(whole, classes, rng, budget)).is_faithful(rng):
                return block
    return None


class _Component(NamedTuple):
    """A simple component: its entries are combinations of `units`, each copies×copies."""

    vectors: Floats
    """vectors[i, s] is row i of the basis of the s-th eigenspace on i's fibre."""
    position: Ints
    """position[i, s] numbers that eigenspace within the component, or is −1."""
    units: Floats
    """The identity alone for real type, with 1 or 3 skew matrices for complex or quaternion."""
    small_units: Floats
    """The units restricted to one irreducible subspace."""

    @property
    def order(self) -> int:
        return (int(self.position.max()) + 1) * self.small_units.shape[1]

    @property
    def copies(self) -> int:
        return self.units.shape[1] // self.small_units.shape[1]

    def transform(self, block: MatrixBlock) -> sp.csr_array:
        """Return the matrix whose column k is this part of class k's unit element.

        Matrix units lie in the algebra, so one entry of each class determines them.
        """
        p, q = self.position[block.rows], self.position[block.columns]
        live = np.flatnonzero((p[:, 0] >= 0) & (q[:, 0] >= 0))
        left, right = self.vectors[block.rows[live]], self.vectors[block.columns[live]]
        coordinates = np.array([left @ unit @ right.transpose(0, 2, 1) for unit in self.units])
        values = np.einsum("ukst,uab->kstab", coordinates, self.small_units)
        width, dimension = self.small_units.shape[1], self.units.shape[1]
        k, s, t, a, b = np.nonzero(np.abs(values) > 1e-15)
        variables = live[k]
        rows, columns = p[variables, s] * width + a, q[variables, t] * width + b
        half = (
            values[k, s, t, a, b] * block.root_sizes[variables] * self.copies**0.5 / dimension / 2
        )
        places = np.concatenate([rows * self.order + columns, columns * self.order + rows])
        return sp.csr_array(
            (np.tile(half, 2), (places, np.tile(variables, 2))),
            shape=(self.order**2, len(block.sizes)),
        )


def _components(
    block: MatrixBlock, rng: np.random.Generator, budget: Budget
) -> Iterator[_Component]:
    by_fibre = np.argsort(block.diagonal, kind="stable")
    edges = [0, *(np.flatnonzero(np.diff(block.diagonal[by_fibre])) + 1).tolist(), block.order]
    fibres = list(map(slice, edges, edges[1:]))
    variable_of = block.variable_of[np.ix_(by_fibre, by_fibre)]
    first = rng.standard_normal(len(block.sizes)) / block.root_sizes

    # The first element's diagonal blocks give the eigenspaces, as runs of columns.
    bases, starts, fibre_of = [], [], []
    for index, fibre in enumerate(fibres):
        budget.raise_if_over(JOB)
        values, basis = eigenpairs(first.take(variable_of[fibre, fibre]))
        is_new = np.diff(values, prepend=-np.inf) > SAME * np.abs(values).max()
        bases.append(basis)
        starts += (fibre.start + np.flatnonzero(is_new)).tolist()
        fibre_of += [index] * int(is_new.sum())
    spaces = list(map(slice, starts, [*starts[1:], block.order]))

    def random_element() -> Floats:
        return (rng.standard_normal(len(block.sizes)) / block.root_sizes).take(variable_of)

    @cache
    def element(_number: int) -> Floats:
        """Return one of a series of random elements, which all components share."""
        return random_element()

    def basis_of(member: int) -> Floats:
        fibre, space = fibres[fibre_of[member]], spaces[member]
        return bases[fibre_of[member]][:, space.start - fibre.start : space.stop - fibre.start]

    # A second element, in that basis, links the eigenspaces of each component.
    links = random_element()
    for _ in range(2):
        budget.raise_if_over(JOB)
        for fibre, basis in zip(fibres, bases, strict=True):
            links[fibre] = basis.T @ links[fibre]
        links = np.ascontiguousarray(links.T)
    strength = np.add.reduceat(np.add.reduceat(links**2, starts, axis=1), starts, axis=0)
    count, label = connected_components(sp.csr_array(strength > ZERO**2), directed=False)

    for members in (np.flatnonzero(label == index) for index in range(count)):
        budget.raise_if_over(JOB)
        inner = strength[np.ix_(members, members)] + np.diag(np.full(len(members), np.inf))
        root = spaces[members[inner.min(axis=1).argmax()]]
        turns = [_rotation(links, spaces[member], root) for member in members]
        slots = np.bincount([fibre_of[member] for member in members]).max()
        vectors = np.zeros((block.order, slots, len(turns[0])))
        position = np.full((block.order, slots), -1)
        for number, (member, turn) in enumerate(zip(members, turns, strict=True)):
            vertices = by_fibre[fibres[fibre_of[member]]]
            slot = int((position[vertices[0]] >= 0).sum())
            vectors[vertices, slot] = basis_of(int(member)) @ turn
            position[vertices, slot] = number
        units: Floats = np.eye(len(turns[0]))[None]
        if len(members) > 1 and len(turns[0]) % 2 == 0:
            between = fibres[fibre_of[members[0]]], fibres[fibre_of[members[1]]]
            left, right = (basis_of(members[k]) @ turns[k] for k in (0, 1))
            units = _units(left.T @ element(k)[between] @ right for k in itertools.count(1))
        yield _Component(vectors, position, units, _restricted(units))


def _rotation(links: Floats, space: slice, root: slice) -> Floats:
    """Return the change of basis after which a space's link to the root is a multiple of I."""
    link = links[space, root]
    if link.shape[0] != link.shape[1] or not (space == root or link.any()):
        raise la.LinAlgError("the random elements were not generic")
    return np.eye(len(link)) if space == root else link * (len(link) ** 0.5 / la.norm(link))


def _units(links: Iterator[Floats]) -> Floats:
    """Return an orthogonal basis of the matrices that link two eigenspaces, from random ones."""
    units: list[Floats] = []
    for link in links:
        dimension = len(link)
        units = units or [np.eye(dimension)]
        rest = link - sum(unit * (np.vdot(unit, link) / dimension) for unit in units)
        if la.norm(rest) <= 100 * ZERO * la.norm(link) or len(units) > dimension:
            break
        units.append(rest * (dimension**0.5 / la.norm(rest)))
    return np.array(units)


def _restricted(units: Floats) -> Floats:
    """Restrict the units to the invariant subspace that the first basis vector generates."""
    basis, dimension = units[0][:, :1], 0
    while basis.shape[1] > dimension and len(units) > 1:
        dimension, basis = basis.shape[1], la.orth(np.hstack(list(units @ basis)), rcond=1e-6)
    return basis.T @ units @ basis

"""A program restated on its face, with the map of its solutions back."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.blocks import Block, PackedBlock, packed_blocks
from relaxations.sdp.program.program import rearranged, rounded_rows
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.reductions.faces.equations import (
    Equations,
    RemainderError,
    TooMuchWorkError,
    forms_of,
)
from relaxations.sdp.reductions.faces.exact_product import exact_product
from relaxations.sdp.reductions.faces.exposing import Exposure
from relaxations.sdp.reductions.faces.search import FaceSearch, NullVectors, rows_that_look_rounded
from relaxations.sdp.reductions.faces.substitution import find_substitution
from relaxations.sdp.reductions.faces.tight_rows import negated_pairs
from relaxations.support.arrays import Bools, Floats, Ints, all_but
from relaxations.support.budget import Budget

LEFT_OUT = (
    "an equation follows from the others but for the last bits of its numbers, so it was left "
    "out; type it with whole numbers"
)
DECLINED = (
    "some constraints cancel but for the last bits of their numbers, so no face was drawn from "
    "them; type them with whole numbers"
)


@dataclass(frozen=True)
class Face:
    """Conic data with the same feasible points and objective as `original`, in exact arithmetic.

    The equations of `data` are independent, and its blocks may be smaller. Only if it `is_wider`
    may it have more feasible points.
    """

    original: ConicData
    data: ConicData
    sources: Ints | None = None
    """The original constraint behind each of those of `data`, or −1. None means no change."""
    expansion: sp.csr_array | None = None
    """If variables were eliminated, the matrix that takes (x, 1) to the original (x, 1)."""
    has_shrunk: bool = False
    has_new_equations: bool = False
    """If so, the multipliers on the face are no feasible point of the original dual program."""
    row_of: Ints | None = None
    """If equal entries were then tied, the row of `data` that stands for each constraint."""
    is_wider: bool = False
    """Whether equations were left out that the others imply but for rounding.

    Taken to the last bit they might cut off the optimum, so a point proves nothing.
    """
    has_met_remainder: bool = False
    kept: Ints | None = None
    """If variables were eliminated, those that are left."""
    null_vectors: tuple[NullVectors, ...] = ()
    """Those by which the original blocks have shrunk. A certificate needs them."""

    def kept_rows(self, number: int) -> Ints:
        """Return the rows that are left of an original matrix."""
        assert self.sources is not None
        entries = self.sources[self.data.starts[number] + self.data.blocks[number].diagonal]
        places = entries[entries >= 0] - self.original.starts[number]
        return self.original.blocks[number].rows[places].astype(np.intp)

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        """Map a bracket on the minimum of `data` to one on that of `original`."""
        return lower, math.inf if self.is_wider else upper

    @property
    def why_no_point(self) -> str | None:
        """The likely reason, if rounded data keep a point from being proved feasible."""
        return LEFT_OUT if self.is_wider else DECLINED if self.has_met_remainder else None

    @property
    def reductions(self) -> tuple[str, ...]:
        return ("facial reduction",) * self.has_shrunk + ("symmetry",) * (self.row_of is not None)

    def expand(self, x: Floats, y: Floats, is_ray: bool = False) -> tuple[Floats, Floats]:
        """Return the original variables and multipliers. A dropped constraint's multiplier is 0."""
        if self.row_of is not None:
            y = y[self.row_of]
        if self.sources is None:
            return x, y
        multipliers = np.zeros(len(self.original.b))
        multipliers[self.sources[self.sources >= 0]] = y[self.sources >= 0]
        if self.expansion is not None:
            x = (self.expansion @ np.append(x, 0.0 if is_ray else 1.0))[:-1]
        return x, multipliers

    def followed_by(self, inner: "Face") -> "Face":
        """Join this step, which has new equations, to the face that was found in its data."""
        assert self.sources is not None
        if inner.sources is None:
            return replace(self, has_met_remainder=inner.has_met_remainder)
        expansion, kept = inner.expansion, inner.kept
        if self.expansion is not None and self.kept is not None:
            expansion = self.expansion if expansion is None else self.expansion @ expansion
            kept = self.kept if kept is None else self.kept[kept]
        inner_vectors = [
            each.on_rows(self.kept_rows(each.block), self.original.blocks[each.block].order)
            for each in inner.null_vectors
        ]
        return replace(
            inner,
            null_vectors=(*self.null_vectors, *inner_vectors),
            original=self.original,
            sources=np.append(self.sources, -1)[inner.sources],
            expansion=expansion,
            kept=kept,
            has_shrunk=self.has_shrunk or inner.has_shrunk,
            has_new_equations=True,
        )

    def restrict(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return what is left of the original variables and multipliers, before any tying."""
        if self.sources is None:
            return x, y
        return x if self.kept is None else x[self.kept], np.append(y, 0.0)[self.sources]

    def whole_matrix(self, entries: Floats) -> Floats:
        """Return the multiplier of a program's one block, with zeros in the removed rows."""
        y = np.append(np.zeros(self.data.linear), entries)
        multipliers = self.expand(np.zeros(len(self.data.c)), y)[1]
        return PackedBlock(self.original.blocks[0].order).matrix(
            multipliers[self.original.linear :]
        )


def find_face(data: ConicData, budget: Budget, fixes_variables: bool = False) -> Face:
    """Return the program on the smallest face that is found, which may be the program as it is.

    `StandardForm` itself fixes the variables that must be 0. Others can ask for that here.
    """
    if (first := _with_pairs_joined(data) or _substituted(data, budget)) is not None:
        return first.followed_by(find_face(first.data, budget, fixes_variables))
    return _searched(data, budget, fixes_variables)


def _searched(data: ConicData, budget: Budget, fixes_variables: bool) -> Face:
    try:
        return _face(data, data.is_rounded, budget, fixes_variables)
    except RemainderError:
        is_doubtful = data.is_rounded | rows_that_look_rounded(data)
        return replace(_face(data, is_doubtful, budget, fixes_variables), has_met_remainder=True)


def exposed_face(data: ConicData, exposure: Exposure, budget: Budget) -> Face | None:
    """Return the program on the face that a solution suggests, or None if that is not proved."""
    try:
        if not FaceSearch(data, data.is_rounded, budget).proves(exposure):
            return None
        if len(exposure.inequalities) == 0 and (
            first := _substituted(data, budget, exposure.vectors.get(0))
        ):
            proved = first.null_vectors[0]._replace(weights=exposure.weights.get(0))
            first = replace(first, null_vectors=(proved,))
            return first.followed_by(_searched(first.data, budget, False))
        face = _face(data, data.is_rounded, budget, False, exposure)
    except (RemainderError, TooMuchWorkError, OverflowError):
        return None
    return face if face.has_new_equations or face.has_shrunk else None


def _with_pairs_joined(data: ConicData) -> Face | None:
    """Write each pair of inequalities g ≥ 0 and −g ≥ 0 as an equation. Bounds stay as they are."""
    is_candidate = (np.diff(data.A.indptr) > 1) & ~data.is_rounded
    own = data.zero + np.flatnonzero(is_candidate[data.zero : data.linear])
    if len(own) < 2:
        return None
    pairs = negated_pairs(data.slack_rows(own))
    if (count := len(pairs[0])) == 0:
        return None
    others = all_but(own[np.concatenate(pairs)], len(data.b))
    rows = np.insert(others, data.zero, own[pairs[0]])
    cones = {"zero": data.zero + count, "nonneg": data.nonneg - 2 * count}
    radius = rearranged(data.radius, rows, np.arange(len(data.c)))
    joined = ConicData(
        data.c, data.A[rows], data.b[rows], data.offset, **cones, blocks=data.blocks, radius=radius
    )
    return Face(data, joined, rows, has_new_equations=True)


def _substituted(data: ConicData, budget: Budget, proved: Floats | None = None) -> Face | None:
    if (found := find_substitution(data, budget, proved)) is None:
        return None
    (block,), smaller = data.blocks, PackedBlock(len(found.rows))
    assert isinstance(block, PackedBlock)
    entries = block.variable_of[found.rows[smaller.rows], found.rows[smaller.columns]]
    rows: Ints = np.append(np.arange(data.linear), data.linear + entries)
    slacks = data.slack_rows(rows)
    slacks = sp.vstack([slacks, sp.csr_array(np.append(data.c, data.offset)[None])], format="csr")
    if (slacks := _expanded(slacks, found.expansion, found.variables)) is None:
        return None
    radius = rearranged(data.radius, rows, np.arange(len(data.c)))
    restated, kept = _from_slacks(
        slacks, radius, found.expansion, data.zero, data.nonneg, [smaller]
    )
    face = Face(data, restated, rows[kept], found.expansion, True, True, kept=found.variables[:-1])
    return replace(face, null_vectors=(NullVectors(0, found.null_vectors),))


def _face(
    data: ConicData,
    is_doubtful: Bools,
    budget: Budget,
    fixes_variables: bool,
    exposure: Exposure | None = None,
) -> Face:
    search = FaceSearch(data, is_doubtful, budget)
    try:
        with np.errstate(all="raise", under="ignore"):
            search.run(exposure)
            left_out = search.nearly_implied(search.doubtful[search.doubtful < data.zero])
    except (TooMuchWorkError, OverflowError, FloatingPointError):
        return Face(data, data)
    has_shrunk = any(len(cone.rows) < data.blocks[k].order for k, cone in search.cones.items())
    doubtful = np.setdiff1d(search.doubtful, left_out)
    equations = np.union1d(search.equations, doubtful[doubtful < data.zero]).astype(int)
    inequalities = np.union1d(search.inequalities, doubtful[doubtful >= data.zero])
    dropped = all_but(np.append(equations, inequalities), data.linear)
    # A repeated bound does no harm, and plain infeasibility is better shown by a ray.
    is_slight = not (fixes_variables or search.has_found_hidden_equations)
    is_slight &= bool((np.diff(data.A.indptr)[dropped] <= 1).all())
    if not has_shrunk and (search.is_infeasible or (is_slight and len(left_out) == 0)):
        return Face(data, data)
    face = _restated(data, search, equations, inequalities, has_shrunk)
    return replace(face, is_wider=len(left_out) > 0)


def _restated(
    data: ConicData, search: FaceSearch, equations: Ints, inequalities: Ints, has_shrunk: bool
) -> Face:
    # Two more constraints are at hand: the constant 1, and the objective.
    one, objective = search.slacks.shape[0], search.slacks.shape[0] + 1
    extra = np.array([np.eye(1, search.one + 1, search.one)[0], np.append(data.c, data.offset)])
    slacks = sp.vstack([search.slacks, sp.csr_array(extra)], format="csr")
    blocks, starts = list(data.blocks), data.starts.tolist()
    entries: list[Ints] = list(map(np.arange, starts, starts[1:]))
    # A block with no row left becomes the constant matrix [1], which keeps the blocks' numbers.
    tables = {
        k: c.constraints if len(c.rows) else np.array([[one]]) for k, c in search.cones.items()
    }
    for k, block in zip(tables, packed_blocks(list(map(len, tables.values()))), strict=True):
        blocks[k], entries[k] = block, tables[k][block.rows, block.columns]
    contradiction = np.full(int(search.is_infeasible), one)  # This is the equation 1 = 0.
    rows = np.concatenate([contradiction, equations, inequalities, *entries])
    sources = np.where(rows < len(data.b), rows, -1)
    zero = len(contradiction) + len(equations)

    slacks, expansion, variables = slacks[np.append(rows, objective)], None, None
    radius = rearranged(data.radius, sources, np.arange(search.one))
    if has_shrunk and not search.is_infeasible:
        is_sure = ~np.isin(rows[:zero], search.doubtful)
        slacks, expansion, variables = _without_leftovers(slacks, is_sure, search)
    restated, kept = _from_slacks(slacks, radius, expansion, zero, len(inequalities), blocks)
    has_new_equations = search.is_infeasible or max(search.equations, default=0) >= len(data.b)
    changes = sources[kept], expansion, has_shrunk, has_new_equations
    return Face(data, restated, *changes, kept=variables, null_vectors=tuple(search.null_vectors))


def _from_slacks(
    slacks: sp.csr_array,
    radius: sp.csr_array | None,
    expansion: sp.csr_array | None,
    zero: int,
    nonneg: int,
    blocks: list[Block],
) -> tuple[ConicData, Ints]:
    """Return the data of some constraints and an objective, and the rows that are not 0 = 0."""
    if radius is not None and expansion is not None:
        radius = 2 * sp.csr_array(radius @ abs(expansion))  # The factor covers this rounding.
    is_kept = (np.diff(slacks.indptr)[:-1] > 0) | rounded_rows(radius, slacks.shape[0] - 1)
    is_kept[zero:] = True
    zero -= int((~is_kept).sum())
    kept = np.flatnonzero(is_kept)
    A, b = sp.csr_array(-slacks[kept][:, :-1]), slacks[kept][:, [-1]].toarray().ravel()
    A.sort_indices()
    gains = slacks[[-1]].toarray().ravel()
    radius = rearranged(radius, kept, np.arange(A.shape[1]))
    return ConicData(gains[:-1], A, b, gains[-1], zero, nonneg, tuple(blocks), radius), kept


def _without_leftovers(
    slacks: sp.csr_array, is_sure: Bools, search: FaceSearch
) -> tuple[sp.csr_array, sp.csr_array | None, Ints | None]:
    """Eliminate the variables that are now in no cone and no inequality, if that is exact.

    They were the entries of the removed rows. As free scalars they would rule out the interior
    point method, and slow the others. The equations come first, and only the sure ones are used.
    """
    zero = len(is_sure)
    is_leftover = np.ones(search.one + 1, dtype=bool)
    is_leftover[slacks[zero:-1].indices] = is_leftover[search.one] = False
    solutions = Equations(lambda k: 0 if is_leftover[k] else None, search.most_work)
    defining = np.flatnonzero((abs(slacks[:zero].sign()) @ is_leftover > 0) & is_sure)
    leftovers = int(is_leftover.sum())
    try:
        shortest_first = defining[np.argsort(np.diff(slacks.indptr)[defining], kind="stable")]
        for form in forms_of(slacks, shortest_first):
            solutions.add(form)
            if len(solutions.solved) == leftovers:
                break
        forms = solutions.resolved()
    except TooMuchWorkError:
        return slacks, None, None
    terms = [(pivot, k, a) for pivot, form in forms.items() for k, a in form.items()]
    if not forms or any(not -(2**16) < a < 2**16 or a * 256 % 1 for _, _, a in terms):
        return slacks, None, None
    kept = np.setdiff1d(np.arange(search.one + 1), list(forms))
    terms += [(variable, variable, 1) for variable in kept.tolist()]
    pivots, variables, coefficients = zip(*terms, strict=True)
    shape = (search.one + 1,) * 2
    expansion = sp.csr_array((np.array(coefficients, float), (pivots, variables)), shape)[:, kept]
    if (expanded := _expanded(slacks, expansion, kept)) is None:
        return slacks, None, None
    return expanded, expansion, kept[:-1]


def _expanded(slacks: sp.csr_array, expansion: sp.csr_array, kept: Ints) -> sp.csr_array | None:
    """Return slacks·expansion, if that is exact. A row of kept variables may have any numbers."""
    is_eliminated = np.ones(slacks.shape[1])
    is_eliminated[kept] = 0
    is_changed = abs(slacks.sign()) @ is_eliminated > 0
    changed, unchanged = np.flatnonzero(is_changed), np.flatnonzero(~is_changed)
    if (product := exact_product(slacks[changed], expansion)) is None:
        return None
    both = sp.vstack([product, slacks[unchanged][:, kept]], format="csr")
    return both[np.argsort(np.concatenate([changed, unchanged]))]

"""Finds the face of the cone that holds a program's feasible set, in exact arithmetic.

If the equations force vᵀXv = 0 on a block X ⪰ 0, then Xv = 0. With those equations added, one row
of X follows from the others, and X ⪰ 0 holds exactly when it does without that row and column. So
the block shrinks and the feasible set stays the same. The new equations may force more such
vectors, so this goes on in rounds.

Every constraint is a row of the matrix [−A | b], whose product with (x, 1) is its slack.

A face jumps when the data move in their last bit. So the search draws no conclusion from a
*doubtful* constraint, whose data may have been rounded.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import compress
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.reductions.faces.equations import (
    Equations,
    Form,
    TooMuchWorkError,
    are_opposed,
    form_of,
    forms_of,
    work_for,
)
from relaxations.sdp.reductions.faces.exact_product import exact_product
from relaxations.sdp.reductions.faces.exposing import Exposure, can_cancel
from relaxations.sdp.reductions.faces.null_vectors import (
    NEGLIGIBLE,
    Entries,
    guesses,
    seem_degenerate,
    suggested_vectors,
)
from relaxations.sdp.reductions.faces.tight_rows import summed_to_zero
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.budget import Budget
from relaxations.support.mantissas import look_rounded

MANY_BLOCKS = 20
RESTART_RATIO = 10
"""If an equation is this many times as long as the new ones, the elimination starts afresh. It
would fill them all in, and they often imply it."""
MOST_NEW_COEFFICIENTS = 2_000_000
"""A face whose equations Xv = 0 would have more is not taken."""


@dataclass
class Cone:
    """What is left of one block."""

    constraints: Ints
    """The square table of the constraint that is each entry."""
    rows: Ints
    """The rows of the original block that these are."""
    number: int


class NullVectors(NamedTuple):
    """Rows v for which a block has Xv = 0 at every feasible point."""

    block: int
    vectors: sp.csr_array
    weights: Floats | None = None
    """If a solution showed them, about the S for which the equations force S•VXVᵀ = 0."""

    def on_rows(self, rows: Ints, order: int) -> "NullVectors":
        """Return them for a larger block, of which these are some rows."""
        V = self.vectors
        wider = sp.csr_array((V.data, rows[V.indices], V.indptr), (V.shape[0], order))
        return self._replace(vectors=wider)


def _preference(cone: Cone, is_constant: Bools) -> Ints:
    """List a block's rows, beginning with those that are best removed.

    The bounds on a lift's entries come from its constant corner, so that row goes last.
    """
    return np.lexsort((-cone.rows, is_constant[np.diagonal(cone.constraints)]))


def rows_that_look_rounded(data: ConicData) -> Bools:
    """Return the constraints with a number such as 0.1. In a·x_k = 0 only its sign counts."""
    lengths = np.diff(data.A.indptr)
    rows = np.arange(len(lengths)).repeat(lengths)[look_rounded(data.A.data)]
    has_long_number = (np.bincount(rows, minlength=len(lengths)) > 0) | look_rounded(data.b)
    says_only_a_sign = (lengths == 1) & (data.b == 0) & (np.arange(len(lengths)) < data.linear)
    return has_long_number & ~says_only_a_sign


class FaceSearch:
    """After `run`, the constraints that are left are `equations`, `inequalities` and `cones`.

    To them come the doubtful ones, of which the linear rows are in `doubtful`.
    """

    def __init__(self, data: ConicData, is_doubtful: Bools, budget: Budget) -> None:
        self._budget = budget
        self.slacks = data.slack_rows()
        """The original constraints, and then the equations that were added."""
        self.one = len(data.c)
        """The variable that stands for the constant 1."""
        self.equations: list[int] = []
        self.doubtful = np.flatnonzero(is_doubtful[: data.linear])
        self.inequalities = data.zero + np.flatnonzero(~is_doubtful[data.zero : data.linear])
        starts = data.starts
        doubtful_blocks = set(np.searchsorted(starts, np.flatnonzero(is_doubtful), "right") - 1)
        blocks = {k: block for k, block in enumerate(data.blocks) if k not in doubtful_blocks}
        self.cones = {
            number: Cone(starts[number] + block.variable_of, np.arange(block.order), number)
            for number, block in blocks.items()
            if isinstance(block, MatrixBlock)
        }
        """The matrices by their blocks' numbers."""
        self._second_order = {
            number: (starts[number], starts[number + 1] - 1)
            for number in blocks
            if number not in self.cones
        }
        """The constraints that are a and b in each of the other cones, a·b ≥ ‖x‖²."""
        self._flattened: set[int] = set()
        self._orders = [block.order for block in data.blocks]
        self.null_vectors: list[NullVectors] = []
        """Those by which the matrices have shrunk."""
        self.is_infeasible = False
        self.has_found_hidden_equations = False
        """Whether some inequalities must be tight for a reason that no single row shows."""
        self.most_work = work_for(self.slacks)
        self._uses = np.bincount(self.slacks.indices, minlength=self.one + 1).tolist()
        self._may_be_rounded = bool((rows_that_look_rounded(data) & ~is_doubtful).any())
        self._implied = self._no_equations()
        self._rng = np.random.default_rng(0)
        self._own_equations = own = np.flatnonzero(~is_doubtful[: data.zero])
        self._long_equations = self.slacks[own[np.diff(self.slacks.indptr)[own] > 2]]

    def run(self, proved: Exposure | None = None) -> None:
        """Search from the data, within the face of an exposure if one has been proved."""
        self._take_equations(self._without_zero_variables(self._own_equations))
        if proved is not None:
            self._add_equations(self._on_exposed_face(proved))
        while not self.is_infeasible and not self._budget.is_over():
            values, other_values, is_constant = self._seem_constant()
            self._drop_constant_inequalities(is_constant)
            forced = [self._forced_to_vanish(), self._forced_to_be_tight()]
            forced.append(self._opposed_in_pairs(values, other_values))
            forced += self._flatten_second_order(values)
            for cone in self._cones_to_examine(values):
                if not self._budget.is_over():
                    forced += self._shrink(cone, values, is_constant)
            if not (new := [rows for rows in forced if rows is not None]):
                return
            self._add_equations(new)

    def _add_equations(self, new: list[sp.csr_array]) -> None:
        first = self.slacks.shape[0]
        self.slacks = sp.vstack([self.slacks, *new], format="csr")
        self._take_equations(self._without_repeats(np.arange(first, self.slacks.shape[0])))

    def proves(self, exposure: Exposure) -> bool:
        """Whether the equations imply that a sum of its terms is 0. Call this in place of `run`."""
        self._take_equations(self._without_zero_variables(self._own_equations))
        ends = np.ravel(list(self._second_order.values()))
        are_sure = np.isin(exposure.inequalities, np.append(self.inequalities, ends)).all()
        if not (are_sure and exposure.vectors.keys() <= self.cones.keys()):
            return False
        rows = [self.slacks[exposure.inequalities]]
        for number, V in exposure.vectors.items():
            a, b = np.triu_indices(len(V))
            pairs = sp.kron(sp.csr_array(V), sp.csr_array(V), format="csr")[a * len(V) + b]
            entries = self.slacks[self.cones[number].constraints.ravel()]
            if (products := exact_product(pairs, entries)) is None:
                return False
            rows.append(products)
        terms = sp.vstack(rows, format="csr")
        self._implied.allow(work := work_for(terms) + self.most_work)
        forms = list(map(self._implied.reduced, forms_of(terms, np.arange(terms.shape[0]))))
        weights = [*exposure.multipliers.reshape(-1, 1, 1), *exposure.weights.values()]
        return can_cancel(forms, weights, work)

    def _on_exposed_face(self, exposure: Exposure) -> list[sp.csr_array]:
        """Remove what a proved exposure makes redundant, and return the new equations."""
        self.has_found_hidden_equations = True
        self.inequalities = np.setdiff1d(self.inequalities, exposure.inequalities)
        new, is_constant = [self.slacks[exposure.inequalities]], self._seem_constant()[-1]
        for number, V in exposure.vectors.items():
            cone = self.cones[number]
            preference, weights = _preference(cone, is_constant), exposure.weights[number]
            new += self._without_null_rows(cone, sp.csr_array(V), preference, weights)
        return new

    def _seem_constant(self) -> tuple[Floats, Floats, Bools]:
        """Return the slacks at two random points, and where those agree."""
        values, other_values = self._at_a_random_point(), self._at_a_random_point()
        return values, other_values, np.isclose(values, other_values, NEGLIGIBLE, NEGLIGIBLE)

    def nearly_implied(self, rows: Ints) -> Ints:
        """Return those of some equations that the others imply, but for the last bits."""
        point = self._random_point()
        slacks = self.slacks[rows]
        seem_to_hold = np.abs(slacks @ point) <= NEGLIGIBLE * (abs(slacks) @ (np.abs(point) + 1))
        implied = []
        with suppress(TooMuchWorkError):
            for row, form in self._forms(rows[seem_to_hold]):
                if not self._implied.reduced(form, drops_remainders=True):
                    implied.append(row)
        return np.array(implied, dtype=np.intp)

    def _no_equations(self) -> Equations:
        return Equations(self._pivot_rank, self.most_work, self._may_be_rounded)

    def _forms(self, rows: Ints) -> Iterator[tuple[int, Form]]:
        """Yield constraints for elimination with their numbers, until the time limit comes."""
        for numbered in zip(rows.tolist(), forms_of(self.slacks, rows), strict=True):
            if self._budget.is_over():
                raise TooMuchWorkError
            yield numbered

    def _pivot_rank(self, variable: int) -> float | None:
        """A variable that is in few constraints causes little fill as a pivot."""
        return None if variable == self.one else self._uses[variable] - variable / self.one

    def _at_a_random_point(self) -> Floats:
        """Return the slack of every constraint, at a point that meets the equations."""
        return self.slacks @ self._random_point()

    def _random_point(self) -> Floats:
        return self._implied.completed(np.append(self._rng.uniform(1, 2, self.one), 1.0))

    def _without_zero_variables(self, rows: Ints) -> Ints:
        """Take the equations x_k = 0 all at once, as there may be very many. Return the others."""
        variables = self._only_variables(rows)
        is_zero = variables != self.one
        self._zeros, first = np.unique(variables[is_zero], return_index=True)
        self._implied.set_to_zero(self._zeros)
        self.equations += rows[is_zero][first].tolist()
        return rows[~is_zero]

    def _without_repeats(self, rows: Ints) -> Ints:
        """Return the rows that are not plus or minus an equation that is already there."""
        if not self.equations:
            return rows
        keys = self.slacks @ self._rng.uniform(1, 2, self.one + 1)
        known = np.array(self.equations)[np.argsort(np.abs(keys[self.equations]))]
        least = np.abs(keys[rows]) * (1 - NEGLIGIBLE)
        twins = known[np.searchsorted(np.abs(keys[known]), least).clip(max=len(known) - 1)]
        # Only rows of one length are compared, or a long equation would be copied for each row.
        lengths = np.diff(self.slacks.indptr)
        is_repeat = lengths[rows] == lengths[twins]
        suspects, twins = rows[is_repeat], twins[is_repeat]
        signs = np.where(keys[suspects] * keys[twins] < 0, -1.0, 1.0)
        differences = self.slacks[suspects] - sp.diags_array(signs) @ self.slacks[twins]
        is_repeat[is_repeat] = abs(differences).sum(axis=1) == 0
        return rows[~is_repeat]

    def _only_variables(self, rows: Ints) -> Ints:
        """Return the variable of each constraint that has one term, and `one` for the others."""
        starts, variables = self.slacks.indptr, np.full(len(rows), self.one)
        is_single = starts[rows + 1] - starts[rows] == 1
        is_single[is_single] = self.slacks.data[starts[rows[is_single]]] != 0
        variables[is_single] = self.slacks.indices[starts[rows[is_single]]]
        return variables

    def _take_equations(self, rows: Ints) -> None:
        """Keep those that the earlier ones do not imply. Short ones go first, to limit the fill."""
        all_lengths = np.diff(self.slacks.indptr)
        longest_new = all_lengths[rows].max(initial=0)
        if all_lengths[self.equations].max(initial=0) > RESTART_RATIO * longest_new > 0:
            rows, self.equations = np.append(self.equations, rows), []
            self._implied = self._no_equations()
            rows = self._without_zero_variables(rows)
        lengths = all_lengths[rows]
        shortest_first = rows[lengths > 0][np.argsort(lengths[lengths > 0], kind="stable")]
        for row, form in self._forms(shortest_first):
            left_over = self._implied.add(form)
            if left_over is None:
                self.equations.append(row)
            elif left_over:  # It says that a non-zero constant is 0.
                self.is_infeasible = True

    def _drop_constant_inequalities(self, seems_constant: Bools) -> None:
        is_on_zero = np.isin(self._only_variables(self.inequalities), self._zeros)
        self.inequalities, constant = self.inequalities[~is_on_zero], []
        for row, form in self._forms(self.inequalities[seems_constant[self.inequalities]]):
            if (left_over := self._implied.reduced(form)).keys() <= {self.one}:
                constant.append(row)
                self.is_infeasible |= left_over.get(self.one, 0) < 0
        self.inequalities = self.inequalities[~np.isin(self.inequalities, constant)]

    def _forced_to_vanish(self) -> sp.csr_array | None:
        """Return x_k = 0 for the variables of each sum of nonnegative terms that is at most 0."""
        diagonals = [np.diagonal(cone.constraints) for cone in self.cones.values()]
        signed = np.concatenate([self.inequalities, *diagonals, *self._second_order.values()])
        starts = self.slacks.indptr[signed][np.diff(self.slacks.indptr)[signed] == 1]
        is_nonnegative = np.zeros(self.one + 1)
        is_nonnegative[self.slacks.indices[starts[self.slacks.data[starts] > 0]]] = 1
        is_nonnegative[self.one] = 0
        rows = self.slacks[np.append(self.equations, self.inequalities).astype(int)]
        lengths, signs = np.diff(rows.indptr), rows.sign() @ is_nonnegative
        is_equation = np.arange(len(lengths)) < len(self.equations)
        is_forcing = np.where(
            is_equation, (abs(signs) == lengths) & (lengths > 1), -signs == lengths
        )
        variables = np.unique(rows[np.flatnonzero(is_forcing)].indices).tolist()
        if not any(self._implied.reduced({variable: 1}) for variable in variables):
            variables = self._implied.summed_to_zero(is_nonnegative.astype(bool).tolist())
            self.has_found_hidden_equations |= bool(variables)
        new = [variable for variable in variables if self._implied.reduced({variable: 1})]
        return sp.eye_array(self.one + 1, format="csr")[new] if new else None

    def _forced_to_be_tight(self) -> sp.csr_array | None:
        """Turn into equations the inequalities g_k ≥ 0 for which Σ λ_k g_k = 0 with λ > 0."""
        if self._long_equations.shape[0] == 0:
            return None
        rows = self.inequalities[np.diff(self.slacks.indptr)[self.inequalities] > 1]
        tight = rows[summed_to_zero(self.slacks[rows], self._long_equations)]
        self.inequalities = self.inequalities[~np.isin(self.inequalities, tight)]
        return self.slacks[tight] if len(tight) else None

    def _opposed_in_pairs(self, values: Floats, other_values: Floats) -> sp.csr_array | None:
        """Turn into an equation each pair of inequalities g ≥ 0 and −λg ≥ 0, with λ > 0.

        The values of such a pair at two points of the equations are in the same ratio.
        """
        rows = self.inequalities[other_values[self.inequalities] != 0]
        ratios = values[rows] / other_values[rows]
        rows, ratios = rows[np.argsort(ratios)], np.sort(ratios)
        is_opposed = np.isclose(ratios[1:], ratios[:-1], NEGLIGIBLE, 0.0)
        is_opposed &= np.diff(np.sign(other_values[rows])) != 0
        firsts, seconds, tight = rows[:-1][is_opposed], rows[1:][is_opposed], []
        for (row, f), (other, g) in zip(self._forms(firsts), self._forms(seconds), strict=True):
            is_a_fixed_variable = len((f.keys() | g.keys()) - {self.one}) == 1
            if not is_a_fixed_variable and are_opposed(*map(self._implied.reduced, (f, g))):
                tight.append((row, other))
        if not tight:
            return None
        self.has_found_hidden_equations = True
        self.inequalities = self.inequalities[~np.isin(self.inequalities, tight)]
        new = self.slacks[[row for row, _ in tight]]
        self._long_equations = sp.vstack([self._long_equations, new], format="csr")
        return new

    def _flatten_second_order(self, values: Floats) -> Iterator[sp.csr_array]:
        """Where a or b must be 0, yield x = 0. What is left of the cone is a 1×1 matrix."""
        for number, (a, b) in list(self._second_order.items()):
            for zero, other in ((a, b), (b, a)):
                seems_zero = abs(values[zero]) < NEGLIGIBLE
                if seems_zero and not self._implied.reduced(form_of(self.slacks, zero)):
                    del self._second_order[number]
                    self._flattened.add(number)
                    self.cones[number] = Cone(np.array([[other]]), np.arange(1), number)
                    yield self.slacks[a + 1 : b]
                    break

    def _cones_to_examine(self, values: Floats) -> list[Cone]:
        """Return those that are left. Of very many, only the ones that show a null vector."""
        cones = [cone for cone in self.cones.values() if len(cone.rows)]
        if len(cones) <= MANY_BLOCKS:
            return cones
        chosen: list[Cone] = []
        for order in {len(cone.rows) for cone in cones}:
            alike = [cone for cone in cones if len(cone.rows) == order]
            matrices = values[np.array([cone.constraints for cone in alike])]
            chosen += compress(alike, seem_degenerate(matrices))
        return chosen

    def _shrink(self, cone: Cone, values: Floats, is_constant: Bools) -> list[sp.csr_array]:
        """Remove a row for each null vector that can be proved, and return the new equations."""
        has_constant_diagonal = is_constant[np.diagonal(cone.constraints)]
        preference = _preference(cone, is_constant)
        M = values[cone.constraints]
        candidates = suggested_vectors(
            self._long_equations, self._entries(cone), M, has_constant_diagonal
        )
        for group in guesses(M, preference, candidates):
            V = sp.csr_array(np.array(group))
            if V.nnz * len(M) > MOST_NEW_COEFFICIENTS or not self._is_null(cone, V):
                continue
            if new := self._without_null_rows(cone, V, preference):
                return new
        return []

    def _without_null_rows(
        self, cone: Cone, V: sp.csr_array, preference: Ints, weights: Floats | None = None
    ) -> list[sp.csr_array]:
        """Remove a row for each proved null vector, and return the equations that replace them."""
        if (images := self._images(cone, V)) is None:
            return []
        found = NullVectors(cone.number, V, weights)
        if cone.number not in self._flattened:
            self.null_vectors.append(found.on_rows(cone.rows, self._orders[cone.number]))
        is_kept = ~np.isin(np.arange(len(cone.rows)), self._pivot_rows(V, preference))
        cone.constraints = cone.constraints[is_kept][:, is_kept]
        cone.rows = cone.rows[is_kept]
        return [images]

    def _is_null(self, cone: Cone, V: sp.csr_array) -> bool:
        """Whether the equations imply Σ vᵀXv = 0. As no term is negative, each is then 0."""
        if (products := exact_product(sp.csr_array(V.T), V)) is None:
            return False
        total: Form = {}
        terms = products.tocoo()
        entries = forms_of(self.slacks, cone.constraints[terms.row, terms.col])
        for product, entry in zip(terms.data.tolist(), entries, strict=True):
            factor = int(product) if product.is_integer() else Fraction(product)
            for variable, coefficient in entry.items():
                total[variable] = total.get(variable, 0) + factor * coefficient
        return not self._implied.reduced(total)

    def _images(self, cone: Cone, V: sp.csr_array) -> sp.csr_array | None:
        """Return the entries of Xv for each row v of V, without those that are plainly 0."""
        by_entry = sp.kron(sp.eye_array(len(cone.rows)), V, format="csr")
        by_entry.eliminate_zeros()
        images = exact_product(by_entry, self.slacks[cone.constraints.ravel()])
        return None if images is None else images[np.flatnonzero(np.diff(images.indptr))]

    def _pivot_rows(self, V: sp.csr_array, preference: Ints) -> list[int]:
        """Return rows of the block that Xv = 0 expresses by the others."""
        rank = np.argsort(preference).tolist()
        basis = Equations(rank.__getitem__, self.most_work)
        for row in range(V.shape[0]):
            basis.add(form_of(V, row))
        return list(basis.solved)

    def _entries(self, cone: Cone) -> Entries:
        """Return the entries of a block's upper triangle that are a multiple of one variable."""
        table, indptr = cone.constraints, self.slacks.indptr
        i, j = np.nonzero(np.triu(indptr[table + 1] - indptr[table] == 1))
        variables = self.slacks.indices[indptr[table[i, j]]]
        is_variable = variables != self.one
        return Entries(i[is_variable], j[is_variable], variables[is_variable])

"""The face of a matrix variable whose equations square linear ones, as in a lift with slacks.

If Xv = 0 for the rows v of V, then X = WRWᵀ, where the columns of W span the null space of V and
R is X without some rows. To substitute that is a sparse product, and far quicker than to eliminate
the equations Xv = 0 one by one, as the general search would.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.methods.gram import can_factor, gram_solver
from relaxations.sdp.program.blocks import PackedBlock
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.proof.exact_rows import is_short
from relaxations.sdp.reductions.faces.equations import (
    Equations,
    TooMuchWorkError,
    form_of,
    forms_of,
    work_for,
)
from relaxations.sdp.reductions.faces.exact_product import exact_product
from relaxations.sdp.reductions.faces.null_vectors import Entries, groups_of, suggested_vectors
from relaxations.sdp.reductions.faces.search import rows_that_look_rounded
from relaxations.support.arrays import Floats, Ints, all_but
from relaxations.support.budget import Budget


class Substitution(NamedTuple):
    """The rows of the matrix that stay, the variables that stay, and (x, 1) in terms of those."""

    rows: Ints
    variables: Ints
    expansion: sp.csr_array
    null_vectors: sp.csr_array


def find_substitution(
    data: ConicData, budget: Budget, proved: Floats | None = None
) -> Substitution | None:
    """Return one if the program has one matrix, whose entries are variables, and V is proved.

    V is sought from the equations, unless it is given.
    """
    if len(data.blocks) != 1 or not isinstance(block := data.blocks[0], PackedBlock):
        return None
    if not (np.diff(data.A.indptr)[: data.zero] > 1).any() or budget.is_over():
        return None
    entries, variables = data.aliases()
    if len(entries) < len(block.sizes):
        return None
    variables = variables[np.argsort(entries)]
    own = np.flatnonzero(~(data.is_rounded | rows_that_look_rounded(data))[: data.zero])
    equations = data.slack_rows(own)
    diagonal = _constant_values(equations)[variables[block.diagonal]]
    table = variables[block.variable_of]
    try:
        if proved is not None:
            V = sp.csr_array(proved)
        else:
            groups = _suggested(equations, Entries(block.rows, block.columns, variables), diagonal)
            V = next((each for each in groups if _is_null(each, table, equations, budget)), None)
        if V is None:
            return None
        # The bounds on a lift's entries come from its constant corner, so that row goes last.
        basis = _null_space(V, np.lexsort((-np.arange(block.order), diagonal != 0)))
    except TooMuchWorkError:
        return None
    found = basis and _expansion(*basis, block, table, len(data.c))
    return found and Substitution(*found, V)


def _suggested(
    equations: sp.csr_array, places: Entries, diagonal: Floats
) -> Iterator[sp.csr_array]:
    """Yield guesses at V, given the value of each diagonal entry that is constant."""
    long_ones = equations[np.flatnonzero(np.diff(equations.indptr) > 2)]
    vectors = np.array(list(suggested_vectors(long_ones, places, np.diag(diagonal), diagonal != 0)))
    if len(vectors):
        yield from (sp.csr_array(vectors[group]) for group in groups_of(vectors))


def _constant_values(equations: sp.csr_array) -> Floats:
    """Return the value of each variable that an equation fixes, and 0 for the others."""
    constants, values = equations[:, [-1]].toarray().ravel(), np.zeros(equations.shape[1])
    rows = np.flatnonzero((np.diff(equations.indptr) == 2) & (constants != 0))
    terms = equations[rows][:, :-1]
    values[terms.indices] = -constants[rows] / terms.data
    return values


def _is_null(V: sp.csr_array, table: Ints, equations: sp.csr_array, budget: Budget) -> bool:
    """Whether the equations imply Σ vᵀXv = 0. Least squares tells which of them to eliminate."""
    products = exact_product(sp.csr_array(V.T), V)
    if products is None or not can_factor(equations, budget):
        return False
    terms, width = products.tocoo(), equations.shape[1]
    total = np.bincount(table[terms.row, terms.col], terms.data, width)
    lengths = np.sqrt(equations.power(2).sum(axis=1)).clip(1e-300)
    scaled = sp.csr_array(sp.diags_array(1 / lengths) @ equations)
    multipliers = gram_solver(scaled)(scaled @ total)
    noise = 1e-7 * np.abs(total).max()
    if not np.abs(multipliers @ scaled - total).max() <= noise:
        return False
    needed = np.flatnonzero(np.abs(multipliers) > noise)
    uses = np.bincount(equations[needed].indices, minlength=width)
    implied = Equations(uses.item, work_for(equations))
    for form in forms_of(equations, needed[np.argsort(np.diff(equations.indptr)[needed])]):
        implied.add(form)
    return not implied.reduced(form_of(sp.csr_array(total[None]), 0))


def _null_space(V: sp.csr_array, preference: Ints) -> tuple[sp.csr_array, Ints] | None:
    """Return W, and the rows in which it is the identity, if its products will be exact."""
    rank = np.argsort(preference).tolist()
    basis = Equations(rank.__getitem__, work_for(V))
    for form in forms_of(V, np.arange(V.shape[0])):
        basis.add(form)
    forms = basis.resolved()
    kept = all_but(np.array(list(forms)), V.shape[1])
    terms = [(pivot, k, a) for pivot, form in forms.items() for k, a in form.items()]
    if len(kept) == 0 or any(not -16 <= a <= 16 or a * 16 % 1 for _, _, a in terms):
        return None
    i, j, values = zip(*terms, *((k, k, 1) for k in kept.tolist()), strict=True)
    return sp.csr_array((np.array(values, float), (i, j)), (V.shape[1],) * 2), kept


def _expansion(
    W: sp.csr_array, kept: Ints, block: PackedBlock, table: Ints, count: int
) -> tuple[Ints, Ints, sp.csr_array] | None:
    """X_ij is the sum of W_ia·W_jb·X_ab, and any other variable is itself."""
    left = W[block.rows].tocoo()
    right = W[block.columns[left.row]].tocoo()
    targets = table[block.rows, block.columns]
    others = all_but(targets, count + 1)
    variables = np.union1d(table[np.ix_(kept, kept)], others)
    place = np.zeros(count + 1, dtype=np.int32)
    place[variables] = np.arange(len(variables))
    rows = np.append(targets[left.row[right.row]], others)
    columns = place[np.append(table[left.col[right.row], right.col], others)]
    values = np.append(left.data[right.row] * right.data, np.ones(len(others)))
    expansion = sp.csr_array((values, (rows, columns)), (count + 1, len(variables)))
    return (kept, variables, expansion) if is_short(expansion.data).all() else None

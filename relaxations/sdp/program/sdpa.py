"""Programs in SDPA sparse format, which reads max C•X : A_k•X = b_k, X ⪰ 0."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.blocks import Block, MatrixBlock, PackedBlock
from relaxations.sdp.program.program import BoundsAsRows, Iterate, Program, selection
from relaxations.support.arrays import Floats


class SdpaProblem:
    """A program with only semidefinite blocks and a diagonal block of nonnegative scalars."""

    def __init__(self, program: Program) -> None:
        self._form = BoundsAsRows(program, program.bounded_entries)
        self._cones = _ConesAsMatrices(self._form.program)
        self._program = program = self._cones.program
        count = program.scalars
        lower, upper = program.lower[:count], program.upper[:count]
        # A scalar is its positive part less its negative part; any other bound takes a slack.
        positive, negative = np.flatnonzero((upper > 0) | (lower >= 0)), np.flatnonzero(lower < 0)
        floored = np.flatnonzero(np.isfinite(lower) & (lower != 0))
        capped = np.flatnonzero(np.isfinite(upper) & ~((upper == 0) & (lower < 0)))
        self._parts = sp.vstack([selection(positive, count), -selection(negative, count)]).T
        limits = sp.vstack([-selection(floored, count), selection(capped, count)]) @ self._parts
        # The offset rides on a scalar that is fixed at 1; so does a program with no rows at all.
        ones = int(program.offset != 0 or len(program.b) + limits.shape[0] == 0)
        slacks = sp.eye_array(limits.shape[0] + ones)
        limits = sp.vstack([limits, sp.csr_array((ones, limits.shape[1]))])
        self._A = sp.block_array(
            [
                [program.A[:, :count] @ self._parts, None, program.A[:, count:]],
                [limits, slacks, None],
            ]
        )
        self._b = np.concatenate([program.b, -lower[floored], upper[capped], np.ones(ones)])
        on_slacks = [0.0] * (slacks.shape[0] - ones) + [program.offset] * ones
        self._c = np.concatenate([program.c[:count] @ self._parts, on_slacks, program.c[count:]])
        self._diagonal = self._parts.shape[1] + slacks.shape[0]

    def text(self, comment: str) -> str:
        blocks, diagonal = self._cones.matrices, np.arange(self._diagonal)
        orders = [block.order for block in blocks]
        orders += [-self._diagonal] if self._diagonal else []  # a minus marks a diagonal block
        numbers = [np.full(len(block.sizes), k) for k, block in enumerate(blocks)]
        places = 1 + np.column_stack([
            np.concatenate([np.full(self._diagonal, len(blocks)), *numbers]),
            np.concatenate([diagonal, *(block.rows for block in blocks)]),
            np.concatenate([diagonal, *(block.columns for block in blocks)]),
        ])  # fmt: skip
        sizes = np.concatenate([np.ones(self._diagonal), *(block.sizes for block in blocks)])
        data = sp.vstack([sp.csr_array(self._c[None]), self._A], format="csr").tocoo()
        entries = zip(
            data.row.tolist(),
            places[data.col].tolist(),
            (data.data / sizes[data.col]).tolist(),
            strict=True,
        )
        lines = [
            "* " + " ".join(comment.split()).encode("ascii", "replace").decode()[:200],
            str(len(self._b)),
            str(len(orders)),
            " ".join(map(str, orders)),
            " ".join(map(repr, self._b.tolist())),
            *(f"{k} {block} {i} {j} {value!r}" for k, (block, i, j), value in entries),
        ]
        return "\n".join(lines) + "\n"

    def read_solution(self, text: str) -> Iterate:
        """Read CSDP's solution file: y, then the entries of Z (matrix 1) and of X (matrix 2)."""
        program = self._program
        first, _, rest = text.partition("\n")
        y = np.array(first.split(), dtype=float)[: len(program.b)]
        table = np.array(rest.split(), dtype=float).reshape(-1, 5)
        (matrix, number, i, j), values = table[:, :4].astype(int).T - 1, table[:, 4]
        sides: Floats = np.zeros((2, len(program.c)))
        for k, block in enumerate(self._cones.matrices):
            own = number == k
            sides[matrix[own], program.starts[k] + block.variable_of[i[own], j[own]]] = values[own]
        parts, own = np.zeros(self._diagonal), (number == len(program.blocks)) & (matrix == 1)
        parts[i[own]] = values[own]
        sides[1, : program.scalars] = self._parts @ parts[: self._parts.shape[1]]
        return self._form.back(self._cones.back(Iterate(sides[1], y, sides[0])))


class _ConesAsMatrices:
    """The format has no second-order cones. So a·b ≥ ‖x‖² becomes [a xᵀ; x B] ⪰ 0 with b = tr B."""

    def __init__(self, original: Program) -> None:
        self.program, self._substitution = original, None
        self.matrices = [
            block if isinstance(block, MatrixBlock) else PackedBlock(len(block.sizes) - 1)
            for block in original.blocks
        ]
        if all(isinstance(block, MatrixBlock) for block in original.blocks):
            return
        pieces = map(_variables_from_entries, original.blocks, self.matrices)
        T = sp.block_diag([sp.eye_array(original.scalars), *pieces], format="csr")
        self._substitution, entries = T, T.shape[1] - original.scalars
        self.program = replace(
            original,
            c=original.c @ T,
            A=sp.csr_array(original.A @ T),
            lower=np.append(original.lower[: original.scalars], np.full(entries, -np.inf)),
            upper=np.append(original.upper[: original.scalars], np.full(entries, np.inf)),
            blocks=tuple(self.matrices),
            interior=None,
        )

    def back(self, iterate: Iterate) -> Iterate:
        """The dual slack's B is a multiple of the identity, so the cone gets its mean."""
        if (T := self._substitution) is None:
            return iterate
        return Iterate(T @ iterate.x, iterate.y, T @ iterate.z / np.diff(T.indptr))


def _variables_from_entries(block: Block, matrix: MatrixBlock) -> sp.csr_array:
    """Return the map from a matrix's entries to the variables of the block that it stands for."""
    if block is matrix:
        return sp.eye_array(len(block.sizes), format="csr")
    entries = np.append(matrix.variable_of[0], matrix.diagonal[1:])
    starts = np.append(np.arange(matrix.order + 1), len(entries))
    return sp.csr_array(
        (np.ones(len(entries)), entries, starts), (len(block.sizes), len(matrix.sizes))
    )

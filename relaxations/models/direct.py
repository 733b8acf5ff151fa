"""ϑ, ϑ′ and ι written straight in standard form, in O(n²) memory and without CVXPY."""

import numpy as np
import scipy.sparse as sp

from relaxations.arrays import Bools, Floats
from relaxations.models.blocks import PackedBlock
from relaxations.models.program import Program


def theta_program(adjacency: Bools, weights: Floats, nonnegative: bool = False) -> Program:
    """max √w√wᵀ • X : tr X = 1, X_ij = 0 on edges, X ⪰ 0, and X ≥ 0 for ϑ′."""
    n = len(adjacency)
    block = PackedBlock(n)
    is_edge, on_diagonal = adjacency[block.rows, block.columns], block.rows == block.columns
    is_floored = ~on_diagonal if nonnegative else is_edge
    root = np.sqrt(weights)
    trace = (np.ones(n), np.flatnonzero(on_diagonal), [0, n])
    return Program(
        c=block.sizes * root[block.rows] * root[block.columns],
        A=sp.csr_array(trace, shape=(1, len(is_edge))),
        b=np.ones(1),
        lower=np.where(is_floored, 0.0, -np.inf),
        upper=np.where(is_edge, 0.0, np.inf),
        scalar_sizes=np.zeros(0),
        blocks=(block,),
        trace_bounds=(1.0,),
        interior=on_diagonal / n,
    )


def iota_program(adjacency: Bools) -> Program:
    """max J • M : M_ii = 1, M_ij = 0 on edges, M ⪰ 0."""
    block = PackedBlock(len(adjacency))
    identity = (block.rows == block.columns).astype(float)
    is_fixed = adjacency[block.rows, block.columns] | (identity == 1)
    return Program(
        c=block.sizes,
        A=sp.csr_array((0, len(identity))),
        b=np.zeros(0),
        lower=np.where(is_fixed, identity, -np.inf),
        upper=np.where(is_fixed, identity, np.inf),
        scalar_sizes=np.zeros(0),
        blocks=(block,),
        trace_bounds=(len(adjacency),),
        interior=identity,
    )

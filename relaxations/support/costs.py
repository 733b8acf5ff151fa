"""Every rate and size from which the package predicts time or memory.

A *cost* is a time in seconds on the reference machine: one core that does 45 Gflop/s. Choices
between methods compare costs with each other, so without a time limit they are the same on every
machine. Only where a cost meets a real time limit is it multiplied by `machine_slowness()`.

`python -m experiments.benchmarks.costs` measures the entries again, and writes `results/costs`.
Here n is the number of vertices or the order of a matrix, and m the number of edges.
"""

import math
import time
from functools import cache

import numpy as np

# Seconds: dense linear algebra.

FLOP = 1 / 45e9
"""One floating-point operation in a product or a factorisation of large matrices."""
SPARSE_FLOP = 1e-9
"""The same in a sparse factorisation, which works on one column at a time."""
DECOMPOSITION_CALL = 3e-5
"""The fixed part of a symmetric eigendecomposition."""
DECOMPOSITION_PER_ENTRY = 6e-8
"""Its part that grows as n²."""
DECOMPOSITION_PER_CUBE = 5.5 * FLOP
"""Its part that grows as n³."""
STACKED_DECOMPOSITION = 2e-6
"""The fixed part for each of many small matrices that are decomposed in one call."""

# Seconds: the methods of the solver, beside their eigendecompositions.

FIRST_ORDER_STEP = 1e-4
"""The fixed part of a boundary point step, or of a product with Newton's Jacobian."""
FIRST_ORDER_PER_NUMBER = 1e-8
"""Such a step, for each variable and each coefficient of the program."""
INTERIOR_POINT_STEP = 6e-4
"""The fixed part of an interior point step."""
SMALL_BLOCK_STEP = 4e-4
"""What each of many small blocks adds to such a step."""
FLOPS_PER_GATHER = 100
"""An entry of the Schur complement that is gathered from memory costs as much as this many."""
PROOF_PER_NUMBER = 2e-7
"""Proving a bracket, for each variable and each coefficient."""
PROGRAM_PER_ENTRY = 3e-7
"""Writing the program of ϑ and setting up a method, for each of the n² entries."""
LOW_RANK_PER_PRODUCT = 7e-10
FACTOR_STEP, FACTOR_PER_PRODUCT = 2e-4, 4e-9
"""A gradient step of the low-rank method, for each column of the factor and each pair."""
SPARSE_PROOF_PER_NUMBER = 1e-5
"""The sparse Cholesky proof, for each vertex and each edge."""
SPARSE_PROOF_PER_DENSE_ENTRY = 3e-8
"""That proof, for each entry of the part that fills in."""

# Seconds: from a graph to a program.

CLIQUE_COVER_PER_PAIR = 3e-7
"""A good clique cover as an exact point of ϑ, for each of the n² pairs."""
MODEL_PER_ENTRY = 4e-6
"""Compiling a CVXPY model, one iteration and the proof, for each entry and each edge."""
LIFT_PER_ENTRY = 5e-6
"""The same for a lift that starts from ϑ′."""
SEPARATION_PER_TRIPLE = 3e-9
"""One search for violated inequalities, for each of the n³ triples of vertices."""
SMALL_GRAPH_PER_FOURTH_POWER = 2e-8
"""Solving one graph of a census by its kernel, for each of n⁴."""
PRECISE_PER_PRODUCT = 2e-8
"""One product of numbers of 100 digits, inside a matrix operation of FLINT."""
LIST_STEP = 1e-8
"""Looking at one entry of a list of neighbours, in a compiled kernel."""
COMPLEMENT_PER_EDGE = 1.5e-7
"""Forming the complement of a graph and starting a search on it, for each of its edges."""
FIRST_ANSWER_PER_ITEM = 6e-7
"""A greedy set, the bound of a matching, and their checks, for each vertex and each edge."""
HANDOVER_PER_NUMBER = 1e-6
"""Restating a program for an outside solver, for each variable and each coefficient."""
CLARABEL_PER_PAIR = 1e-7
"""Clarabel's first factorisation, for each pair of entries in the triangle of a block."""

# Seconds: the search for a stable set.

BITSET_STEP = 2.5e-8
"""One step of the compiled search on bitsets."""
VISIT_PER_PAIR = 1.5e-8
"""Forming the subgraph of a node, for each pair of its vertices."""
NODE_SETUP = 3e-4
"""The fixed part of setting up the bitset search at a node."""
NODE_SETUP_PER_PAIR = 3e-9
"""The rest of that, for each pair of its vertices."""
REDUCTION_TEST = 1e-6
"""Testing one vertex for a reduction."""
TABU_MOVE = 1e-7
"""The fixed part of a move of the tabu search."""
TABU_MOVE_PER_VERTEX = 4e-10
"""The rest of such a move, for each vertex."""
LP_ROUND = 2e-3
"""The fixed part of solving the clique LP again after new cuts."""
LP_ROUND_PER_COEFFICIENT = 2e-6
"""The rest of that, for each coefficient."""
ROOT_LP = 0.01
"""The fixed part of the clique LP of a whole graph, with all its rounds."""
ROOT_LP_PER_NUMBER = 1e-5
"""The rest of that, for each vertex and each edge."""
ROOT_THETA = 0.1
"""The fixed part of solving ϑ′ of a whole graph."""
ROOT_LOW_RANK = 1.0
"""The fixed part of a rough ϑ by the low-rank method, which may have to load its kernel."""
COVER_PASS_PER_VERTEX = 1.2e-6
"""One pass that improves a clique cover, for each vertex."""
COVER_PER_PAIR = 5e-8
"""Counting common neighbours for that cover, for each pair of vertices."""
COMMUNITIES_PER_NUMBER = 3e-5
"""Finding communities, for each edge; a vertex counts as five edges."""

# Seconds: numba.

IMPORTING_NUMBA = 0.8
"""Importing numba, and loading a first kernel from the cache."""
LOADING_A_KERNEL = 0.05
"""Loading each further kernel."""
COMPILING_LOW_RANK = 8.0
"""Compiling the low-rank method."""
COMPILING_BITSET_SEARCH = 3.0
"""Compiling the search for one width of bitset."""
COMPILING_VERTEX_ORDER = 2.0
"""Compiling the ordering of vertices for that search."""
COMPILING_SMALL_GRAPHS = 10.0
"""Compiling the solver for the small graphs of a census."""
COMPILING_LIST_REDUCTIONS = 6.0
"""Compiling the reductions of large sparse graphs."""
COMPILING_A_SHORT_LOOP = 1.0
"""Compiling the annealing, the search for cliques, or the undoing of reductions."""
COMPILING_TABU_SEARCH = 3.0
"""Compiling the tabu search."""

# Bytes: the peak of a job. One that would not fit in memory is refused before it starts.

THETA_BYTES_PER_ENTRY = 300
"""A dense solve of ϑ, ϑ′ or ι, for each of the n² entries."""
ANDERSON_BYTES_PER_ENTRY = 100
"""The history of Anderson acceleration on top of that, up to `ANDERSON_MOST_BYTES`."""
ANDERSON_MOST_BYTES = 2**27
"""A large program remembers fewer steps, so that its history stays near this size."""
MODEL_BYTES_PER_ENTRY = 1600
"""Compiling and solving a CVXPY model, for each of the n² entries and each edge."""
SDPA_BYTES_PER_ENTRY = 500
"""Reading and solving an SDPA file, for each entry of a block."""
NEWTON_BYTES_PER_VARIABLE = 260
"""The Newton method, beside what the boundary point method holds."""
SCHUR_BYTES_PER_ENTRY = 24
"""The interior point method, for each pair of constraints."""
LOW_RANK_BYTES_PER_ENTRY = 64
"""The low-rank method, for each entry of its factor."""
MATRIX_BYTES_PER_ENTRY = 32
"""Forming X or Z from a factor or from sparse multipliers."""
POSTSOLVE_BYTES_PER_ENTRY = 64
"""Forming X and Z of a whole graph from those of its kernels."""
PRESOLVE_BYTES_PER_PAIR = 1 / 4
"""Presolve. Its sets of vertices are Python integers, which hold 30 bits in four bytes."""
SEARCH_BYTES_PER_PAIR = 8
"""A search tree, for each pair of vertices of its kernel."""
COMPLEMENT_BYTES_PER_PAIR = 20
"""The complement of a graph, for each pair of vertices."""
ALL_CUTS_BYTES_PER_PAIR = 4800
"""A lift with every cut written out, for each pair of vertices."""
MATRIX_INEQUALITY_BYTES = 400
"""Compiling a matrix inequality, for each of its entries."""
INEQUALITY_BYTES = 2000
"""An inequality that a CVXPY model writes out."""
CSDP_BYTES_PER_ENTRY = 9
"""CSDP, for each pair of constraints."""
CLARABEL_BYTES_PER_PAIR = 55
"""Clarabel, for each pair of entries in the triangle of a block."""
RUN_BYTES = 3000
"""A planned run of a study."""
GRAPH_BYTES = 1000
"""The fixed part of a graph that a study holds."""
GRAPH_BYTES_PER_NUMBER = 8
"""The rest of such a graph, for each vertex and each edge."""

LEAST_SLOWNESS, GREATEST_SLOWNESS = 0.25, 10.0
"""The range in which a measured slowness is believed."""
PROBE_ORDER, PROBE_REPEATS = 200, 3


def decomposition_of_order(n: int) -> float:
    """Return the cost of all eigenvalues and eigenvectors of a symmetric matrix."""
    return DECOMPOSITION_CALL + DECOMPOSITION_PER_ENTRY * n**2 + DECOMPOSITION_PER_CUBE * n**3


@cache
def machine_slowness() -> float:
    """Return the real seconds that this machine takes for a cost of one second.

    It is measured once in each process, by a few eigendecompositions that take 10 ms in all.
    """
    matrix = np.random.default_rng(0).standard_normal((PROBE_ORDER, PROBE_ORDER))
    quickest = math.inf
    for _ in range(PROBE_REPEATS):
        started = time.perf_counter()
        np.linalg.eigh(matrix)
        quickest = min(quickest, time.perf_counter() - started)
    slowness = quickest / decomposition_of_order(PROBE_ORDER)
    return min(max(slowness, LEAST_SLOWNESS), GREATEST_SLOWNESS)

"""α, a clique cover, and an interior point method for each of many small graphs.

The program is  max J•X : tr X = 1, X ⪰ 0,  with X_ij = 0 or a sign σ·X_ij ≥ 0 on some pairs. Its
dual is  min t : Z = tI + Σ y_ij·E_ij − J ⪰ 0,  with −σ·y_ij ≥ 0. Both start feasible and stay so.
The direction is that of Helmberg, Rendl, Vanderbei and Wolkowicz, with Mehrotra's corrector.

The sets are found in exact arithmetic. The matrices are candidates, which `brackets.py` proves.
"""

import numpy as np

from relaxations.bounds.small.workspace import FREE, Batch, Task
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.compiling import kernel, lean_kernel

MOST_ITERATIONS, LEAST_GAP = 40, 1e-11
MOST_COVER_STEPS = 2000
SHORTEST_STEP = 1e-3


@kernel
def examine(batch: Batch, task: Task, first: int, stop: int) -> None:
    """Fill the rows from `first` up to `stop`. X and Z are left alone where there is a cover."""
    n = batch.adjacency.shape[1]
    neighbours = np.zeros(n, dtype=np.int64)
    for number in range(first, stop):
        adjacency = batch.adjacency[number]
        for i in range(n):
            neighbours[i] = 0
            for j in range(n):
                neighbours[i] |= int(adjacency[i, j]) << j
        batch.alpha[number] = _stability_number(neighbours)
        is_covered = task.seeks_cover and _has_cover(neighbours, batch.alpha[number])
        batch.is_covered[number] = is_covered
        if task.solves and not is_covered:
            batch.iterations[number] = _solve(adjacency, task, batch.X[number], batch.Z[number])


@kernel
def _stability_number(neighbours: Ints) -> int:
    """Go through all stable sets, depth first. A set grows only by later vertices."""
    n = len(neighbours)
    candidates, vertices = np.zeros(n + 1, dtype=np.int64), np.zeros(n + 1, dtype=np.int64)
    candidates[0], size, best = (1 << n) - 1, 0, 0
    while size >= 0:
        vertex = vertices[size]
        vertices[size] += 1
        if size + n - vertex <= best:
            size -= 1
        elif candidates[size] >> vertex & 1:
            size += 1
            candidates[size] = candidates[size - 1] & ~neighbours[vertex]
            vertices[size], best = vertex + 1, max(best, size)
    return best


@kernel
def _has_cover(neighbours: Ints, count: int) -> bool:
    """Try to put each vertex into one of so many cliques. A long search is given up."""
    n = len(neighbours)
    cliques, chosen, vertex = np.zeros(count, dtype=np.int64), np.full(n + 1, -1), 0
    for _ in range(MOST_COVER_STEPS):
        if vertex == n or vertex < 0:
            break
        clique = chosen[vertex]
        if clique >= 0:
            cliques[clique] ^= 1 << vertex
            if cliques[clique] == 0:  # All empty cliques are alike, so one try is enough.
                clique = count - 1
        clique += 1
        while clique < count and cliques[clique] & ~neighbours[vertex]:
            clique += 1
        if clique < count:
            cliques[clique] |= 1 << vertex
            chosen[vertex], chosen[vertex + 1] = clique, -1
            vertex += 1
        else:
            vertex -= 1
    return vertex == n


@kernel
def _solve(adjacency: Bools, task: Task, X: Floats, Z: Floats) -> int:
    """Iterate until rounding stops the progress, and return the number of iterations."""
    n = len(adjacency)
    pairs = _start(adjacency, task, X, Z)
    rows, degree = len(pairs) + 1, n + np.count_nonzero(pairs[:, 2])
    inverse, dX, dZ = np.empty((n, n)), np.empty((n, n)), np.empty((n, n))
    aim, scratch = np.empty((n, n)), np.empty((n, n))
    schur, aims = np.empty((rows, rows)), np.empty(len(pairs))
    for iteration in range(MOST_ITERATIONS):
        gap = _gap(X, Z, X, Z, pairs, 0.0, 0.0)
        if gap < LEAST_GAP or not _invert(Z, inverse, scratch):
            return iteration
        _fill_schur(schur, pairs, X, Z, inverse)
        if not _factor(schur):
            return iteration

        # The predictor aims at XZ = 0.
        aim.fill(0.0)
        aims.fill(0.0)
        _direction(schur, pairs, X, inverse, aim, aims, dX, dZ, scratch)
        primal = _longest_step(X, dX, pairs, 0.0, 0.8, scratch)
        dual = _longest_step(Z, dZ, pairs, 1.0, 0.8, scratch)
        mu = (_gap(X, Z, dX, dZ, pairs, primal, dual) / gap) ** 2 * gap / degree

        # The corrector aims at XZ = μI, less the product of the predictor's two parts.
        _multiply(dZ, dX, scratch)
        for i in range(n):
            for j in range(n):
                scratch[i, j] = (mu if i == j else 0.0) - scratch[i, j]
        _multiply(inverse, scratch, aim)
        for p in range(len(pairs)):
            i, j, sign = pairs[p, 0], pairs[p, 1], pairs[p, 2]
            aims[p] = (mu + 2 * dX[i, j] * dZ[i, j]) / (Z[i, j] + 1) if sign else 0.0
        _direction(schur, pairs, X, inverse, aim, aims, dX, dZ, scratch)
        primal = 0.95 * _longest_step(X, dX, pairs, 0.0, 0.9, scratch)
        dual = 0.95 * _longest_step(Z, dZ, pairs, 1.0, 0.9, scratch)
        if primal == 0 and dual == 0:
            return iteration
        for i in range(n):
            for j in range(n):
                X[i, j] += primal * dX[i, j]
                Z[i, j] += dual * dZ[i, j]
    return MOST_ITERATIONS


@kernel
def _start(adjacency: Bools, task: Task, X: Floats, Z: Floats) -> Ints:
    """Set X and Z to diagonally dominant feasible points. Return a row (i, j, σ) for each pair."""
    n, count = len(adjacency), 0
    pairs = np.empty((n * n, 3), dtype=np.int64)
    for i in range(n):
        X[i, i], Z[i, i] = 1 / n, 2.0 * n
        for j in range(i):
            sign = task.on_edges if adjacency[i, j] else task.off_edges
            if sign == FREE:
                sign = 0
            else:
                pairs[count, 0], pairs[count, 1], pairs[count, 2] = i, j, sign
                count += 1
            X[i, j] = X[j, i] = sign / (2 * n * n)
            Z[i, j] = Z[j, i] = -1.0 - sign
    return pairs[:count]


@kernel
def _gap(
    X: Floats, Z: Floats, dX: Floats, dZ: Floats, pairs: Ints, primal: float, dual: float
) -> float:
    """Return the duality gap after steps of these lengths. A pair's y_ij is Z_ij + 1."""
    gap = 0.0
    for i in range(len(X)):
        for j in range(len(X)):
            gap += (X[i, j] + primal * dX[i, j]) * (Z[i, j] + dual * dZ[i, j])
    for p in range(len(pairs)):
        i, j = pairs[p, 0], pairs[p, 1]
        if pairs[p, 2]:
            gap -= 2 * (X[i, j] + primal * dX[i, j]) * (Z[i, j] + 1 + dual * dZ[i, j])
    return gap


@kernel
def _fill_schur(schur: Floats, pairs: Ints, X: Floats, Z: Floats, W: Floats) -> None:
    """Write the lower triangle of ⟨A_p, W·A_q·X⟩, where W is Z⁻¹. The trace has the last row."""
    n, last = len(X), len(pairs)
    for p in range(last):
        i, j = pairs[p, 0], pairs[p, 1]
        for q in range(p + 1):
            a, b = pairs[q, 0], pairs[q, 1]
            straight = W[i, a] * X[j, b] + W[j, b] * X[i, a]
            schur[p, q] = straight + W[i, b] * X[j, a] + W[j, a] * X[i, b]
        if pairs[p, 2]:
            schur[p, p] -= 2 * X[i, j] / (Z[i, j] + 1)
        schur[last, p] = _dot(W, i, X, j, n) + _dot(W, j, X, i, n)
    schur[last, last] = 0.0
    for i in range(n):
        schur[last, last] += _dot(W, i, X, i, n)


@kernel
def _direction(
    factor: Floats,
    pairs: Ints,
    X: Floats,
    W: Floats,
    aim: Floats,
    aims: Floats,
    dX: Floats,
    dZ: Floats,
    scratch: Floats,
) -> None:
    """Find the feasible direction with X + dX + W·dZ·X = aim. The pairs with a sign have `aims`."""
    n, last = len(X), len(pairs)
    dy = np.empty(last + 1)
    for p in range(last):
        dy[p] = aim[pairs[p, 0], pairs[p, 1]] + aim[pairs[p, 1], pairs[p, 0]] + aims[p]
    dy[last] = -1.0
    for i in range(n):
        dy[last] += aim[i, i]
    _substitute(factor, dy)
    dZ.fill(0.0)
    for i in range(n):
        dZ[i, i] = dy[last]
    for p in range(last):
        dZ[pairs[p, 0], pairs[p, 1]] = dZ[pairs[p, 1], pairs[p, 0]] = dy[p]
    _multiply(dZ, X, scratch)
    _multiply(W, scratch, dX)
    for i in range(n):
        for j in range(i + 1):
            dX[i, j] = dX[j, i] = (aim[i, j] + aim[j, i] - dX[i, j] - dX[j, i]) / 2 - X[i, j]


@kernel
def _longest_step(
    M: Floats, dM: Floats, pairs: Ints, offset: float, shrinking: float, scratch: Floats
) -> float:
    """Return a step of at most 1 that keeps M definite, and keeps the signs of M_ij + offset."""
    step = 1.0
    for p in range(len(pairs)):
        value, change = M[pairs[p, 0], pairs[p, 1]] + offset, dM[pairs[p, 0], pairs[p, 1]]
        if pairs[p, 2] and value * (value + step * change) < 0:
            step = -value / change
    while step > SHORTEST_STEP:
        for i in range(len(M)):
            for j in range(i + 1):
                scratch[i, j] = M[i, j] + step * dM[i, j]
        if _factor(scratch):
            return step
        step *= shrinking
    return 0.0


@kernel
def _factor(M: Floats) -> bool:
    """Put Cholesky's factor into the lower triangle, and return whether M was definite."""
    for i in range(len(M)):
        for j in range(i):
            M[i, j] = (M[i, j] - _dot(M, i, M, j, j)) / M[j, j]
        pivot = M[i, i] - _dot(M, i, M, i, i)
        if not pivot > 0:
            return False
        M[i, i] = np.sqrt(pivot)
    return True


@kernel
def _substitute(L: Floats, x: Floats) -> None:
    """Solve LLᵀ·x = b, where x holds b at first."""
    for i in range(len(x)):
        total = x[i]
        for j in range(i):
            total -= L[i, j] * x[j]
        x[i] = total / L[i, i]
    for i in range(len(x) - 1, -1, -1):
        x[i] = solved = x[i] / L[i, i]
        for j in range(i):
            x[j] -= L[i, j] * solved


@kernel
def _invert(M: Floats, inverse: Floats, scratch: Floats) -> bool:
    for i in range(len(M)):
        for j in range(len(M)):
            scratch[i, j], inverse[i, j] = M[i, j], 1.0 if i == j else 0.0
    if not _factor(scratch):
        return False
    for i in range(len(M)):
        _substitute(scratch, inverse[i])
    return True


@kernel
def _multiply(A: Floats, B: Floats, product: Floats) -> None:
    for i in range(len(A)):
        for j in range(len(A)):
            total = 0.0
            for k in range(len(A)):
                total += A[i, k] * B[k, j]
            product[i, j] = total


@lean_kernel
def _dot(A: Floats, i: int, B: Floats, j: int, length: int) -> float:
    """Return the product of the first entries of a row of A and a row of B."""
    total = 0.0
    for k in range(length):
        total += A[i, k] * B[j, k]
    return total

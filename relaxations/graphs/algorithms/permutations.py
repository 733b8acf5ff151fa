"""Groups of permutations, each of which is the array of its images."""

from collections.abc import Iterable

import numpy as np

from relaxations.support.arrays import Ints
from relaxations.support.budget import Budget

MOST_ENTRIES, FEWEST_GENERATORS = 2e8, 8
"""Generators are thinned out, down to so few, if a stabiliser would take more work than this."""
MEMBERS_BETWEEN_CLOCKS = 1024
JOB = "the search for orbits"


def paths_to(root: int, generators: list[Ints], n: int) -> dict[int, Ints]:
    """Return, for each point in the root's orbit, a group member that takes it to the root."""
    paths: dict[int, Ints] = {root: np.arange(n, dtype=np.int32)}
    orbit = [root]
    inverses = [np.argsort(image) for image in generators]
    for point in orbit:  # The list grows until it is closed under the generators.
        for image, inverse in zip(generators, inverses, strict=True):
            if (reached := int(image[point])) not in paths:
                paths[reached] = paths[point][inverse]
                orbit.append(reached)
    return paths


def stabiliser(root: int, generators: list[Ints], n: int, budget: Budget) -> list[Ints]:
    """Return generators of all the members of the group that fix the root.

    By Schreier's lemma, it is enough to go from the root to a point of its orbit, apply a
    generator, and go back to the root. That gives very many, of which Sims's sifting keeps few.
    """
    paths = paths_to(root, generators, n)
    if len(paths) == 1:
        return generators
    from_root = np.argsort(list(paths.values()), axis=1)
    moved = (member for image in generators for member in image.astype(np.int32)[from_root])
    left, kept = _with_point_fixed(moved, root, paths, budget), list[Ints]()
    while len(left):
        # Keep members until their group moves one point as all members do, and then divide it out.
        point, level = int((left[0] != np.arange(n)).argmax()), list[Ints]()
        paths = paths_to(point, level, n)
        while (is_new := ~np.isin(left[:, point], list(paths))).any():
            budget.raise_if_over(JOB)
            level.append(left[is_new.argmax()].copy())
            paths = paths_to(point, level, n)
        left, kept = _with_point_fixed(left, point, paths, budget), kept + level
    return kept


def _with_point_fixed(
    members: Iterable[Ints], point: int, paths: dict[int, Ints], budget: Budget
) -> Ints:
    """Follow each member by the path that brings the point back. Drop identities and repeats."""
    distinct = {}
    for count, member in enumerate(members):
        if count % MEMBERS_BETWEEN_CLOCKS == 0:
            budget.raise_if_over(JOB)
        product = paths[int(member[point])].take(member)
        distinct[product.tobytes()] = product
    distinct.pop(paths[point].tobytes(), None)
    return np.array(list(distinct.values()))


def thinned_out(generators: list[Ints], n: int) -> list[Ints]:
    """Return the generators, or if they are too many, some products of random subsets of them.

    The products may generate a smaller group, but for the symmetric groups of twins a few will do.
    """
    most = max(int(MOST_ENTRIES**0.5 / max(n, 1)), FEWEST_GENERATORS)
    if len(generators) <= most:
        return generators
    rng, products = np.random.default_rng(0), list[Ints]()
    for _ in range(most):
        product = np.arange(n)
        for number in rng.integers(len(generators), size=2 * len(generators)):
            product = generators[number][product]
        products.append(product)
    return products

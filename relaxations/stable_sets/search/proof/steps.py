"""The steps of a certificate. Each bounds the stable sets within some set of a tree's vertices.

The page "Certificates" of the manual defines the rules. A search records every step that it takes,
and `derivation.py` picks the ones that the final bound needs.
"""

import base64
import math
import zlib
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from relaxations.graphs.algorithms.bitsets import to_indices, to_mask
from relaxations.graphs.weights import weight_unit
from relaxations.sdp import eigenvalue_floor
from relaxations.support.arrays import Bools, Floats, Ints

MATRIX_BITS = (8, 11, 14, 18, 24, 30)
"""The multipliers of a matrix are rounded to the fewest of these bits that keep its bound."""
EIGENVALUE_ERROR, HARMLESS_LOSS = 1e-11, 1e-6
"""The first share of a matrix's norm covers its own rounding. A bound may lose the second share."""


class Step(NamedTuple):
    """A bound on α of `vertices`, given bounds on α of some smaller sets, the `parts`.

    A split's bound is `constant` plus the parts' bounds. Any other step's is the greatest of
    `constant` and each part's bound plus its `offsets`. All sets are bitsets.
    """

    rule: str
    vertices: int
    constant: int
    details: dict[str, Any]
    """Its other entries in a certificate. They name a vertex by its place among `vertices`."""
    parts: Sequence[int] = ()
    offsets: Sequence[int] = ()


def searched(vertices: int, bound: int, has_folded: bool = False) -> Step:
    """A complete search has found no set heavier than the bound. A checker searches alike."""
    return Step("search", vertices, bound, {"folds": True} if has_folded else {})


def branched(
    vertices: int,
    firsts: Sequence[int],
    weights: Sequence[int],
    parts: Sequence[int],
    automorphisms: Sequence[Ints] = (),
) -> Step:
    """Each part but the last is what a set with one of `firsts` may add. The last has none."""
    details = {
        "vertices": places(firsts, vertices),
        "automorphisms": [image.tolist() for image in automorphisms],
    }
    return Step("branch", vertices, 0, details, parts, [*weights, 0])


def split(
    vertices: int, reductions: Sequence[Sequence[int]], parts: Sequence[int], taken_weight: int
) -> Step:
    """After the reductions, the parts are left, and other vertices of this weight."""
    place = {vertex: k for k, vertex in enumerate(to_indices(vertices).tolist())}
    details = {"reductions": [[place[vertex] for vertex in each] for each in reductions]}
    return Step("split", vertices, taken_weight, details, parts)


def covered(vertices: int, cliques: Sequence[Any], weights: Floats) -> Step:
    """Each clique of a partition counts as much as its heaviest vertex."""
    shares = [int(weights[clique].max()) for clique in cliques]
    details = {"cliques": [list(map(int, clique)) for clique in cliques], "cuts": []}
    more = {"multipliers": shares, "unit": [1, 1], "ruled_out": []}
    return Step("cover", vertices, sum(shares), details | more)


def by_multipliers(
    vertices: int,
    rows: Sequence[tuple[list[int], list[int]]],
    multipliers: dict[int, int],
    unit: Fraction,
    bound: int,
    ruled_out: Sequence[int] = (),
) -> Step:
    """The dual of the clique LP. With vertices that are ruled out, it bounds the sets with one.

    A row is a clique and no earlier rows, or a cut: single vertices, and the earlier rows that
    they are added to. Only the rows with a multiplier and their ancestors are kept.
    """
    needed = set(multipliers)
    for row in reversed(range(len(rows))):
        if row in needed:
            needed.update(rows[row][1])
    cliques = [row for row in sorted(needed) if not rows[row][1]]
    cuts = [row for row in sorted(needed) if rows[row][1]]
    singles = sorted({vertex for row in cuts for vertex in rows[row][0]})
    place_of_single = {vertex: k for k, vertex in enumerate(singles)}
    place = {row: k for k, row in enumerate([*cliques, *cuts], len(singles))}
    details = {
        "cliques": [[vertex] for vertex in singles] + [rows[row][0] for row in cliques],
        "cuts": [
            [place_of_single[vertex] for vertex in rows[cut][0]] + [place[k] for k in rows[cut][1]]
            for cut in cuts
        ],
        "multipliers": [0] * len(singles) + [multipliers.get(row, 0) for row in place],
        "unit": [unit.numerator, unit.denominator],
        "ruled_out": list(ruled_out),
    }
    if not ruled_out:
        return Step("cover", vertices, bound, details)
    rest = vertices & ~to_mask(to_indices(vertices)[list(ruled_out)].tolist())
    return Step("cover", vertices, bound, details, [rest], [0])


def by_matrix(vertices: int, adjacency: Bools, weights: Floats, Z: Floats, bound: float) -> Step:
    """The dual slack Z of ϑ or ϑ′ proves a bound. Rounding its multipliers may lose a little."""
    J = np.outer(np.sqrt(weights), np.sqrt(weights))
    Y = np.triu(np.where(adjacency, Z + J, np.minimum(Z + J, 0.0)), 1)
    largest = max(float(np.abs(Y).max()), 1.0)
    scale = weight_unit(np.append(weights, largest))  # The squares of whole weights may overflow.
    for bits in MATRIX_BITS:
        unit = Fraction(2) ** (math.frexp(largest)[1] - bits)
        rounded = np.rint(Y / float(unit))
        slack = ((rounded + rounded.T) * float(unit) - J) / scale
        eigenvalue = EIGENVALUE_ERROR * np.linalg.norm(slack) - eigenvalue_floor(slack)
        proved = math.floor(eigenvalue * scale)
        if proved <= bound * (1 + HARMLESS_LOSS):
            break
    packed = zlib.compress(rounded[np.triu_indices(len(Y))].astype("<i4").tobytes())
    details = {"matrix": base64.b64encode(packed).decode(), "unit": list(unit.as_integer_ratio())}
    return Step("matrix", vertices, proved, details)


def places(members: Any, vertices: int) -> list[int]:
    """Return the place of each of some vertices in a bitset that has them."""
    return list(np.searchsorted(to_indices(vertices), members).tolist())

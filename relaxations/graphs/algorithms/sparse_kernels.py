"""The inner loops of the heuristics that need only a graph's sparse rows."""

import math

from relaxations.graphs.algorithms.rows import Rows
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.compiling import plain_kernel

MULTIPLIER, MODULUS = 48271, 2**31 - 1
"""The random numbers of Park and Miller."""


@plain_kernel
def anneal(
    rows: Rows, is_taken: Bools, costs: Floats, first: int, stop: int, heat: float, random: int
) -> int:
    """Offer each vertex of a range a place in the set, for which its neighbours there must leave.

    `costs` has the weight of those neighbours. A loss is accepted with the chance exp(−loss/heat),
    where the heat is relative to the vertex's weight. Return the latest random number.
    """
    for v in range(first, stop):
        if is_taken[v]:
            continue
        loss = costs[v] / rows.weights[v] - 1
        if loss > 1e-12:
            random = random * MULTIPLIER % MODULUS
            if loss > 20 * heat or random >= MODULUS * math.exp(-loss / heat):
                continue
        elif loss > -1e-12:  # If every tie were taken, each sweep would push the set the same way.
            random = random * MULTIPLIER % MODULUS
            if 2 * random > MODULUS:
                continue
        is_taken[v] = True
        for at in range(rows.starts[v], rows.starts[v + 1]):
            other = rows.neighbours[at]
            costs[other] += rows.weights[v]
            if is_taken[other]:
                is_taken[other] = False
                for place in range(rows.starts[other], rows.starts[other + 1]):
                    costs[rows.neighbours[place]] -= rows.weights[other]
    return random


@plain_kernel
def grow_cliques(
    rows: Rows, first: int, stop: int, counts: Ints, members: Ints, ends: Ints
) -> None:
    """From each vertex of a range, grow a maximal clique by the heaviest common neighbour.

    The cliques go into `members` one after another, and that of v ends at `ends[v + 1]`. For each
    vertex, `counts` has the number of members that it is next to, and is 0 between cliques.
    """
    for v in range(first, stop):
        end, chosen = ends[v], v
        while chosen >= 0:
            members[end] = chosen
            end += 1
            latest, chosen = chosen, -1
            for at in range(rows.starts[latest], rows.starts[latest + 1]):
                other = rows.neighbours[at]
                if counts[other] == end - 1 - ends[v]:
                    counts[other] += 1
                    if chosen < 0 or rows.weights[other] > rows.weights[chosen]:
                        chosen = other
        ends[v + 1] = end
        for at in range(rows.starts[v], rows.starts[v + 1]):
            counts[rows.neighbours[at]] = 0

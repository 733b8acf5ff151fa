"""The inner loops of the bitset searches. Vertex v is bit v − 1, so `bit_length` names a vertex.

The *path* is the stable set that is being built, and the *room* is the weight that it can gain
without beating the best set. At each node, greedy cliques of total weight `room` are laid over the
candidates, from the highest bit down. A better set needs a vertex that they leave uncovered, so
only those vertices are branched on.
"""

import numpy as np

from relaxations.stable_sets.search.cover_state import State, Trail
from relaxations.support.arrays import Bools, Ints
from relaxations.support.compiling import kernel, lean_kernel

SMALL_CLIQUE = 3
"""With weights, propagation repays its cost only where the cliques are no larger on average."""
TIE_BREAK = 2048
"""This is more than any count of vertices. A score is this times one count, less a second."""


@kernel
def elimination_order(adjacency: Bools) -> Ints:
    """Order the vertices by deleting one of greatest degree again and again."""
    degrees, order = np.zeros(len(adjacency), np.int32), np.empty(len(adjacency), np.int64)
    for row in adjacency:
        degrees += row
    for position in range(len(order)):
        order[position] = vertex = degrees.argmax()
        degrees -= adjacency[vertex]
        degrees[vertex] = -1
    return order


@lean_kernel
def search(s: State, depth: int, room: int, last_step: int) -> tuple[int, int]:
    """Go on with the depth-first search, from the root if `depth` is −1.

    Stop at the last step, or when the path beats the best set, or when the search is complete.
    Return the depth and the nodes.
    """
    nodes = 0
    while s.steps[0] < last_step:
        if depth >= 0:
            branches = s.branches[depth]
            if not branches:
                if depth == 0:
                    break
                room += s.weights[s.path[depth]]
                depth -= 1
                continue
            vertex = s.path[depth + 1] = branches.bit_length()
            s.branches[depth] = branches ^ s.bit[vertex]
            s.candidates[depth + 1] = s.candidates[depth] & ~(branches | s.neighbours[vertex])
            room -= s.weights[vertex]
        depth += 1
        free = s.candidates[depth]
        s.branches[depth] = (
            _uncovered_with_weights(s, free, room) if s.is_weighted else _uncovered(s, free, room)
        )
        s.steps[0] += free.bit_count() + 1
        nodes += 1
        if room < 0:
            break
    return depth, nodes


@lean_kernel
def _uncovered(s: State, vertices: int, room: int) -> int:
    """Return the vertices to branch on: a stable set larger than `room` has one of them."""
    left = vertices
    for index in range(room):
        before = common = left
        while common:
            vertex = common.bit_length()
            left ^= s.bit[vertex]
            common &= s.neighbours[vertex]
            s.clique_of[vertex] = index
        if not left:
            return left
        s.cliques[index] = before ^ left
    return _without_conflicts(s, vertices, left)


@lean_kernel
def _without_conflicts(s: State, vertices: int, left: int) -> int:
    """Take out of the uncovered vertices each that has a conflict with cliques of its own."""
    usable, untried = vertices ^ left, left
    while untried:
        vertex = untried.bit_length()
        untried ^= s.bit[vertex]
        used = _conflict(s, vertex, usable)
        if used:
            usable ^= used
            left ^= s.bit[vertex]
    return left


@lean_kernel
def _conflict(s: State, vertex: int, allowed: int) -> int:
    """Return the union of some cliques that conflict with this vertex, or 0 if none is found.

    A conflict means that a stable set with the vertex misses one of the cliques. The vertex then
    adds nothing to their bound, and need not be branched on. This is the unit propagation of
    Li and Quan, An efficient branch-and-bound algorithm based on MaxSAT (AAAI 2010).
    """
    s.forced[0] = vertex
    done, known = 0, 1
    while done < known:
        s.barred[done] = hit = s.neighbours[s.forced[done]] & allowed
        allowed ^= hit
        done += 1
        while hit:
            clique = s.cliques[s.clique_of[hit.bit_length()]]
            hit &= ~clique
            options = clique & allowed
            if not options:
                return _with_causes(s, clique, done)
            s.forced[known] = option = options.bit_length()
            known += options == s.bit[option]
    return s.bit[0]


@lean_kernel
def _with_causes(s: State, cliques: int, trail: int) -> int:
    """Add to an emptied clique those whose forced vertices emptied it."""
    for step in range(trail - 1, 0, -1):
        if s.barred[step] & cliques:
            cliques |= s.cliques[s.clique_of[s.forced[step]]]
    return cliques


@lean_kernel
def _uncovered_with_weights(s: State, vertices: int, room: int) -> int:
    """Like `_uncovered`, with weights.

    A clique covers the same weight, its *share*, of each of its vertices, and counts that much in
    the bound. A vertex is covered once the shares of its cliques add up to its weight.
    """
    left, live, index, memberships = vertices, s.bit[0], 0, 0
    for vertex in range(left.bit_length() + 1):
        s.residuals[vertex], s.cliques_of[vertex] = s.weights[vertex], s.bit[0]
    while left and room > 0:
        common, clique, size, share, index = left, s.bit[0], 0, room, index + 1
        while common:
            vertex = s.forced[size] = common.bit_length()
            common &= s.neighbours[vertex]
            clique |= s.bit[vertex]
            size, share = size + 1, min(share, s.residuals[vertex])
        room, memberships = room - share, memberships + size
        s.cliques[index], s.shares[index] = clique, share
        live |= s.bit[index]
        for member in range(size):
            vertex = s.forced[member]
            s.residuals[vertex] -= share
            s.cliques_of[vertex] |= s.bit[index]
            left ^= s.bit[vertex * (s.residuals[vertex] == 0)]
    s.steps[0] += memberships // 2
    untried = left if memberships <= SMALL_CLIQUE * index else s.bit[0]
    while untried:
        vertex = untried.bit_length()
        untried ^= s.bit[vertex]
        while s.residuals[vertex]:
            used = _shared_conflict(s, vertex, vertices, live)
            if not used:
                vertices ^= s.bit[vertex]
                break
            live ^= _use_up(s, vertex, used)
        left ^= s.bit[vertex * (s.residuals[vertex] == 0)]
    return left


@lean_kernel
def _shared_conflict(s: State, vertex: int, allowed: int, live: int) -> int:
    """Like `_conflict`, for cliques that overlap. These and the answer are bitsets of cliques."""
    s.forced[0] = vertex
    live &= ~s.cliques_of[vertex]
    done, known = 0, 1
    while done < known:
        s.barred[done] = hit = s.neighbours[s.forced[done]] & allowed
        allowed ^= hit
        done += 1
        touched = s.bit[0]
        while hit:
            other = hit.bit_length()
            hit ^= s.bit[other]
            touched |= s.cliques_of[other]
        touched &= live
        s.steps[0] += touched.bit_count() // 2 + 1
        while touched:
            index = touched.bit_length()
            touched ^= s.bit[index]
            options = s.cliques[index] & allowed
            if not options:
                return _with_shared_causes(s, index, done)
            s.forced[known], s.clique_of[known] = options.bit_length(), index
            known += options == s.bit[s.forced[known]]
    return s.bit[0]


@lean_kernel
def _with_shared_causes(s: State, index: int, trail: int) -> int:
    used, members = s.bit[index], s.cliques[index]
    for step in range(trail - 1, 0, -1):
        if s.barred[step] & members:
            used |= s.bit[s.clique_of[step]]
            members |= s.cliques[s.clique_of[step]]
    return used


@lean_kernel
def _use_up(s: State, vertex: int, cliques: int) -> int:
    """Take the same weight from a vertex and some cliques, and return those that have none left."""
    least, rest, empty = s.residuals[vertex], cliques, s.bit[0]
    while rest:
        index = rest.bit_length()
        rest ^= s.bit[index]
        least = min(least, s.shares[index])
    s.residuals[vertex] -= least
    while cliques:
        index = cliques.bit_length()
        cliques ^= s.bit[index]
        s.shares[index] -= least
        empty |= s.bit[index * (s.shares[index] == 0)]
    return empty


@lean_kernel
def search_with_folds(s: State, t: Trail, depth: int, room: int, last_step: int) -> tuple[int, int]:
    """Go on with a search for sparse graphs, which reduces each node and then splits it in two.

    Up to `depth`, each waiting node has its `candidates`, those whose neighbours have changed in
    `branches`, and the length of its trail in `path`. Each entry of the trail adds one vertex to
    the set. Stop at the last step, or at a set of over `room` vertices, or when no node waits.
    """
    nodes = 0
    while depth >= 0 and s.steps[0] < last_step:
        _undo(s, t, s.path[depth])
        alive = _reduced(s, t, s.candidates[depth], s.branches[depth])
        length = t.length[0]
        nodes += 1
        s.steps[0] += 3 * alive.bit_count() + 1
        if not alive or (length <= room and not _uncovered_with_care(s, alive, room - length)):
            depth -= 1
            if length > room:
                break
            continue
        vertex = _busiest(s, alive)
        around = s.neighbours[vertex] & alive
        s.candidates[depth], s.branches[depth] = alive ^ s.bit[vertex], around
        s.path[depth] = length
        depth += 1
        _extend(t, vertex, 0, 0)
        s.candidates[depth] = alive & ~(around | s.bit[vertex])
        s.branches[depth], s.path[depth] = _next_to(s, around), length + 1
    return depth, nodes


@lean_kernel
def _reduced(s: State, t: Trail, alive: int, changed: int) -> int:
    """Drop dominated vertices, take lone ones, and fold those with two neighbours."""
    changed &= alive
    while changed:
        vertex = changed.bit_length()
        around = s.neighbours[vertex] & alive
        closed, dominated, others = around | s.bit[vertex], around, around
        while others and dominated:
            other = others.bit_length()
            others ^= s.bit[other]
            dominated &= s.neighbours[other] | s.bit[other]
        changed ^= s.bit[vertex]
        s.steps[0] += 1
        if dominated == around:
            _extend(t, vertex, 0, 0)
            alive ^= closed
            changed |= _next_to(s, around)
        elif dominated:
            alive ^= dominated
            changed |= _next_to(s, dominated)
        elif around.bit_count() == 2:
            kept = around.bit_length()
            other = (around ^ s.bit[kept]).bit_length()
            alive &= ~(s.bit[vertex] | s.bit[other])
            added = s.neighbours[other] & alive & ~s.neighbours[kept]
            t.added[t.length[0]] = added
            _extend(t, vertex, kept, other)
            _flip_edges(s, kept, added)
            changed |= s.neighbours[kept] | s.bit[kept]
        changed &= alive
    return alive


@lean_kernel
def _uncovered_with_care(s: State, vertices: int, room: int) -> int:
    """Like `_uncovered`, but each clique grows by the vertex that leaves it most room to grow.

    Of equals it takes that of least degree, which would soonest be left without a partner.
    """
    left = vertices
    for index in range(room):
        before = common = left
        vertex = common.bit_length()
        while common:
            left ^= s.bit[vertex]
            common &= s.neighbours[vertex]
            s.clique_of[vertex] = index
            others, best = common, -TIE_BREAK
            while others:
                other = others.bit_length()
                others ^= s.bit[other]
                score = TIE_BREAK * (s.neighbours[other] & common).bit_count()
                score -= (s.neighbours[other] & left).bit_count()
                if score > best:
                    vertex, best = other, score
        if not left:
            return left
        s.cliques[index] = before ^ left
    return _without_conflicts(s, vertices, left)


@lean_kernel
def _busiest(s: State, alive: int) -> int:
    """Return a vertex of greatest degree, with the fewest vertices two steps away."""
    best, most, others = 0, 0, alive
    while others:
        vertex = others.bit_length()
        others ^= s.bit[vertex]
        around = s.neighbours[vertex] & alive
        score = TIE_BREAK * around.bit_count()
        if score > most:
            score -= (_next_to(s, around) & alive).bit_count()
            if score >= most:
                best, most = vertex, score
    return best


@lean_kernel
def _next_to(s: State, vertices: int) -> int:
    reach = s.bit[0]
    while vertices:
        vertex = vertices.bit_length()
        vertices ^= s.bit[vertex]
        reach |= s.neighbours[vertex]
    return reach


@lean_kernel
def _extend(t: Trail, vertex: int, kept: int, other: int) -> None:
    at = t.length[0]
    t.vertices[at], t.kept[at], t.others[at] = vertex, kept, other
    t.length[0] += 1


@lean_kernel
def _undo(s: State, t: Trail, length: int) -> None:
    for at in range(t.length[0] - 1, length - 1, -1):
        if t.kept[at]:
            _flip_edges(s, t.kept[at], t.added[at])
    t.length[0] = length


@lean_kernel
def _flip_edges(s: State, vertex: int, others: int) -> None:
    s.neighbours[vertex] ^= others
    while others:
        other = others.bit_length()
        others ^= s.bit[other]
        s.neighbours[other] ^= s.bit[vertex]

"""Reductions on lists of neighbours, in time nearly linear in the edges.

Each entry of the log says how to extend a stable set of what is left, going backwards:

- UNLESS (v, others): add v unless the set has one of the others.
- FOLDED (v, kept, others): if the set has `kept`, add the others, and else add v.
- EITHER (v, u, others): if the set has one of the others, add v, and else add u.
- DROPPED (v, rivals) adds nothing. The rivals show that v was unconfined, or one dominated it.

The log also says enough for a checker to repeat each reduction. All arithmetic is on whole numbers.
"""

from relaxations.graphs.algorithms.lists import (
    DROPPED,
    EITHER,
    FOLDED,
    HEAD,
    HIGHEST_DEGREE,
    KEEP_DOUBLES,
    KEEP_THETA,
    LOG_END,
    MOST_FORCED,
    POOL_END,
    QUEUED,
    STAMP,
    UNLESS,
    WORK,
    Lists,
)
from relaxations.support.compiling import plain_kernel

HIGHEST_FOLDED_DEGREE = 8
LONGEST_SCANNED, HIGHEST_MERGED_DEGREE = 1000, 100
MOST_NEW_EDGES = 12


@plain_kernel
def reduce(lists: Lists, rules: int, most_work: int) -> None:
    """Examine the queued vertices, until none is left or the work has reached this."""
    counters = lists.counters
    while counters[QUEUED] and counters[WORK] < most_work:
        v = lists.queue[counters[HEAD]]
        counters[HEAD] = (counters[HEAD] + 1) % len(lists.queue)
        counters[QUEUED] -= 1
        counters[WORK] += 1
        lists.is_queued[v], lists.examined_at[v] = False, lists.degrees[v]
        if not lists.is_alive[v]:
            continue
        if rules == KEEP_THETA:
            _remove_dominated(lists, v)
        elif lists.degrees[v] <= LONGEST_SCANNED:
            # In a social network, many unconfined vertices have hundreds of neighbours.
            _reduce_at(lists, v, rules == KEEP_DOUBLES)


@plain_kernel
def _remove_dominated(lists: Lists, u: int) -> None:
    """Remove each neighbour v that is no heavier than u, and is adjacent to all of u's others."""
    if lists.degrees[u] > LONGEST_SCANNED:
        return
    count = _copy_neighbours(lists, u, 0)
    for at in range(count):
        v = lists.scratch[at]
        if lists.weights[v] > lists.weights[u] or lists.degrees[v] < lists.degrees[u]:
            continue
        covers = True
        for other in range(count):
            x = lists.scratch[other]
            if x != v and lists.is_alive[x] and not _is_in_sorted_list(lists, v, x):
                covers = False
                break
        if covers:
            _append_to_log(lists, v)
            _append_to_log(lists, u)
            _append_to_log(lists, DROPPED)
            _remove(lists, v)


@plain_kernel
def _is_in_sorted_list(lists: Lists, v: int, x: int) -> bool:
    """The lists stay sorted for as long as no edge is added."""
    low, high = lists.starts[v], lists.starts[v] + lists.lengths[v] - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if lists.pool[middle] < x else (low, middle)
    lists.counters[WORK] += 4
    return lists.pool[low] == x


@plain_kernel
def _reduce_at(lists: Lists, v: int, needs_doubles: bool) -> None:
    count, weight = _copy_neighbours(lists, v, 0), lists.weights[v]
    total, lightest = 0, 1 << 62
    for at in range(count):
        # The sum stops at 2⁶², far above any weight, so that it cannot overflow.
        total = min(total + lists.weights[lists.scratch[at]], 1 << 62)
        lightest = min(lightest, lists.weights[lists.scratch[at]])
    if total <= weight:
        _transfer_weight(lists, v, count, needs_doubles)
        return
    if count <= HIGHEST_FOLDED_DEGREE and not _has_two_hubs(lists, count):
        edges = _edges_among(lists, count, -1)
        if 2 * edges == count * (count - 1) and _transfer_weight(lists, v, count, needs_doubles):
            return
        excess = total - weight
        is_foldable = edges == 0 and excess <= lightest and count > 1
        if is_foldable and _is_allowed(excess, needs_doubles) and _fold(lists, v, count, excess):
            return
        if count > 2 and 2 * edges >= (count - 1) * (count - 2) and _funnel(lists, v, count):
            return
    start_of_entry = lists.counters[LOG_END]
    _append_to_log(lists, v)
    if _is_unconfined(lists, v, count):
        _append_to_log(lists, DROPPED)
        _remove(lists, v)
    else:
        lists.counters[LOG_END] = start_of_entry


@plain_kernel
def _transfer_weight(lists: Lists, v: int, count: int, needs_doubles: bool) -> bool:
    """v's neighbours are a clique, or weigh no more than v together. Count v's weight as won.

    A neighbour is then worth only what it has over v.
    """
    weight = lists.weights[v]
    for at in range(count):
        if not _is_allowed(max(lists.weights[lists.scratch[at]] - weight, 0), needs_doubles):
            return False
    _append_to_log(lists, v)
    _remove(lists, v)
    for at in range(count):
        other = lists.scratch[at]
        if lists.weights[other] <= weight:
            _remove(lists, other)
        else:
            lists.weights[other] -= weight
            _append_to_log(lists, other)
            if lists.degrees[other] <= HIGHEST_DEGREE:
                _queue_neighbours(lists, other)
    _append_to_log(lists, UNLESS)
    return True


@plain_kernel
def _fold(lists: Lists, v: int, count: int, weight: int) -> bool:
    """Some best set has v or all its neighbours. One of those stays, and stands for that choice."""
    kept, moved = lists.scratch[0], 0
    for at in range(count):
        moved += lists.degrees[lists.scratch[at]]
        if lists.degrees[lists.scratch[at]] > lists.degrees[kept]:
            kept = lists.scratch[at]
    if moved - lists.degrees[kept] > HIGHEST_MERGED_DEGREE:
        return False
    end = count
    for at in range(count):
        if lists.scratch[at] != kept:
            end = _copy_neighbours(lists, lists.scratch[at], end)
    if _has_two_hubs(lists, end) or not _make_room(lists, kept, end - count):
        return False
    for at in range(count, end):
        if not _make_room(lists, lists.scratch[at], 1):
            return False
    _append_to_log(lists, v)
    _append_to_log(lists, kept)
    _remove(lists, v)
    for at in range(count):
        if lists.scratch[at] != kept:
            _append_to_log(lists, lists.scratch[at])
            _remove(lists, lists.scratch[at])
    _append_to_log(lists, FOLDED)
    lists.weights[kept] = weight
    for at in range(count, end):
        _join(lists, kept, lists.scratch[at])
    return True


@plain_kernel
def _funnel(lists: Lists, v: int, count: int) -> bool:
    """If v's neighbours but u are a clique, then some best set has exactly one of u and v.

    That needs w_u = w_v, and no heavier vertex in the clique. Both go, with their common
    neighbours. The set may not meet the other neighbours of both, so those are joined.
    """
    for at in range(count):
        if lists.weights[lists.scratch[at]] > lists.weights[v]:
            return False
    for place in range(count):
        u = lists.scratch[place]
        is_small = (lists.degrees[u] - 1) * (count - 1) <= MOST_NEW_EDGES
        is_funnel = is_small and 2 * _edges_among(lists, count, place) == (count - 1) * (count - 2)
        if not is_funnel or lists.weights[u] != lists.weights[v]:
            continue
        end = _copy_neighbours(lists, u, count)
        if _has_two_hubs(lists, end):
            return False
        for at in range(end):
            if not _make_room(lists, lists.scratch[at], MOST_NEW_EDGES if at < count else count):
                return False
        _remove(lists, u)
        _remove(lists, v)
        for ours in range(count):
            for theirs in range(count, end):
                if lists.scratch[ours] == lists.scratch[theirs]:
                    _remove(lists, lists.scratch[ours])
        _append_to_log(lists, v)
        _append_to_log(lists, u)
        for theirs in range(count, end):
            _append_to_log(lists, lists.scratch[theirs])
            for ours in range(count):
                _join(lists, lists.scratch[ours], lists.scratch[theirs])
        _append_to_log(lists, EITHER)
        return True
    return False


@plain_kernel
def _is_unconfined(lists: Lists, v: int, count: int) -> bool:
    """Suppose that every best set has v, and look for a swap that leaves it out. Log the rivals.

    The *forced* vertices are then in every best set. Their neighbours, the *border*, are in
    `scratch`. A *rival* among those could replace its one forced neighbour, unless it has an
    *escape*: a neighbour beyond the border. If it has only one, that is forced too.
    """
    lists.counters[STAMP] += 2
    forced, border = lists.counters[STAMP], lists.counters[STAMP] + 1
    lists.marks[v] = forced
    for at in range(count):
        lists.marks[lists.scratch[at]] = border
    for _ in range(MOST_FORCED):
        next_forced = next_rival = -1
        for at in range(count):
            rival = lists.scratch[at]
            if lists.degrees[rival] > count + 1:
                continue  # It would have a second forced neighbour, or a second escape.
            met = escapes = escape = replaced = 0
            for place in range(lists.starts[rival], _tidied_end(lists, rival)):
                other = lists.pool[place]
                if lists.marks[other] == forced:
                    met, replaced = met + 1, other
                elif lists.marks[other] != border:
                    escapes, escape = escapes + 1, other
                    if escapes > 1:
                        break
            if met == 1 and escapes <= 1 and lists.weights[rival] >= lists.weights[replaced]:
                if escapes == 0:
                    _append_to_log(lists, rival)
                    return True
                next_forced, next_rival = escape, rival
        if next_forced < 0 or lists.degrees[next_forced] > HIGHEST_DEGREE:
            return False
        _append_to_log(lists, next_rival)
        lists.marks[next_forced] = forced
        for place in range(lists.starts[next_forced], _tidied_end(lists, next_forced)):
            if lists.marks[lists.pool[place]] != border:
                lists.marks[lists.pool[place]], lists.scratch[count] = border, lists.pool[place]
                count += 1
    return False


@plain_kernel
def _is_allowed(weight: int, needs_doubles: bool) -> bool:
    """A whole number is a double if it has at most 53 bits, apart from its trailing zeros."""
    return not needs_doubles or weight == 0 or weight // (weight & -weight) < 1 << 53


@plain_kernel
def _has_two_hubs(lists: Lists, count: int) -> bool:
    """Whether two of the first vertices of `scratch` have lists too long to look for each other."""
    hubs = 0
    for at in range(count):
        hubs += lists.degrees[lists.scratch[at]] > LONGEST_SCANNED
    return hubs > 1


@plain_kernel
def _edges_among(lists: Lists, count: int, skipped: int) -> int:
    """Count the edges among the first vertices of `scratch`, without the one at a place."""
    edges = 0
    for i in range(count):
        for j in range(i):
            if skipped != i and skipped != j:
                edges += _are_adjacent(lists, lists.scratch[i], lists.scratch[j])
    return edges


@plain_kernel
def _are_adjacent(lists: Lists, a: int, b: int) -> bool:
    if lists.degrees[a] > lists.degrees[b]:
        a, b = b, a
    found = False
    for place in range(lists.starts[a], _tidied_end(lists, a)):
        found |= lists.pool[place] == b
    return found


@plain_kernel
def _tidied_end(lists: Lists, v: int) -> int:
    """Take the vertices that are gone out of a list, and return where it ends."""
    start = lists.starts[v]
    lists.counters[WORK] += lists.lengths[v]
    if lists.lengths[v] > lists.degrees[v]:
        end = start
        for place in range(start, start + lists.lengths[v]):
            if lists.is_alive[lists.pool[place]]:
                lists.pool[end] = lists.pool[place]
                end += 1
        lists.lengths[v] = end - start
    return start + lists.lengths[v]


@plain_kernel
def _copy_neighbours(lists: Lists, v: int, at: int) -> int:
    """Put a vertex's neighbours into `scratch` from a place on, and return where they end."""
    for place in range(lists.starts[v], _tidied_end(lists, v)):
        lists.scratch[at] = lists.pool[place]
        at += 1
    return at


@plain_kernel
def _remove(lists: Lists, v: int) -> None:
    end = _tidied_end(lists, v)
    lists.is_alive[v] = False
    for place in range(lists.starts[v], end):
        lists.degrees[lists.pool[place]] -= 1
        _queue(lists, lists.pool[place])


@plain_kernel
def _make_room(lists: Lists, v: int, more: int) -> bool:
    """Move a list to the end of the pool if it needs more room. Return False if there is none."""
    if lists.lengths[v] + more <= lists.capacities[v]:
        return True
    end, new_start = _tidied_end(lists, v), lists.counters[POOL_END]
    if lists.lengths[v] + more <= lists.capacities[v] - lists.capacities[v] // 8:
        return True
    capacity = 3 * lists.lengths[v] // 2 + more
    if new_start + capacity > len(lists.pool):
        return False
    for place in range(lists.starts[v], end):
        lists.pool[new_start + place - lists.starts[v]] = lists.pool[place]
    lists.starts[v], lists.capacities[v] = new_start, capacity
    lists.counters[POOL_END] += capacity
    return True


@plain_kernel
def _join(lists: Lists, a: int, b: int) -> None:
    """Add an edge, if both ends are left and it is new. Their lists must have room."""
    if lists.is_alive[a] and lists.is_alive[b] and not _are_adjacent(lists, a, b):
        for v, other in ((a, b), (b, a)):
            lists.pool[lists.starts[v] + lists.lengths[v]] = other
            lists.lengths[v] += 1
            lists.degrees[v] += 1
            _queue(lists, v)


@plain_kernel
def _queue_neighbours(lists: Lists, v: int) -> None:
    for place in range(lists.starts[v], _tidied_end(lists, v)):
        _queue(lists, lists.pool[place])


@plain_kernel
def _queue(lists: Lists, v: int) -> None:
    """A vertex of high degree waits until it has lost an eighth, which keeps the time linear."""
    degree, counters = lists.degrees[v], lists.counters
    if not lists.is_queued[v] and (
        degree <= HIGHEST_DEGREE or 8 * degree <= 7 * lists.examined_at[v]
    ):
        lists.queue[(counters[HEAD] + counters[QUEUED]) % len(lists.queue)] = v
        lists.is_queued[v] = True
        counters[QUEUED] += 1


@plain_kernel
def _append_to_log(lists: Lists, number: int) -> None:
    lists.log[lists.counters[LOG_END]] = number
    lists.counters[LOG_END] += 1

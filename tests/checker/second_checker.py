"""The kinds `program` and `squares` once more: short, slow, and from the manual's page alone.

Each function returns what a certificate proves, or raises an error.
"""

from collections import Counter
from fractions import Fraction
from itertools import combinations


def exact(number):
    return Fraction(float(number))


def is_semidefinite(M):
    while M:
        (pivot, *row), rest = M[0], M[1:]
        if pivot < 0 or (pivot == 0 and any(row)):
            return False
        M = [
            [a - own[0] * b / (pivot or 1) for a, b in zip(own[1:], row, strict=True)]
            for own in rest
        ]
    return True


def matrix(triangle, order):
    places = [(i, j) for i in range(order) for j in range(i, order)]
    entries = dict(zip(places, triangle, strict=True))
    return [[entries[min(i, j), max(i, j)] for j in range(order)] for i in range(order)]


def vector(point, length):
    entries, denominator = list(map(exact, point["near"])), int(point["denominator"], 16)
    assert len(entries) == length and denominator > 0
    for place, correction in zip(point["places"], point["corrections"], strict=True):
        assert place >= 0
        entries[place] += Fraction(int(correction, 16), denominator)
    return entries


def lies_inside(program, values):
    rest = values[program["equations"] + program["inequalities"] :]
    assert all(value >= 0 for value in values[program["equations"] : len(values) - len(rest)])
    for shape, k in program["cones"]:
        size = {"matrix": k * (k + 1) // 2, "second_order": k + 2}[shape]
        own, rest = rest[:size], rest[size:]
        if shape == "matrix":
            assert is_semidefinite(matrix(own, k))
        else:
            assert min(own[0], own[-1]) >= 0 and own[0] * own[-1] >= sum(u * u for u in own[1:-1])


def program_bracket(content):
    program = content["program"]
    sign, n = {"maximise": 1, "minimise": -1}[program["sense"]], program["variables"]
    counts = [1] * (program["equations"] + program["inequalities"])
    for shape, k in program["cones"]:
        off_diagonal = [1 + (i < j) for i in range(k) for j in range(i, k)]
        counts += off_diagonal if shape == "matrix" else [1, *[2] * k, 1]
    terms = list(zip(program["rows"], program["columns"], program["coefficients"], strict=True))
    assert all(0 <= row <= len(counts) and 0 <= column <= n for row, column, _ in terms)
    attained, limit = -sign * float("inf"), sign * float("inf")
    if content["primal"] is not None:
        x, f = [*vector(content["primal"], n), 1], [Fraction()] * (len(counts) + 1)
        for row, column, a in terms:
            f[row] += exact(a) * x[column]
        assert not any(f[: program["equations"]])
        lies_inside(program, f[:-1])
        attained = f[-1]
    if content["dual"] is not None:
        y, total = vector(content["dual"], len(counts)), [Fraction()] * (n + 1)
        lies_inside(program, y)
        for row, column, a in terms:
            total[column] += exact(a) * (sign * counts[row] * y[row] if row < len(y) else 1)
        assert not any(total[:-1])
        limit = total[-1]
    return (attained, limit) if sign > 0 else (limit, attained)


def shifted(Z):
    """Return Z + δI for a δ that is within 2⁻⁴⁰ of the least, relative to the entries."""

    def plus(delta):
        return [[a + delta * (i == j) for j, a in enumerate(row)] for i, row in enumerate(Z)]

    low, high = Fraction(), 0 if is_semidefinite(Z) else max(sum(map(abs, row)) for row in Z)
    for _ in range(40 * (high > 0)):
        middle = (low + high) / 2
        low, high = (low, middle) if is_semidefinite(plus(middle)) else (middle, high)
    return plus(high)


def alpha_bound(weights, edges, content):
    weights, edges = [max(exact(w), 0) for w in weights], set(map(frozenset, edges))
    vertices = range(len(weights))

    def is_stable(chosen):
        assert set(chosen) <= set(vertices)
        return not any(frozenset(pair) in edges for pair in combinations(chosen, 2))

    c = Counter({frozenset([vertex]): weights[vertex] for vertex in vertices})
    for square in content["squares"]:
        factor, sets = [(exact(a), set(own)) for a, own in square["factor"]], square["sets"]
        own = set().union(*(each for _, each in factor))
        for chosen in (set(each) for k in range(len(own) + 1) for each in combinations(own, k)):
            assert not is_stable(chosen) or sum(a for a, each in factor if each <= chosen) >= 0
        assert all(vertex in vertices for each in sets for vertex in each)
        Z = matrix(list(map(exact, square["Z"])), len(sets))
        used = [i for i, row in enumerate(Z) if any(row)]
        for i, row in zip(used, shifted([[Z[i][j] for j in used] for i in used]), strict=True):
            for j, entry in zip(used, row, strict=True):
                for a, each in factor:
                    c[frozenset([*each, *sets[i], *sets[j]])] += a * entry
    for image in content["automorphisms"]:
        assert sorted(image) == list(vertices) and [weights[k] for k in image] == weights
        assert {frozenset(image[k] for k in edge) for edge in edges} == edges
    bound = c.pop(frozenset(), 0)
    while c:
        orbit = [next(iter(c))]
        for member in orbit:
            images = {frozenset(image[k] for k in member) for image in content["automorphisms"]}
            orbit += images - set(orbit)
        total = sum(c.pop(member, 0) for member in orbit)
        bound += max(total, 0) * is_stable(orbit[0])
    return min(bound, sum(weights))

"""From the solution of any program to a certificate of its bracket."""

import logging
import math
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from relaxations import checker
from relaxations.bounds.certificates.certificate import Certificate
from relaxations.bounds.certificates.programs import ProgramWitness
from relaxations.bounds.certifying.evidence import Evidence
from relaxations.graphs.graph import Graph
from relaxations.sdp import Context, Settings
from relaxations.sdp.exact import ExactPoint, Goal, Guess, Pair, Rationals, cones_of, exact_pair
from relaxations.sdp.exact.sides import LONG_BITS
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.solution import ConicSolution
from relaxations.support.errors import CertificateError
from relaxations.support.exact import round_down, round_up

ALLOWANCE, FINEST_WIDTH = 0.49, 1e-10
"""Each side may lose this share of the result's relative width, taken as at least the second."""
TIME_FACTOR, LEAST_SECONDS = 10, 30.0
"""The further solves stop after so many times the time of one that closed, plus this."""
BYTES_PER_TERM, BYTES_PER_ENTRY = 24, 40
"""About the size in a file of a coefficient, and of an entry of a point."""

INFINITE = -math.inf, math.inf

Bound: TypeAlias = float | Fraction


class Certified(NamedTuple):
    """The witness of a program, and what it proves."""

    witness: ProgramWitness
    lower: Bound
    upper: Bound

    def claiming(self, lower: Bound, upper: Bound, *of_result: Bound) -> "Certified":
        """Return it with these bounds, and a note of each side of the result that it lacks."""
        sides = zip(("lower", "upper"), (lower, upper), of_result, strict=True)
        lost = [side for side, ours, theirs in sides if ours in INFINITE and theirs not in INFINITE]
        note = f"no exactly feasible point was found for the {' or '.join(lost)} side"
        return Certified(replace(self.witness, note=note if lost else ""), lower, upper)

    def certificate(self, graph: Graph | None, name: str) -> Certificate:
        """Return the claim, with a warning if it says less than the result did."""
        if self.upper == -self.lower == math.inf:
            raise CertificateError(f"there is no certificate, as {self.witness.note}")
        if self.witness.note:
            logging.getLogger("relaxations").warning("in this certificate, %s", self.witness.note)
        return Certificate(graph, name, self.lower, self.upper, witness=self.witness)


def certify_program(evidence: Evidence) -> Certificate | None:
    """Return the certificate of a problem or a file, or None if no side was proved."""
    return certified(evidence).certificate(None, "") if evidence.has_a_side else None


def certified(evidence: Evidence, keeps_upper: bool = False) -> Certified:
    """With `keeps_upper`, the upper side of a maximum may lose only its last digits."""
    conic = with_cuts(evidence)
    data, sign = conic.data, conic.sign
    if (cause := why_too_large(data)) is not None:
        return _unproved(cause)
    goal = _goal(evidence, keeps_upper)
    is_closed = goal.width <= 10 * evidence.tol * goal.size
    limit = (TIME_FACTOR if is_closed else 1) * evidence.seconds + LEAST_SECONDS
    guess = Guess(conic.x, conic.y, conic.inside)
    context = Context(Settings(time_limit=limit, progress=evidence.shows_progress))
    with closing(context), np.errstate(all="ignore"):
        pair = exact_pair(data, guess, goal, conic.is_dualised, context)
    if context.budget.saw_ctrl_c:
        raise KeyboardInterrupt
    found = from_pair(data, sign, pair, has_cuts=evidence.has_cuts)
    # The claim is no stronger than the result. So it holds for the model too, even where the
    # program has rounded numbers or lacks some cuts.
    lower = min(round_down(found.lower), evidence.lower)
    upper = max(round_up(found.upper), evidence.upper)
    return found.claiming(lower, upper, evidence.lower, evidence.upper)


def _goal(evidence: Evidence, keeps_upper: bool) -> Goal:
    sign = evidence.conic.sign
    lower, upper = sorted([sign * evidence.lower, sign * evidence.upper])
    size = max(abs(end) for end in (lower, upper) if math.isfinite(end))
    width = upper - lower if math.isfinite(upper - lower) else evidence.tol * max(size, 1.0)
    size = size if size > 2 * width else max(size, 1.0)
    width = max(width, FINEST_WIDTH * size)
    below = FINEST_WIDTH * size if keeps_upper else ALLOWANCE * width
    return Goal(lower - below, upper + ALLOWANCE * width, width, size)


def _unproved(cause: str) -> Certified:
    return Certified(ProgramWitness({}, None, None, [], note=cause), -math.inf, math.inf)


def why_too_large(data: ConicData) -> str | None:
    size = BYTES_PER_TERM * data.A.nnz + BYTES_PER_ENTRY * sum(data.A.shape)
    order = max((block.order for block in data.blocks), default=0)
    if size <= checker.MOST_BYTES and order <= checker.LARGEST_MATRIX:
        return None
    return f"a program with {len(data.b):,} constraints is too large for the checker"


def with_cuts(evidence: Evidence) -> ConicSolution:
    """Return the solution of the program that has the cuts as its last inequalities."""
    conic, cuts = evidence.conic, evidence.cuts
    if cuts is None:
        return conic
    data = conic.data
    entries: Any = data.blocks[0]
    of_matrix = data.slack_rows(data.linear + entries.variable_of.ravel())
    totals = sp.csr_array(cuts.rows @ of_matrix)
    limits = cuts.limits - totals[:, [-1]].toarray().ravel()
    A = sp.vstack([data.A[: data.linear], totals[:, :-1], data.A[data.linear :]], format="csr")
    A.sum_duplicates()
    A.eliminate_zeros()
    b = np.insert(data.b, data.linear, limits)
    radius = data.radius
    if radius is not None:
        exact_rows = sp.csr_array((len(limits), radius.shape[1]))
        radius = sp.vstack([radius[: data.linear], exact_rows, radius[data.linear :]], format="csr")
    data = replace(data, A=A, b=b, nonneg=data.nonneg + len(limits), radius=radius)
    return conic._replace(data=data, y=np.insert(conic.y, conic.data.linear, cuts.multipliers))


def from_pair(data: ConicData, sign: int, pair: Pair, has_cuts: bool = False) -> Certified:
    """The program's optimum is `sign` times the minimum of the data."""
    objective = sp.csr_array(sign * np.append(data.c, data.offset)[None])
    functions = sp.vstack([data.slack_rows(), objective], format="csr")
    functions.eliminate_zeros()
    terms = functions.tocoo()
    program = {
        "sense": "minimise" if sign > 0 else "maximise",
        "variables": len(data.c),
        "equations": int(data.zero),
        "inequalities": int(data.nonneg),
        "cones": [[shape, int(size)] for shape, size in cones_of(data)],
        "rows": terms.row.tolist(),
        "columns": terms.col.tolist(),
        "coefficients": terms.data.tolist(),
    }
    caveats = ["rounded"] * (data.radius is not None) + ["cuts"] * has_cuts
    primal, dual = (None if point is None else _as_json(point) for point in pair)
    least = -math.inf if pair.dual is None else -pair.dual.value
    most = math.inf if pair.primal is None else pair.primal.value
    lower, upper = (least, most) if sign > 0 else (-most, -least)
    return Certified(ProgramWitness(program, primal, dual, caveats), lower, upper)


def _as_json(point: ExactPoint) -> dict[str, Any]:
    """Write the nearest doubles, and what they leave. A huge entry is all in its correction."""
    vector = point.vector
    is_huge = np.abs(vector.numerators) > vector.denominator << 1000
    near = Rationals(np.where(is_huge, 0, vector.numerators), vector.denominator).as_doubles()
    rest = vector + Rationals.of_doubles(-near)
    places = np.flatnonzero(rest.numerators)
    numerators = rest.numerators[places].tolist()
    common = math.gcd(rest.denominator, *numerators)
    return {
        "near": near.tolist(),
        "places": places.tolist(),
        "corrections": [f"{numerator // common:x}" for numerator in numerators],
        "denominator": f"{rest.denominator // common:x}",
        "operations": [[int(block), *own] for block, *own in point.operations],
        # A test in doubles that passed here might fail on the referee's machine.
        "bits": max(point.bits, LONG_BITS),
    }

"""The certificates of a relaxation on a graph: of its program, and of the bound on α."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relaxations.bounds.certificates.certificate import Certificate
from relaxations.bounds.certificates.squares import SquaresWitness
from relaxations.bounds.certifying import alpha
from relaxations.bounds.certifying.evidence import Evidence, Solved
from relaxations.bounds.certifying.polynomials import Polynomials
from relaxations.bounds.certifying.programs import Certified, certified, with_cuts
from relaxations.bounds.request import Request
from relaxations.models.registry import built_in
from relaxations.support.budget import Budget
from relaxations.support.errors import CertificateError

ROOM_FOR_GUESSES = 1e-10
"""The checker's arithmetic is exact, but its guess at a factor may differ on another machine."""
TOO_WEAK = "no exact multipliers of the program were found near its bound"
WEAKER = "the bound on α is weaker than the result's, as not every constraint could be used"
RESTRICTED = "its options leave out some stable sets"
NO_MOMENTS = "the model's variables are not known to be moments, with a set's weight as objective"


class Alpha(NamedTuple):
    """A proved bound on α, if there is one, and what its user should be told."""

    witness: SquaresWitness | None
    upper: float = math.inf
    remark: str = ""


def certify_relaxation(solved: Solved) -> Certificate | None:
    """Return what can be certified of both claims, or None if no side was proved."""
    if solved.bracket_without_cvxpy is not None:
        solved = solved._replace(evidence=_through_cvxpy(solved, *solved.bracket_without_cvxpy))
    if solved.evidence is None or not solved.evidence.has_a_side:
        has_a_bound = solved.of_theta is not None or solved.graph.n == 0
        found = _alpha(solved, None) if has_a_bound else Alpha(None)
        return None if found.witness is None else _of_alpha(solved, found)

    # For these, users rely on a certificate's `upper` as the result's proved bound on α.
    declared = built_in(solved.name) if solved.is_built_in else None
    is_upper_on_alpha = declared is not None and declared.certifies == "alpha"
    program = certified(solved.evidence, keeps_upper=is_upper_on_alpha)
    found = _alpha(solved, program)
    if found.witness is not None:
        is_lost = program.upper == math.inf > solved.evidence.upper or not program.witness.program
        if is_lost or (is_upper_on_alpha and program.upper > max(found.upper, _enough(solved))):
            cause = program.witness.note or TOO_WEAK
            logging.getLogger("relaxations").warning("this certificate bounds only α, as %s", cause)
            return _of_alpha(solved, found)
        if is_upper_on_alpha:
            found = found._replace(upper=max(found.upper, float(program.upper)))
            program = program._replace(upper=found.upper)
    note = "; ".join(filter(None, [program.witness.note, found.remark]))
    witness = replace(program.witness, alpha=found.witness, alpha_upper=found.upper, note=note)
    return program._replace(witness=witness).certificate(solved.graph, solved.name)


def _through_cvxpy(solved: Solved, lower: float, upper: float, tol: float) -> Evidence | None:
    """Compile and solve a built-in relaxation whose program was written without CVXPY."""
    from relaxations.bounds.modelled import solve_statement, statement

    if solved.graph.n == 0 or (declared := built_in(solved.name)) is None:
        return None
    budget, request = Budget(), Request(solved.graph, declared, {})
    width = (upper - lower) / max(abs(upper), 1.0)
    found = solve_statement(statement(request, budget), tol=min(max(tol, width), 0.1))
    return found.conic and Evidence(found.conic, lower, upper, tol, budget.seconds)


def certify_alpha(solved: Solved) -> Certificate:
    found = _alpha(solved, None)
    if found.witness is None:
        cause = found.remark or (RESTRICTED if solved.is_restricted else NO_MOMENTS)
        raise CertificateError(f"{solved.name} gives no certificate of α: {cause}")
    if found.remark:
        logging.getLogger("relaxations").warning("in this certificate, %s", found.remark)
    return _of_alpha(solved, found)


def _of_alpha(solved: Solved, found: Alpha) -> Certificate:
    return Certificate(solved.graph, solved.name, 0.0, found.upper, witness=found.witness)


def _enough(solved: Solved) -> float:
    """Return the greatest bound on α that is as good as the result's, to its own accuracy."""
    least, bound = solved.alpha_bracket
    return bound + max(min(bound - least, 1e-3 * bound), 100 * ROOM_FOR_GUESSES * bound)


def _alpha(solved: Solved, program: Certified | None) -> Alpha:
    """Take the first squares that prove enough, or else the best."""
    graph, best = solved.graph, Alpha(None)
    if solved.is_restricted:
        return best
    if graph.n == 0:
        return Alpha(SquaresWitness([], [], 0), 0.0)
    squares = _squares(solved)
    if squares is not None and not solved.is_built_in:
        squares.test_all_rows()
    for witness in _witnesses(solved, squares, program):
        if squares is not None and squares.failure is not None:
            break
        for each in filter(None, (witness, alpha.with_clique_cover(graph, witness))):
            upper = each.proved_bounds(graph, solved.name)[1] * (1 + ROOM_FOR_GUESSES)
            best = Alpha(each, upper) if upper < best.upper else best
        if best.upper <= _enough(solved):
            return best
    if squares is not None and squares.failure is not None:
        return Alpha(None, remark=_refutation(solved, squares.failure))
    # A weak bound is worth having only from a model that is known to maximise a set's weight.
    has_weight = solved.meaning is not None and solved.meaning.objective_error is not None
    if best.witness is None or not (has_weight or solved.of_theta is not None):
        return Alpha(None)
    return best._replace(remark=WEAKER)


def _squares(solved: Solved) -> alpha.Squares | None:
    if solved.evidence is None or solved.evidence.conic.sign > 0:
        return None
    polynomials = Polynomials(solved.graph, with_cuts(solved.evidence).data, solved.meaning)
    return alpha.Squares(polynomials, solved.meaning) if polynomials.has_vertices else None


def _witnesses(
    solved: Solved, squares: alpha.Squares | None, program: Certified | None
) -> Iterator[SquaresWitness]:
    if squares is not None and solved.evidence is not None:
        y = with_cuts(solved.evidence).y
        if np.isfinite(y).all() and y.any():
            yield squares.witness(y)
    if solved.of_theta is not None:
        yield alpha.of_one_matrix(solved.graph, *solved.of_theta)
    dual = None if program is None else program.witness.dual
    if squares is not None and dual is not None:
        yield squares.witness(np.array(dual["near"]))


def _refutation(solved: Solved, failure: alpha.Failure) -> str:
    assert solved.evidence is not None
    conic, cuts = solved.evidence.conic, solved.evidence.cuts
    count = 0 if cuts is None else len(cuts.limits)

    def name_of(row: int) -> str:
        if conic.data.linear <= row < conic.data.linear + count:
            return "a cut from `separate`"
        return conic.name_of(row if row < conic.data.linear else row - count)

    cause = alpha.described(failure, solved.graph, name_of)
    if solved.meaning is not None:
        return cause
    # If even the empty set fails, then it is the guess at the vertices that was wrong.
    guess = "if the objective's variables are the vertices in their order"
    return f"{cause}, {guess}" if failure.vertices else ""

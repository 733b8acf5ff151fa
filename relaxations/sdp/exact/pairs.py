"""A feasible point of conic data and one of its dual, whose values bracket the minimum exactly.

Each is a solver's point, mixed with a little of an interior point, and then moved onto the
equations. So the data are first restated on their face, where there is an interior. If the result
is much wider than the solver's bracket, the data are solved again to a finer tolerance.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from relaxations.sdp.context import Context
from relaxations.sdp.exact.guesses import Guess, Guesses
from relaxations.sdp.exact.lifting import multipliers_off_the_face, point_off_the_face
from relaxations.sdp.exact.sides import ExactPoint, Side, as_short_fractions
from relaxations.sdp.exact.support import support_of
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.reductions.faces.face import Face, find_face
from relaxations.support.arrays import Floats

FINER = (0.3, 0.03, 0.003)
"""The tolerances of further solves, as shares of the goal's relative width."""


class Goal(NamedTuple):
    """A bracket on the minimum that the points should prove. An infinite side needs no point."""

    lower: float
    upper: float
    width: float
    """That of the solver's bracket."""
    size: float
    """That of the optimum, or 1 if the optimum may be 0."""
    needs_room: bool = False
    """Whether the points must be well inside the cones, so that they can leave a face."""

    def of_the_dual(self) -> "Goal":
        return self._replace(lower=-self.upper, upper=-self.lower)

    def only(self, lower: bool, upper: bool) -> "Goal | None":
        """Return the goal for these sides, or None if none of them needs a point."""
        ends = self.lower if lower else -math.inf, self.upper if upper else math.inf
        return (
            None if ends == (-math.inf, math.inf) else self._replace(lower=ends[0], upper=ends[1])
        )


class Pair(NamedTuple):
    """The value of `dual` is that in `ConicData.dual`, and so is minus its lower bound."""

    primal: ExactPoint | None = None
    dual: ExactPoint | None = None

    def joined(self, other: "Pair") -> "Pair":
        """Take the better point on each side."""
        return Pair(_better(self.primal, other.primal), _better(self.dual, other.dual))

    def unmet(self, goal: Goal) -> Goal | None:
        """Return the sides of the goal that still need a better point, or None if none does."""
        return goal.only(
            lower=self.dual is None or -self.dual.value < goal.lower,
            upper=self.primal is None or self.primal.value > goal.upper,
        )


def _better(*points: ExactPoint | None) -> ExactPoint | None:
    return min(filter(None, points), key=lambda point: point.value, default=None)


def exact_pair(
    data: ConicData, guess: Guess, goal: Goal, is_dualised: bool, context: Context
) -> Pair:
    """Return the best points that were found. The solver may have worked on the dual."""
    pair, of_the_dual = Pair(), goal.only(lower=True, upper=False)
    part = support_of(data, guess.y)
    # Multipliers from a face have zero rows too, but need the face's equations.
    if of_the_dual and part is not None and guess.on(part).meets_dual_equations(part.data):
        found = _on_its_face(part.data, guess.on(part), of_the_dual, False, context)
        pair = off_the_face(found, part)
    if (rest := pair.unmet(goal)) is None:
        return pair
    return pair.joined(_on_its_face(data, guess, rest, is_dualised, context))


def _on_its_face(
    data: ConicData, guess: Guess, goal: Goal, is_dualised: bool, context: Context
) -> Pair:
    face = find_face(data, context.budget, fixes_variables=is_dualised)
    ways = [_as_it_is, _through_the_dual]
    first, second = reversed(ways) if is_dualised else ways

    def search(goal: Goal) -> Pair:
        pair = first(face.data, guess.on(face), goal, context)
        # A side that has no interior as it is may have one on a face of its own.
        rest = goal.only(lower=pair.dual is None, upper=pair.primal is None)
        return pair.joined(second(face.data, guess.on(face), rest, context)) if rest else pair

    return _found_on(face, search, goal)


def _found_on(face: Face, search: Callable[[Goal], Pair], goal: Goal) -> Pair:
    """Take points off a face. If one cannot be, as it lies on the boundary, seek another."""
    on_the_face = search(goal)
    pair = off_the_face(on_the_face, face)
    has_lost_dual = pair.dual is None and on_the_face.dual is not None
    has_lost_primal = pair.primal is None and on_the_face.primal is not None
    if goal.needs_room or (rest := goal.only(has_lost_dual, has_lost_primal)) is None:
        return pair
    return pair.joined(off_the_face(search(rest._replace(needs_room=True)), face))


def off_the_face(pair: Pair, face: Face) -> Pair:
    if face.sources is None:
        return pair
    primal = pair.primal and point_off_the_face(pair.primal, face)
    return Pair(primal, pair.dual and multipliers_off_the_face(pair.dual, face))


def _as_it_is(data: ConicData, guess: Guess, goal: Goal, context: Context) -> Pair:
    return _Search(data, guess, goal, context).run()


def _within(face: Face, guess: Guess, goal: Goal, context: Context) -> Pair:
    return _found_on(face, partial(_as_it_is, face.data, guess.on(face), context=context), goal)


def _through_the_dual(data: ConicData, guess: Guess, goal: Goal, context: Context) -> Pair:
    face = find_face(data.dual(), context.budget)
    multipliers, of_the_dual = _within(face, guess.of_the_dual(data), goal.of_the_dual(), context)
    if of_the_dual is None:
        return Pair(None, multipliers)
    return Pair(of_the_dual._replace(vector=of_the_dual.vector[: len(data.c)] * -1), multipliers)


class _Search:
    """Finds the two points of data that are not dualised, and have no face that their rows show."""

    def __init__(self, data: ConicData, guess: Guess, goal: Goal, context: Context) -> None:
        self._data, self._guess, self._goal, self._context = data, guess, goal, context
        self._guesses = Guesses(data, guess, context)
        self._hidden: Face | None = None
        self._primal = _Repairs(data, self._primal_interiors(), goal.needs_room)
        self._dual = _Repairs(data.dual(), self._guesses.dual_interiors(goal.size), goal.needs_room)

    def _primal_interiors(self) -> Iterator[Floats]:
        for found in self._guesses.primal_interiors():
            if isinstance(found, Face):
                self._hidden = found
            else:
                yield found

    def run(self) -> Pair:
        goal, guess = self._goal, self._guess
        pair = self._repaired(guess, goal)
        for number, share in enumerate(FINER):
            if (rest := pair.unmet(goal)) is None:
                break
            if self._hidden is not None:
                return pair.joined(_within(self._hidden, guess, rest, self._context))
            if number == 0 and pair.primal and rest.upper < math.inf:
                # The interior point may have been so far off that a little of it costs much.
                nearer = (early.x for early in self._guesses.early_iterates())
                repairs = _Repairs(self._data, nearer, goal.needs_room)
                pair = pair.joined(Pair(repairs.of(guess.x, rest.upper)))
                if (rest := pair.unmet(goal)) is None:
                    break
            is_primal_done = rest.upper == math.inf
            attained = float(pair.primal.value) if pair.primal and is_primal_done else math.inf
            tol = min(max(share * goal.width / goal.size, 1e-12), 1e-2)
            # A start near the boundary can mislead the interior point method, so it is used once.
            found = self._guesses.solved(tol, guess if number == 0 else None, attained)
            if found is not None:
                pair = pair.joined(self._repaired(found, rest))
        return pair

    def _repaired(self, guess: Guess, goal: Goal) -> Pair:
        primal = dual = None
        if goal.upper < math.inf:
            primal = self._primal.of(guess.x, goal.upper)
        if goal.lower > -math.inf:
            dual = self._dual.of(guess.completed(self._data).y, -goal.lower)
        return Pair(primal, dual)


class _Repairs:
    """One side, whose interior point is sought only once a guess needs it."""

    def __init__(self, data: ConicData, interiors: Iterator[Floats], needs_room: bool) -> None:
        self._data, self._interiors, self._needs_room = data, interiors, needs_room
        self._side: Side | None = None

    def of(self, guess: Floats, enough: float) -> ExactPoint | None:
        """Return a feasible point near the guess. One whose value is at most `enough` will do."""
        if not np.isfinite(guess).all():
            return None
        point = None if self._needs_room else as_short_fractions(self._data, guess)
        point = point or Side(self._data, guess).repaired(guess, self._needs_room)
        if point is not None and point.value <= enough:
            return point
        while self._side is None and (interior := next(self._interiors, None)) is not None:
            if np.isfinite(interior).all() and (side := Side(self._data, interior)).has_interior:
                self._side = side
        mixed = None if self._side is None else self._side.repaired(guess, self._needs_room)
        return _better(point, mixed)

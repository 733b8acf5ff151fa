"""The budget, the monitor, and the scaling of costs. Time is a clock that the tests set."""

import itertools
import math
from types import SimpleNamespace

import pytest

import relaxations as rx
from relaxations.sdp import Context, Due, Judge, Monitor, Observation, Settings, Status
from relaxations.stable_sets import colourings
from relaxations.support import budget as budget_module
from relaxations.support import costs
from relaxations.support.budget import Budget
from relaxations.support.status import relative_width


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, slowness=1.0)
    monkeypatch.setattr(budget_module, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(costs, "machine_slowness", lambda: clock.slowness)
    return clock


def test_a_share_runs_out_before_its_whole(clock):
    whole = Budget(100)
    clock.now = 20
    part = whole.share(0.25)
    clock.now = 40
    assert (part.why_stopped(), whole.why_stopped()) == (Status.TIME_LIMIT, None)
    assert whole.seconds_left == 60


def test_ctrl_c_stops_every_budget_around_and_stays_the_reason():
    outer = Budget()
    middle = outer.share()
    inner = middle.share(0.5)
    with inner.catching_ctrl_c():
        raise KeyboardInterrupt
    outer.stop(Status.TIME_LIMIT)
    assert {each.why_stopped() for each in (outer, middle, inner)} == {Status.INTERRUPTED}
    assert outer.seconds_left == 0


@pytest.mark.parametrize("is_ctrl_c", [False, True])
def test_ctrl_c_in_a_solve_stops_the_caller_and_a_callback_does_not(is_ctrl_c):
    def stop(_):
        if is_ctrl_c:
            raise KeyboardInterrupt
        return True

    outer = Budget()
    result = rx.solve("gnp:30,0.3,1", presolve=False, time_limit=outer.share(), callback=stop)
    assert (result.status, outer.is_over()) == (Status.INTERRUPTED, is_ctrl_c)


def test_ctrl_c_in_the_bound_of_a_colouring_is_its_status(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    def solve(*arguments, **keywords):
        return rx.solve(*arguments, **keywords | {"callback": interrupt})

    monkeypatch.setattr(colourings, "solve", solve)
    assert rx.colour("myciel5").status == Status.INTERRUPTED


def test_predictions_follow_the_speed_of_the_machine(clock):
    budget = Budget(10)  # With its grace, a step may end at 12 s.
    for clock.slowness, most in ((0.5, 24), (1, 12), (3, 4)):
        assert budget.can_afford(most) and not budget.can_afford(1.01 * most)
        assert budget.cost_left == 10 / clock.slowness
    with pytest.raises(rx.TooLargeError, match="about 15 s"):
        budget.require_time(5, "a job")
    with budget.reserving(3):
        assert not budget.can_afford(2)


def test_without_a_time_limit_the_machine_is_never_measured(monkeypatch):
    monkeypatch.setattr(costs, "machine_slowness", None)
    assert rx.solve("gnp:40,0.3,1", "triangle", tol=1e-2).closed
    assert rx.max_stable_set("gnp:120,0.1,1", patience=0.01).optimal


class Halving(Judge):
    """Its steps are errors. It examines once they are under 1/8, and is content with 1/30."""

    def __init__(self):
        self.due, self.examined = Due(error=1 / 8, latest=2), []

    def observe(self, step, count):
        return Observation("halving", step, step, step)

    def examine(self, step, count):
        self.examined.append(count)
        self.due = Due(error=1 / 8, earliest=count + 2)
        return Status.OPTIMAL if step < 1 / 30 else None

    def bounds(self):
        return -math.inf, math.inf


@pytest.mark.parametrize(
    ("settings", "steps", "examined", "status"),
    [
        ({}, 99, [2, 4, 6], Status.OPTIMAL),
        ({"max_iterations": 3}, 99, [2, 3], Status.ITERATION_LIMIT),
        ({"max_iterations": 5}, 99, [2, 4, 5], Status.OPTIMAL),
        ({"callback": lambda now: True}, 99, [1], Status.INTERRUPTED),
        ({}, 3, [2, 3], None),
    ],
)
def test_a_step_is_examined_when_due_and_at_the_end(settings, steps, examined, status):
    monitor = Monitor(Halving(), Context(Settings(**settings)))
    is_over = monitor.run(itertools.islice((0.5**k for k in itertools.count(1)), steps))
    assert (monitor.judge.examined, monitor.status, is_over) == (examined, status, bool(status))
    assert len(monitor.context.history) == examined[-1]


def test_the_width_of_a_bracket():
    assert relative_width(4, 3, 5) == relative_width(-4, -5, -3) == 0.5
    assert relative_width(0.1, 0, 0.2, unit=1) == 0.2 and relative_width(0, 0, 0) == 0
    for value, lower, upper in ((0, 0, 1), (math.nan, 1, 1), (1, -math.inf, 1)):
        assert relative_width(value, lower, upper) == math.inf

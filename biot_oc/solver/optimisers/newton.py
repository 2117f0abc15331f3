"""Semismooth Newton on the dual problem, with a line search.

The iterate is a pair (b, Z) with Z = R0 + H b. The optimum solves b = load(law(Z)), and minimises the convex
Φ(b) = ½ b · H b − c(m) − m · Z with m = law(Z), whose gradient is H (b − load(m)).
Z is only ever changed by increments: recomputing it from b would square the round-off at small γ.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Operator
from ..control.law import Control, Law
from ..model import StandIn
from .newton_step import Dual, newton_step

STAGE_RATIO = 10.0  # between one γ and the next
_STAGE_TOLERANCE = 0.5
_NUDGE = 1e-6  # of 1 / γ, for a difference quotient

_LOOSEST_FORCING, _TIGHTEST_FORCING = 0.1, 1e-6
_FORCING_SAFETY = 0.3

_PATIENCE = 5  # full or negligible steps without progress, which only round-off causes
_PROGRESS = 0.8  # of the least squared residual so far
_NEGLIGIBLE_STEP = 1e-13  # of the field

# Wolfe's conditions, as shares of the initial slope.
_SUFFICIENT_DECREASE, _FLAT_ENOUGH = 1e-4, 0.3
_MOST_TRIALS = 30
_ROUND_OFF = 1e-13


@dataclass(frozen=True, eq=False)
class Progression:
    """Where the iteration ended."""

    point: Dual
    steps: int
    estimates: list[float]  # of the relative error, before each step


def largest_eigenvalue(law: Law, hessian: Operator, field: Array) -> float:
    """A lower estimate of ‖S*S‖: the Rayleigh quotient of the control that follows the field without limits."""
    loads = law.mass.times(field)
    square = law.dot(loads, field)
    return law.dot(loads, hessian(loads)) / square if square > 0 else 0.0


def minimise(
    law: Law,
    hessian: StandIn,
    point: Dual,
    easy_gamma: float,
    tolerance: float,
    budget: int,
    report: Callable[[float], None] = lambda _: None,
) -> Progression:
    """Lowers γ by stages from `easy_gamma`, which saves most damped steps, and takes at most `budget` steps."""
    gamma, steps = law.cost.gamma, 0
    estimates: list[float] = []

    def note(estimate: float) -> None:
        estimates.append(estimate)
        report(estimate)

    needs_stages = easy_gamma > gamma and not law.is_linear
    stages = round(np.log(easy_gamma / gamma) / np.log(STAGE_RATIO)) if needs_stages else 0
    for stage in range(stages, 0, -1):
        staged = law.with_gamma(gamma * STAGE_RATIO**stage)
        point, taken = _iterate(staged, hessian, point, None, budget - steps, note)
        steps += taken
        if steps + 1 >= budget:  # this field gives about the stage's control at the true γ
            return Progression(Dual(point.loads, point.field / STAGE_RATIO**stage), budget, estimates)
        point = _predict(staged, hessian, point)
        steps += 1
    point, taken = _iterate(law, hessian, point, tolerance, budget - steps, note)
    return Progression(point, steps + taken, estimates)


def _predict(law: Law, hessian: StandIn, point: Dual) -> Dual:
    """A Newton step for the next stage with this stage's active set. The next stage's own would be far too large."""
    control = law.control(point.field)
    # On a fixed active set the loads are linear in 1 / γ, so a difference quotient extrapolates them.
    nudged = law.with_gamma(law.cost.gamma / (1 + _NUDGE)).control(point.field, control)
    loads = control.loads + (nudged.loads - control.loads) * ((STAGE_RATIO - 1) / _NUDGE) - point.loads
    residual = Dual(loads, hessian(loads))
    following = law.with_gamma(law.cost.gamma / STAGE_RATIO)
    slope = law.slope(control, STAGE_RATIO)
    small = (_LOOSEST_FORCING / 2) ** 2 * law.dot(residual.loads, residual.field)
    change, _ = newton_step(law, hessian, slope, residual, small, 0.0)
    length, control = _line_search(following, point, change, following.control(point.field))
    return Dual(point.loads + length * change.loads, control.field)


def _iterate(
    law: Law, hessian: StandIn, point: Dual, tolerance: float | None, budget: int, report: Callable[[float], None]
) -> tuple[Dual, int]:
    """Until the certificate meets the tolerance or, without one, until the dual residual is fairly small."""
    control = law.control(point.field)
    least, stalls = np.inf, 0
    foreseen: tuple[Dual, float] | None = None  # the residual that a full step should leave, and the size before it
    for step in range(budget):
        if law.layout.total is not None:
            # A constant on a step changes no control. Without it, v = μ − R loses no digits where it matters.
            control = law.control(control.field - control.multipliers[:, None])
        point = Dual(point.loads, control.field)
        missing = control.loads - point.loads
        residual = Dual(missing, hessian(missing))
        size = law.dot(residual.loads, residual.field)
        slope = law.slope(control)

        # If the law were linear, the squared error bound would be estimate / scale.
        estimate = law.dot(slope(residual.field), residual.field)
        scale = law.cost.gamma * control.norm**2
        goal = scale * (tolerance or _STAGE_TOLERANCE) ** 2
        if tolerance is None:
            done = size <= goal
        else:  # the estimate is blind to points on a bound, which a large residual may yet free
            own_field = point.field + residual.field
            done = estimate <= goal and (size <= goal or law.certify(control, own_field).error_bound <= tolerance)
        report(float(np.sqrt(max(estimate, 0 if done else size, 0) / scale)) if scale else float(not done))
        if done or size <= 0 or stalls >= _PATIENCE:
            return point, step

        forcing = _forcing(law, residual, foreseen)
        small = max(forcing**2 * size, 0 if tolerance else goal / 4)
        change, left = newton_step(law, hessian, slope, residual, small, goal / 4)
        length, control = _line_search(law, point, change, control)
        point = Dual(point.loads + length * change.loads, control.field)
        foreseen = (left, size) if length == 1 else None

        moved_square = length**2 * law.dot(change.field, change.field)
        negligible = moved_square < _NEGLIGIBLE_STEP**2 * law.dot(point.field, point.field)
        stalled = (length == 1 or negligible) and size > _PROGRESS * least
        stalls = stalls + 1 if stalled else 0
        least = min(least, size)
        if length == 0:
            return point, step + 1
    return point, budget


def _forcing(law: Law, residual: Dual, foreseen: tuple[Dual, float] | None) -> float:
    """As Eisenstat and Walker: solve no more exactly than the last linearisation proved to be."""
    if law.is_linear:
        return 0.0
    if foreseen is None:
        return _LOOSEST_FORCING
    expected, size = foreseen
    surprise = law.dot(residual.loads - expected.loads, residual.field - expected.field) / size
    return float(np.clip(_FORCING_SAFETY * np.sqrt(max(surprise, 0)), _TIGHTEST_FORCING, _LOOSEST_FORCING))


def _line_search(law: Law, point: Dual, change: Dual, start: Control) -> tuple[float, Control]:
    """Φ is convex along the line, and its value and derivative need the law but no sweep."""
    linear, quadratic = law.dot(point.loads, change.field), law.dot(change.loads, change.field)

    def conjugate(control: Control) -> float:
        return control.cost + law.dot(control.loads, control.field)

    def derivative(length: float, control: Control) -> float:
        return law.dot(point.loads - control.loads, change.field) + length * quadratic

    descent, initial = derivative(0, start), conjugate(start)
    if descent >= 0:
        return 0.0, start
    round_off = _ROUND_OFF * (abs(initial) + start.cost + abs(linear))
    short, short_rate = 0.0, descent
    long, long_rate = 1.0, 0.0
    best, length = start, 1.0
    for _ in range(_MOST_TRIALS):
        control = law.control(point.field + length * change.field, start)
        rate = derivative(length, control)
        rise = length * (linear + length * quadratic / 2) - conjugate(control) + initial
        decreased = rate <= 0 or rise <= _SUFFICIENT_DECREASE * length * descent + round_off
        flat = abs(rate) <= -_FLAT_ENOUGH * descent or (length == 1 and rate <= -descent)
        if decreased and flat:
            return length, control
        if rate <= 0:
            short, short_rate, best = length, rate, control
        else:
            long, long_rate = length, rate
        # The secant's root, pulled towards the middle, since the derivative is far from linear.
        root = short_rate / (short_rate - long_rate)
        share = 0.05 + 0.8 * root if short == 0 else 0.25 + 0.5 * root
        length = short + (long - short) * share
    return short, best

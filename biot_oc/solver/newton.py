"""Semismooth Newton on the dual problem, with a line search.

The iterate is a pair (b, Z) with Z = R0 + H b. The optimum solves b = load(law(Z)), and minimises the convex
Φ(b) = ½ b · H b − c(m) − m · Z with m = law(Z), whose gradient is H (b − load(m)).
Z is only ever changed by increments: recomputing it from b would square the round-off at small γ.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Operator
from .law import Control, Law

_MOST_CG_STEPS = 2000
_STAGE_RATIO = 10.0
_STAGE_TOLERANCE = 0.5
_LOOSEST_FORCING = 0.1
_PATIENCE = 5  # full or negligible steps without progress, which only round-off causes


@dataclass(frozen=True, eq=False)
class Dual:
    loads: Array
    field: Array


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
    hessian: Operator,
    point: Dual,
    easy_gamma: float,
    tolerance: float,
    budget: int,
    report: Callable[[float], None] = lambda _: None,
) -> Progression:
    """Lowers γ by stages from `easy_gamma`, which saves most damped steps, and takes at most `budget` steps."""
    gamma, steps, estimates = law.cost.gamma, 0, list[float]()

    def note(estimate: float) -> None:
        estimates.append(estimate)
        report(estimate)

    stages = 0 if law.is_linear or easy_gamma <= gamma else round(np.log(easy_gamma / gamma) / np.log(_STAGE_RATIO))
    for stage in range(stages, 0, -1):
        staged = law.with_gamma(gamma * _STAGE_RATIO**stage)
        point, taken = _iterate(staged, hessian, point, None, budget - steps, note)
        steps += taken
        if steps + 1 >= budget:  # this field gives about the stage's control at the true γ
            return Progression(Dual(point.loads, point.field / _STAGE_RATIO**stage), budget, estimates)
        point, steps = _predict(staged, hessian, point), steps + 1
    point, taken = _iterate(law, hessian, point, tolerance, budget - steps, note)
    return Progression(point, steps + taken, estimates)


def _predict(law: Law, hessian: Operator, point: Dual) -> Dual:
    """A Newton step for the next stage with this stage's active set. The next stage's own would be far too large."""
    control, nudge = law.control(point.field), 1e-6
    # On a fixed active set the loads are linear in 1 / γ, so a difference quotient extrapolates them.
    nudged = law.with_gamma(law.cost.gamma / (1 + nudge)).control(point.field, control)
    loads = control.loads + (nudged.loads - control.loads) * ((_STAGE_RATIO - 1) / nudge) - point.loads
    residual, following = Dual(loads, hessian(loads)), law.with_gamma(law.cost.gamma / _STAGE_RATIO)
    slope = law.slope(control, _STAGE_RATIO)
    small = (_LOOSEST_FORCING / 2) ** 2 * law.dot(residual.loads, residual.field)
    change, _ = _conjugate_gradients(law, hessian, slope, residual, slope(residual.field), small, 0.0)
    length, control = _line_search(following, point, change, following.control(point.field))
    return Dual(point.loads + length * change.loads, control.field)


def _iterate(
    law: Law, hessian: Operator, point: Dual, tolerance: float | None, budget: int, report: Callable[[float], None]
) -> tuple[Dual, int]:
    """Until the certificate meets the tolerance or, without one, until the dual residual is fairly small."""
    control, least, stalls = law.control(point.field), np.inf, 0
    foreseen: tuple[Dual, float] | None = None
    for step in range(budget):
        if law.sites.total is not None:
            # A constant on a step changes no control. Without it, v = μ − R loses no digits where it matters.
            control = law.control(control.field - control.multipliers[:, None])
        point = Dual(point.loads, control.field)
        residual = Dual(loads := control.loads - point.loads, hessian(loads))
        size, slope = law.dot(residual.loads, residual.field), law.slope(control)
        response, scale = slope(residual.field), law.cost.gamma * control.norm**2
        # If the law were linear, the squared error bound would be estimate / scale.
        estimate, goal = law.dot(response, residual.field), scale * (tolerance or _STAGE_TOLERANCE) ** 2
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
        change, left = _conjugate_gradients(law, hessian, slope, residual, response, small, goal / 4)
        length, control = _line_search(law, point, change, control)
        point = Dual(point.loads + length * change.loads, control.field)
        foreseen = (left, size) if length == 1 else None
        negligible = length**2 * law.dot(change.field, change.field) < 1e-26 * law.dot(point.field, point.field)
        stalls, least = stalls + 1 if (length == 1 or negligible) and size > 0.8 * least else 0, min(least, size)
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
    return float(np.clip(0.3 * np.sqrt(max(surprise, 0)), 1e-6, _LOOSEST_FORCING))


def _conjugate_gradients(
    law: Law, hessian: Operator, slope: Operator, residual: Dual, response: Array, small: float, goal: float
) -> tuple[Dual, Dual]:
    """Solves (I + D H) δ = residual in the H inner product. Every Dual here is a pair (x, H x)."""
    r, Hr, DHr = residual.loads.copy(), residual.field, response
    p, Hp, DHp = r.copy(), Hr.copy(), DHr.copy()
    x, Hx = np.zeros_like(r), np.zeros_like(r)
    size = law.dot(r, Hr)
    for _ in range(_MOST_CG_STEPS):
        applied = p + DHp
        curvature = law.dot(applied, Hp)
        if curvature <= 0:
            break
        length = size / curvature
        x += length * p
        Hx += length * Hp
        r -= length * applied
        Hr = hessian(r)
        DHr = slope(Hr)
        previous, size = size, law.dot(r, Hr)
        if size <= small or (size <= goal and law.dot(DHr, Hr) <= goal):
            break
        for direction, new in ((p, r), (Hp, Hr), (DHp, DHr)):
            direction *= size / previous
            direction += new
    return Dual(x, Hx), Dual(r, Hr)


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
    round_off = 1e-13 * (abs(initial) + start.cost + abs(linear))
    low, high, best, length = (0.0, descent), (1.0, 0.0), (0.0, start), 1.0
    for _ in range(30):
        control = law.control(point.field + length * change.field, start)
        rate = derivative(length, control)
        rise = length * (linear + length * quadratic / 2) - conjugate(control) + initial
        decreased = rate <= 0 or rise <= 1e-4 * length * descent + round_off
        if decreased and (abs(rate) <= -0.3 * descent or (length == 1 and rate <= -descent)):
            return length, control
        if rate <= 0:
            low, best = (length, rate), (length, control)
        else:
            high = (length, rate)
        # The secant's root, pulled towards the middle, since the derivative is far from linear.
        share = 0.05 + 0.8 * low[1] / (low[1] - high[1]) if low[0] == 0 else 0.25 + 0.5 * low[1] / (low[1] - high[1])
        length = low[0] + (high[0] - low[0]) * share
    return best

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
_STAGE_TOLERANCE = 0.2


@dataclass(frozen=True, eq=False)
class Dual:
    loads: Array
    field: Array


@dataclass(frozen=True, eq=False)
class Progression:
    """Where the iteration ended."""

    point: Dual
    steps: int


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
    report: Callable[[float], None],
) -> Progression:
    """Lowers γ tenfold at a time from `easy_gamma`, which saves most damped steps, and takes at most `budget`."""
    gamma, steps = law.cost.gamma, 0
    stages = 0 if law.is_linear or easy_gamma <= gamma else int(np.ceil(np.log10(easy_gamma / gamma) - 0.5))
    for stage in range(stages, -1, -1):
        staged = law.with_gamma(gamma * 10.0**stage)
        point, taken = _iterate(
            staged, hessian, point, _STAGE_TOLERANCE if stage else tolerance, stage > 0, budget - steps, report
        )
        steps += taken
        if steps >= budget and stage:  # this field gives about the stage's control at the true γ
            return Progression(Dual(point.loads, point.field / 10.0**stage), steps)
    return Progression(point, steps)


def _iterate(
    law: Law,
    hessian: Operator,
    point: Dual,
    tolerance: float,
    rough: bool,
    budget: int,
    report: Callable[[float], None],
) -> tuple[Dual, int]:
    control, forcing, least, stalls = law.control(point.field), 0.1, np.inf, 0
    foreseen: tuple[Array, Array, float] | None = None
    for step in range(budget):
        residual = control.loads - point.loads
        image = hessian(residual)  # the control's own field is point.field + image
        size, slope = law.dot(residual, image), law.slope(control)
        response = slope(image)
        # The square of what the certificate would be if the law were linear, times γ ‖m‖².
        goal = law.cost.gamma * (tolerance * control.norm) ** 2
        estimate = law.dot(response, image)
        report(np.sqrt(max(estimate, 0) / goal) * tolerance if goal else 1.0)
        if size <= 0 or (
            size <= goal
            if rough
            else estimate <= goal and law.certify(control, point.field + image).error_bound <= tolerance
        ):
            return point, step
        if foreseen:
            # As Eisenstat and Walker: solve no more exactly than the last linearisation proved to be.
            surprise = np.sqrt(max(law.dot(residual - foreseen[0], image - foreseen[1]), 0) / foreseen[2])
            forcing = float(np.clip(surprise * 0.3, 1e-6 if not law.is_linear else 0, 0.1))
        change, left = _conjugate_gradients(
            law, hessian, slope, Dual(residual, image), response, forcing**2 * size, goal / 4
        )
        length, control = _line_search(law, point, change, control)
        point = Dual(point.loads + length * change.loads, control.field)
        foreseen = (left.loads, left.field, size) if length == 1 else None
        forcing = 0.1
        stalls = stalls + 1 if size > least / 4 and size < 1e-20 * law.cost.gamma * control.norm**2 else 0
        least = min(least, size)
        if length == 0 or stalls >= 3:
            return point, step + 1
    return point, budget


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
        secant = low[1] / (low[1] - high[1])
        length = low[0] + (high[0] - low[0]) * float(
            np.clip(secant, 0.1, 0.9) + 0.5 * (0.5 - np.clip(secant, 0.1, 0.9)) * (low[0] > 0)
        )
    return best

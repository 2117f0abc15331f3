"""One Newton step on the barrier function.

With Z = R0 + H b + Gᵀ λ and m = law(Z), the loads b and the forces λ minimise the convex

    Φ = ½ b · H b − c(m) − m · Z − λ · e0 − μ Σ log λ − μ Σ log(ceiling − a limit's Σ λ)

where e0 is the sides' excess without control. The ceiling is the price at which a limit gives way, so Φ has a minimum
whether or not any plan meets the limits.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, Operator
from ..control.law import Control, Law
from .models import Affine
from .preconditioner import Preconditioner
from .sides import Sides
from .slope import Slope

_MOST_CG_STEPS = 1000
_FORCING = 0.03
_ERROR_IN_A_ROOM = 0.5
_TO_THE_BOUNDARY = 0.99
_SUFFICIENT_DECREASE = 0.1
_MOST_TRIALS = 40
_ROUND_OFF = 1e-13
_SHORT = 0.2  # a step that the kinks cut to this share calls for damping
_EASING, _LEAST_DAMPING = 3, 1e-12
_NUDGE = 1e-6  # of 1 / γ, for a difference quotient
_OFF_CENTRE = 1e3  # the factor by which a force times its room may stray from μ


@dataclass(frozen=True, eq=False)
class Point:
    mu: float
    law: Law  # its γ may still be above the true one
    loads: Array
    control: Control  # its field is Z
    forces: Array
    rooms: Array  # for each side; on the central path, force · room = μ
    spares: Array  # for each limit, the ceiling less its forces
    given_way: Array  # on the central path, spare · given way = μ
    damping: float = 0.0


@dataclass(frozen=True, eq=False)
class Residual:
    """What a point's control does, against what the point assumes."""

    loads: Array  # load(m) − b
    field: Array  # H times that
    values: Array  # of the rows, under m
    excess: Array  # of the sides


@dataclass(frozen=True, eq=False)
class Direction:
    loads: Array
    tracked: Array  # H δb
    field: Array  # H δb + Gᵀ δλ
    forces: Array


@dataclass(frozen=True, eq=False)
class Newton:
    model: Affine
    sides: Sides
    preconditioner: Preconditioner

    def residual(self, point: Point, loads: Array) -> Residual:
        """If the point's control had these loads."""
        missing, values = loads - point.loads, self.model.values(loads)
        return Residual(missing, self.model.responses.hessian(missing), values, self.sides.excess(values))

    def step(self, point: Point, residual: Residual, mu: float, gamma: float) -> Point:
        """Towards the central path's point for this μ and γ."""
        sides, foreseen = self.sides, residual
        slope = Slope(point.law, point.control, gamma, point.damping)
        if gamma != point.law.cost.gamma:  # the new γ's own active set would be far too large, so the old one serves
            foreseen = self.residual(point, _extrapolated_loads(point.law, point.control, gamma))
            law = point.law.with_gamma(gamma)
            point = replace(point, law=law, control=law.control(point.control.field))
            residual = self.residual(point, point.control.loads)
        pushed = mu / point.forces - (mu / point.spares)[sides.owners]
        change = self._direction(point, slope, foreseen, foreseen.excess + pushed, mu)
        descent = point.law.dot(residual.field, change.loads) + float((residual.excess + pushed) @ change.forces)
        own, moves = np.append(point.forces, point.spares), np.append(change.forces, -sides.sums(change.forces))
        longest = _longest(own, moves)
        length, control = _line_search(point, change, moves / own, longest, descent, mu)

        partners = np.append(point.rooms, point.given_way)
        partner_moves = (mu - partners * (own + moves)) / own
        partners += min(_longest(partners, partner_moves), length / longest) * partner_moves
        own += length * moves
        partners = np.clip(partners, mu / own / _OFF_CENTRE, mu / own * _OFF_CENTRE)
        (forces, spares), (rooms, given_way) = (np.split(each, [len(sides)]) for each in (own, partners))
        damping = _next_damping(point, change, descent, length, length / longest)
        return Point(
            mu, point.law, point.loads + length * change.loads, control, forces, rooms, spares, given_way, damping
        )

    def _direction(self, point: Point, slope: Slope, residual: Residual, downhill: Array, mu: float) -> Direction:
        sides, law = self.sides, point.law
        diagonal, couplings = point.rooms / point.forces, point.given_way / point.spares

        def curvature(forces: Array) -> Array:
            return diagonal * forces + (couplings * sides.sums(forces))[sides.owners]

        inverse = self.preconditioner.inverse(slope, diagonal, couplings)
        # CG's own norm is quadratic in the sides' errors, and the gap is linear in them.
        allowed = _ERROR_IN_A_ROOM * (point.rooms + mu / point.forces.mean())
        return self._conjugate_gradients(law, slope, curvature, inverse, residual, downhill, allowed)

    def _conjugate_gradients(
        self,
        law: Law,
        slope: Operator,
        curvature: Operator,
        inverse: Operator,
        residual: Residual,
        downhill: Array,
        allowed: Array,
    ) -> Direction:
        """Solves δb + D δZ = load − b and G D δZ + curvature δλ = downhill. The loads' inner product is H's."""
        responses, sides = self.model.responses, self.sides

        def steepest(loads: Array, tracked: Array, excess: Array) -> tuple[list[Array], float]:
            forces = inverse(excess)
            field = tracked + responses.pull(sides.multipliers(forces))
            return [loads, tracked, field, forces], law.dot(loads, tracked) + excess @ forces

        missing, excess = residual.loads, downhill
        search, size = steepest(missing, residual.field, excess)
        total, small = [np.zeros_like(part) for part in search], _FORCING**2 * size
        for _ in range(_MOST_CG_STEPS):
            loads, tracked, field, forces = search
            answer, resisted = slope(field), curvature(forces)
            bend = law.dot(loads, tracked) + law.dot(answer, field) + forces @ resisted
            if size <= 0 or bend <= 0:
                break
            length = size / bend
            total = [part + length * more for part, more in zip(total, search, strict=True)]
            missing = missing - length * (loads + answer)
            excess = excess - length * (sides.moved(responses.values(answer)) + resisted)
            previous, (fresh, size) = size, steepest(missing, responses.hessian(missing), excess)
            if size <= small and (np.abs(excess) <= allowed).all():
                break
            search = [new + size / previous * old for new, old in zip(fresh, search, strict=True)]
        return Direction(*total)


def _line_search(
    point: Point, change: Direction, shares: Array, length: float, descent: float, mu: float
) -> tuple[float, Control]:
    """Φ rises above its tangent by terms that need no sweep. The logarithms' arguments change by `shares`."""
    law, start = point.law, point.control
    quadratic, linear = law.dot(change.loads, change.tracked), law.dot(start.loads, change.field)
    driven = law.dot(start.loads, start.field)
    round_off = _ROUND_OFF * (abs(driven) + abs(start.cost))
    for _ in range(_MOST_TRIALS if descent > 0 else 0):
        control = law.control(start.field + length * change.field, start)
        of_law = start.cost + driven + length * linear - control.cost - law.dot(control.loads, control.field)
        of_barrier = mu * np.sum(length * shares - np.log1p(length * shares))
        rise = length**2 * quadratic / 2 + of_law + of_barrier
        if rise <= (1 - _SUFFICIENT_DECREASE) * length * descent + round_off:
            return length, control
        length /= 2
    return 0.0, start


def _next_damping(point: Point, change: Direction, descent: float, length: float, kept: float) -> float:
    """After a step that was cut short, what would have made it that short by itself."""
    law, damping = point.law, point.damping
    if kept == 1:
        return damping / _EASING if damping > _LEAST_DAMPING else 0.0
    if kept > _SHORT or not length:
        return damping
    unhindered = law.dot(law.mass.times(change.field), change.field) / law.cost.gamma
    return min(damping + descent / length / unhindered, 1.0) if unhindered > 0 else damping


def _extrapolated_loads(law: Law, control: Control, gamma: float) -> Array:
    """On a fixed active set the loads are linear in 1 / γ."""
    nudged = law.with_gamma(law.cost.gamma / (1 + _NUDGE)).control(control.field, control)
    return control.loads + (nudged.loads - control.loads) * ((law.cost.gamma / gamma - 1) / _NUDGE)


def _longest(positive: Array, moves: Array) -> float:
    """The share of the moves, up to all, that keeps the values positive."""
    return _TO_THE_BOUNDARY / max(float(np.max(-moves / positive)), _TO_THE_BOUNDARY)

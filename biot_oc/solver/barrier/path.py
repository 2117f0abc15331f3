"""Follows the central path of one model, until its plan meets the limits or the forces prove that none does."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...arrays import Array
from ..control.gauge import Gauge, unused_room
from ..control.law import Control, Law
from .farkas import least_weighted_excess
from .step import Newton, Point, Residual

_LEAST_ROOM = 0.1  # at the start
_FIRST_CEILING = 10  # times the first forces
_CEILING_GROWTH, _MOST_GROWTHS = 5, 40
_CENTRED = 2.5  # times the distance that the central path's point has
_CUT = 0.15  # of μ, from one centred point to the next
_LEAST_CUT = 0.5  # of γ
_SMOOTHING = 1.0  # γ ‖m‖² stays about so many times the distance, which keeps the law's kinks few
_GAP_SHARE, _EXCESS_SHARE = 1e-2, 0.5  # of the tolerance
_LEAST_DISTANCE = 1e-6  # of the tolerance
_LOOSE = 1e-3  # the room past which a side's force is only the barrier's
_PROVEN = 0.99  # of the plan's excess: a bound this high shows that the plan exceeds the limits least
_PATIENCE = 80  # steps from one centred point to the next

Outcome = Literal["solved", "infeasible", "stopped", "stalled"]


@dataclass(frozen=True, eq=False)
class End:
    outcome: Outcome
    control: Control
    forces: Array
    values: Array


class Path:
    def __init__(
        self, law: Law, newton: Newton, gauge_for: Callable[[Array], Gauge], least_size: float, tolerance: float
    ) -> None:
        self._law, self._newton, self._gauge_for = law, newton, gauge_for
        self._model, self._sides, self._responses = newton.model, newton.sides, newton.model.responses
        self._least_size, self._tolerance = least_size, tolerance
        self._pairs = len(newton.sides) + len(newton.sides.limits.parts)  # whose products are μ
        self.trail: list[tuple[float, Point]] = []  # the centred points and their errors, from which to go on later

    def start(self, free: Control) -> Point:
        """Beside the best control without limits, with forces of about the size that the limits will need."""
        law, sides = self._law, self._sides
        excess = sides.excess(self._model.values(free.loads))
        broken = np.maximum(excess, 0)
        pull = self._responses.pull(sides.multipliers(broken))
        give = law.dot(law.mass.times(pull), pull) / law.cost.gamma
        at_stake = abs(free.cost) + abs(law.dot(free.loads, self._model.field))
        distance = max((broken @ broken) ** 2 / give if give > 0 else 0, at_stake * min(broken.max(), 1)) or 1.0

        mu = distance / self._pairs
        rooms = np.abs(excess) + np.maximum(sides.greatest(excess), _LEAST_ROOM)[sides.owners]
        spares = np.full(len(sides.limits.parts), _FIRST_CEILING * np.sum(mu / rooms))
        if free.norm and not law.is_linear:
            law = law.with_gamma(max(law.cost.gamma, _SMOOTHING * min(distance, at_stake) / free.norm**2))
        return self.moved_here(Point(mu, law, free.loads, free, mu / rooms, rooms, spares, mu / spares))

    def moved_here(self, point: Point) -> Point:
        """With the field that this model gives it."""
        pull = self._responses.pull(self._sides.multipliers(point.forces))
        field = self._model.field + self._responses.hessian(point.loads) + pull
        return replace(point, control=point.law.control(field))

    def follow(self, point: Point, go_on: Callable[[float], bool], any_plan: bool = False) -> End:
        """`go_on` is told the error before each step. With `any_plan`, the first within the limits will do."""
        sides, tolerance = self._sides, self._tolerance
        steps = growths = 0
        while True:
            point = _levelled(point)
            control, mu, gamma = point.control, point.mu, point.law.cost.gamma
            residual = self._newton.residual(point, control.loads)
            distance, size = self._distance(point, residual), self._size(control)
            error, beyond = distance / (size or distance), self._gauge_for(residual.values).beyond(residual.values)
            within = beyond[sides.rows].max() <= _EXCESS_SHARE * tolerance

            if within and any_plan:
                return self._end("solved", point)
            if within and error <= tolerance and gamma == self._law.cost.gamma:
                forces = self._binding_forces(point.forces, beyond[sides.rows])
                if self._gap(point, residual, forces) <= _GAP_SHARE * tolerance * size:
                    return End("solved", control, forces, residual.values)

            if distance <= _CENTRED * mu * self._pairs:
                self.trail.append((error, point))
                gives_way = point.given_way @ sides.sums(point.forces) > distance
                if gives_way and not within:
                    if self._proves_least(point, residual):
                        return self._end("infeasible", point)
                    point, steps, growths = self._with_higher_ceiling(point), 0, growths + 1
                elif error > _LEAST_DISTANCE * tolerance:
                    mu, gamma, steps = _CUT * mu, self._next_gamma(point), 0
                elif gamma > self._law.cost.gamma:
                    gamma, steps = self._next_gamma(point), 0

            steps += 1
            if steps > _PATIENCE or growths > _MOST_GROWTHS:
                return self._end("stalled", point)
            if not go_on(max(error, beyond[sides.rows].max())):
                return self._end("stopped", point)
            point = self._newton.step(point, residual, mu, gamma)

    def _size(self, control: Control) -> float:
        return max(self._model.size(self._law, control), self._least_size)

    def _next_gamma(self, point: Point) -> float:
        gamma, square = point.law.cost.gamma, point.control.norm**2
        smooth = _SMOOTHING * _CUT * point.mu * self._pairs / square if square else 0.0
        return max(float(np.clip(smooth, _CUT * gamma, _LEAST_CUT * gamma)), self._law.cost.gamma)

    def _end(self, outcome: Outcome, point: Point) -> End:
        """A field scaled like γ gives the same control under the true law, or nearly so with sparsity or a price."""
        field, cost = point.control.field - point.control.multipliers[:, None], self._law.cost
        threshold = np.clip(field, -cost.sparsity, cost.sparsity)
        control = self._law.control(threshold + (field - threshold) * (cost.gamma / point.law.cost.gamma))
        return End(outcome, control, point.forces, self._model.values(control.loads))

    def _distance(self, point: Point, residual: Residual) -> float:
        """From the optimum, in the objective's units."""
        room = point.given_way[self._sides.owners] - residual.excess
        of_sides = point.forces @ np.maximum(point.rooms, np.abs(room))
        return float(of_sides + point.spares @ point.given_way + abs(self._law.dot(residual.loads, residual.field)) / 2)

    def _binding_forces(self, forces: Array, beyond: Array) -> Array:
        """Without the traces that the barrier leaves on sides with room, so a limit with room has no price at all."""
        reached = self._sides.greatest(beyond, -np.inf) >= -_EXCESS_SHARE * self._tolerance
        return forces * (reached[self._sides.owners] & (beyond >= -max(_LOOSE, self._tolerance)))

    def _gap(self, point: Point, residual: Residual, forces: Array) -> float:
        sides = self._sides
        field = point.control.field + residual.field + self._responses.pull(sides.multipliers(forces - point.forces))
        unused = unused_room(sides.limits, residual.values, sides.multipliers(forces))
        return self._law.certify(point.control, field).gap + unused

    def _proves_least(self, point: Point, residual: Residual) -> bool:
        sides = self._sides
        reached = sides.greatest(residual.excess).sum() * sides.sums(point.forces).max()
        arguments = sides, self._model.offsets, point.forces, point.control.norm, reached
        return reached > 0 and least_weighted_excess(self._law, self._responses, *arguments) >= _PROVEN * reached

    def _with_higher_ceiling(self, point: Point) -> Point:
        ceilings = point.spares + self._sides.sums(point.forces)
        return replace(point, spares=point.spares + (_CEILING_GROWTH - 1) * ceilings)


def _levelled(point: Point) -> Point:
    """Under a total, a constant on a step changes no control, but costs digits."""
    if point.law.layout.total is None:
        return point
    return replace(point, control=point.law.control(point.control.field - point.control.multipliers[:, None]))

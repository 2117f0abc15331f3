"""Newton's method on a stand-in for H, corrected by the full model until the full model's certificate holds."""

from ...arrays import Array
from ...progress import ConvergenceMeter, Listener
from ..control.law import Law
from ..model import Evaluation, FullHessian, Model, StandIn
from .drafting import Drafting
from .newton import STAGE_RATIO, Dual, Progression, largest_eigenvalue, minimise
from .optimum import Optimum, Record

# Factors by which a pass should cut the error bound.
_WANTED_GAIN = 100  # all that is asked of an inexact stand-in
_HEALTHY_GAIN = 4  # with less, the linear solves' own error may be in the way
_LEAST_GAIN = 2  # with less, and no better stand-in to come, round-off has won
# What a poor stand-in found with a bound above this is a worse start than none.
_MISLEADING_BOUND = 3


class Optimiser:
    """Each solve starts where the last one ended, and keeps what the stand-in has learnt."""

    def __init__(self, model: Model, start: Evaluation, stand_in: StandIn, listener: Listener) -> None:
        self._model, self._listener = model, listener
        self._anchor = start
        self._stand_in = stand_in
        self._solved_gamma: float | None = None

    def solve(self, law: Law, tolerance: float, budget: int) -> Optimum:
        """Each pass solves the problem with R = R(anchor) + H_r (b − b(anchor)), and its answer is the next anchor."""
        record = Record(self._model, law, tolerance)
        meter = ConvergenceMeter(self._listener, tolerance)
        self._stand_in = self._stand_in.prepared(law, self._anchor.field)
        easy_gamma = self._easy_gamma(law)
        point = origin = self._anchor_point()
        bounds: list[float] = []  # of the passes on the present stand-in
        hard = easy_gamma > law.cost.gamma
        drafting = self._drafting(tolerance)
        while True:
            first_gamma = easy_gamma if point is origin else 0.0
            goal = drafting.goal if drafting else self._goal(tolerance, bounds, hard)
            end = self._newton_pass(law, point, first_gamma, goal, budget, record, meter)
            control = law.control(end.point.field)
            if drafting and record.iterations < budget and (corrected := drafting.corrected(law, control)):
                record.estimates.append((record.iterations, drafting.estimates[-1]))
                meter.report(drafting.estimates[-1])
                point = corrected
                continue
            drafting = None

            before = self._anchor
            optimum = record.judge(control, self._model.evaluate(control.loads))
            self._anchor = optimum.evaluation
            bound = optimum.certificate.error_bound
            bounds.append(bound)
            meter.report(bound)

            if bound <= tolerance:
                return optimum
            if record.iterations >= budget:
                return record.give_up(optimum, f"the solve reached solver.max_iterations ({budget})")
            if self._at_round_off(end, bounds, tolerance):
                return record.give_up(
                    optimum, "round-off keeps the bound from falling; raise solver.tolerance or gamma"
                )
            if len(bounds) > 1 and bound > bounds[-2] / _HEALTHY_GAIN:
                self._anchor = self._model.refine(self._anchor) or self._anchor

            successor = self._stand_in.successor(before, self._anchor, bounds)
            del before  # two trajectories, which the next pass does not need
            point = self._resumed(law, successor, control.field)
            if successor is not self._stand_in:
                if not self._stand_in.exact and bound > _MISLEADING_BOUND:
                    point = origin
                self._stand_in, bounds = successor, []

    def _drafting(self, tolerance: float) -> Drafting | None:
        drafts = self._stand_in.drafts()
        return Drafting(drafts, self._anchor_point(), tolerance) if drafts else None

    def _anchor_point(self) -> Dual:
        return Dual(self._anchor.loads, self._anchor.field)

    def _resumed(self, law: Law, stand_in: StandIn, field: Array) -> Dual:
        """At a small γ the anchor's own field calls for a wild control. An inverse lets us keep the last field."""
        if stand_in.inverse is None:
            return self._anchor_point()
        change = field - self._anchor.field
        if law.layout.total is not None:  # the field was then shifted by a constant on each step
            change -= stand_in.inverse.shifts(change)
        return Dual(self._anchor.loads + stand_in.inverse(change), self._anchor.field + change)

    def _easy_gamma(self, law: Law) -> float:
        """A γ at which Newton's method converges at once: just below the last one solved, or else below ‖S*S‖."""
        known = self._solved_gamma or largest_eigenvalue(law, self._stand_in, self._anchor.field)
        self._solved_gamma = law.cost.gamma
        return known / STAGE_RATIO

    def _goal(self, tolerance: float, bounds: list[float], hard: bool) -> float:
        """Far from the optimum, an inexact stand-in is not worth solving exactly."""
        final = tolerance / 2
        if self._stand_in.exact or not (bounds or hard):
            return final
        present = min(bounds[-1], 1) if bounds else 1
        last_gain = bounds[-2] / bounds[-1] if len(bounds) > 2 else _WANTED_GAIN
        return max(final, present / min(_WANTED_GAIN, _HEALTHY_GAIN * max(last_gain, 1)))

    def _newton_pass(
        self, law: Law, point: Dual, gamma: float, goal: float, budget: int, record: Record, meter: ConvergenceMeter
    ) -> Progression:
        if most_steps := self._stand_in.steps_in_a_pass:
            record.iterations += 1
            return minimise(law, self._stand_in, point, gamma, goal, most_steps)
        end = minimise(law, self._stand_in, point, gamma, goal, budget - record.iterations, meter.report)
        record.estimates += enumerate(end.estimates, record.iterations)
        record.iterations += max(end.steps, 1)
        return end

    def _at_round_off(self, end: Progression, bounds: list[float], tolerance: float) -> bool:
        stalled = len(bounds) > 1 and bounds[-1] > min(bounds[:-1]) / _LEAST_GAIN
        if isinstance(self._stand_in, FullHessian):
            return stalled
        # If Newton's own iteration stalled on an exact stand-in, the full H would fare no better.
        return stalled and self._stand_in.exact and end.estimates[-1] > tolerance

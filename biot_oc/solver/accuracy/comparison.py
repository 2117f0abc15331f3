"""Measures a case's errors on a layout, against the same with its cells halved in plan, and halved over the depth."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...fem.mesh.layers.layout import Layout
from ..flow.split import SplitModel
from .cases import Case
from .estimate import GROUND, Subject, asked
from .goals import Goal
from .indicators import Miss, indicators
from .models import finer_model, on_halved_steps, split_model, with_rates_of
from .simulation import Simulation

# The error over the change on halving: 4/3 where it is of second order, and 2 where it is of first.
_MESH_FACTOR, _MESH_FACTOR_IF_SQUEEZED = 1.5, 2.0
_STEP_FACTORS = {1: 2.0, 2: 4 / 3}  # by the steps' order
# Shares of the field's peak. A smaller quantity is judged as if it were the first, and is all but 0 below the second.
_LEAST_SCALE, _ALL_BUT_ZERO = 3e-3, 5e-4
# A pressure that mostly comes from the solid's strain, as in a clay near a well, converges slowly and is often slight.
_SQUEEZED, _LEAST_SCALE_IF_SQUEEZED = 0.5, 1e-2
_EQUAL = 0.02  # of the field's peak: a difference that is below this, and lost in its own error, is all but 0 too
_LEAST_FOR_THE_GROUND = 0.3  # slight heave beside a deep bowl is no answer of its own
_NEGLIGIBLE_COUPLING = 0.5  # of the accuracy; its own error is only a part of it
_MOST_GROUPS = 16  # of curves, each with an adjoint of its own


@dataclass(frozen=True, eq=False)
class CurveError:
    """Signed, for each of the curve's entries, and in the quantity's units."""

    subject: Subject
    goal: int
    curve: int
    scale: float
    in_plan: Array
    in_depth: Array

    @property
    def amounts(self) -> Array:
        return _together(self.in_plan, self.in_depth)

    @property
    def share(self) -> float:
        return float(self.amounts.max() / self.scale)

    @property
    def gross_share(self) -> float:
        """Of both directions at the worst entry, whatever their signs."""
        return float((abs(self.in_plan[self.worst]) + abs(self.in_depth[self.worst])) / self.scale)

    @property
    def worst(self) -> int:
        """Round-off shall not break a tie."""
        return int(np.argmax(self.amounts >= (1 - 1e-6) * self.amounts.max()))


@dataclass(frozen=True, eq=False)
class Demand:
    """The worst error of some curves, as a share of its scale, with the indicators that say where theirs arise."""

    subjects: list[Subject]
    in_plan: float
    by_edge: Array
    in_depth: float
    by_segment: Array


class Comparison:
    """Holds the finer simulations until `release`, since only they can tell where to refine."""

    def __init__(
        self, case: Case, layout: Layout, accuracy: float, announce: Callable[[], None], earlier: Sequence[SplitModel]
    ) -> None:
        """`earlier` is nothing, or what `release` returned for the same layout and case with other rates."""
        self._model = with_rates_of(case, earlier[0]) if earlier else split_model(case, layout)
        own = Simulation(case, self._model)
        self._case, self._layout, self._goals = case, layout, own.goals
        self._curves, self._squeezed, self._is_coupled = _coupling(own, _NEGLIGIBLE_COUPLING * accuracy)
        self._finer = []
        for index, finer in enumerate((layout.finer_in_plan, layout.finer_in_depth), 1):
            announce()
            model = with_rates_of(case, earlier[index]) if earlier else finer_model(case, finer(), self._model)
            self._finer.append(self._simulated(model))
        peaks = map(own.field_peak, own.goals)
        self.errors = [error for index, peak in enumerate(peaks) for error in self._errors_of(index, peak)]

    def _simulated(self, model: SplitModel) -> Simulation:
        simulation = Simulation(self._case, model)
        if self._is_coupled:
            simulation.correct()
        return simulation

    def _errors_of(self, index: int, field_peak: float) -> list[CurveError]:
        goal, own, finer = self._goals[index], self._curves[index], [each.curves[index][0] for each in self._finer]
        factors = np.where(self._squeezed[index], _MESH_FACTOR_IF_SQUEEZED, _MESH_FACTOR)
        in_plan, in_depth = (factors * (curves - own) for curves in finer)
        peaks = np.abs([own, *finer]).max(axis=(0, 1))
        scales = _scales(goal, peaks, _together(in_plan, in_depth).max(axis=0), field_peak, self._squeezed[index])
        return [
            CurveError(subject, index, curve, scales[curve], in_plan[:, curve], in_depth[:, curve])
            for curve, subject in enumerate(goal.subjects)
        ]

    def demands(self, least: float, ignored: Collection[Subject]) -> list[Demand]:
        """Of the curves whose error is above the least, the worst first."""
        errors = [error for error in self.errors if error.share > least and error.subject not in ignored]
        errors.sort(key=lambda error: -round(error.share, 6))
        groups = [errors[first::_MOST_GROUPS] for first in range(min(len(errors), _MOST_GROUPS))]
        if not groups:
            return []
        in_plan, in_depth = (self._located(groups, in_plan) for in_plan in (True, False))
        return [
            Demand([error.subject for error in group], *of_plan, *of_depth)
            for group, of_plan, of_depth in zip(groups, in_plan, in_depth, strict=True)
        ]

    def _located(self, groups: list[list[CurveError]], in_plan: bool) -> list[tuple[float, Array]]:
        """For each group, in one direction: its part of the group's worst error, and its indicators."""

        def share(error: CurveError) -> float:
            return (error.in_plan if in_plan else error.in_depth)[error.worst] / error.scale

        misses = [
            [Miss(each.goal, each.curve, each.worst, np.copysign(1 / each.scale, share(each))) for each in group]
            for group in groups
        ]
        found = indicators(self._finer[0 if in_plan else 1], self._layout, in_plan, misses)
        parts = (sum(abs(share(each)) for each in group) / sum(each.gross_share for each in group) for group in groups)
        return [(part * group[0].share, own) for part, group, own in zip(parts, groups, found, strict=True)]

    def release(self) -> list[SplitModel]:
        """Lets go of the finer simulations, and returns all three models."""
        models, self._finer = [self._model, *(simulation.model for simulation in self._finer)], []
        return models

    def step_errors(self) -> list[Array]:
        """For each of `errors`, in the quantity's units."""
        halved = self._simulated(on_halved_steps(self._case, self._model)).at_every_other_step(self._goals)
        factor = _STEP_FACTORS[self._case.config.time.order]
        changes = [np.abs(fine - own) for fine, own in zip(halved, self._curves, strict=True)]
        return [factor * changes[error.goal][:, error.curve] for error in self.errors]


def _together(in_plan: Array, in_depth: Array) -> Array:
    """Errors of one sign add up. Those of opposite signs are not trusted to cancel."""
    return np.max(np.abs([in_plan + in_depth, in_plan, in_depth]), axis=0)


def _coupling(simulation: Simulation, negligible: float) -> tuple[list[Array], list[Array], bool]:
    """Each goal's curves, flags of those that mostly come from the split's second round, and whether that is needed."""
    first = [curves for curves, _ in simulation.curves]
    simulation.correct()
    second = [curves for curves, _ in simulation.curves]
    subjects = asked(dict.fromkeys(subject for goal in simulation.goals for subject in goal.subjects))
    squeezed, is_needed = list[Array](), False
    for goal, before, after in zip(simulation.goals, first, second, strict=True):
        changes, peaks = np.abs(after - before).max(axis=0), np.abs(after).max(axis=0)
        squeezed.append(changes > _SQUEEZED * peaks)
        scales = _scales(goal, peaks, 0 * changes, simulation.field_peak(goal), squeezed[-1])
        is_needed |= goal.subjects[0] in subjects and bool((changes > negligible * scales).any())
    return second if is_needed else first, squeezed, is_needed


def _scales(goal: Goal, peaks: Array, errors: Array, field_peak: float, squeezed: Array) -> Array:
    """What each curve's error is a share of: its own peak, unless that is all but 0."""
    if goal.subjects == [GROUND]:
        peaks = np.maximum(peaks, _LEAST_FOR_THE_GROUND * field_peak)
    is_zero = peaks < _ALL_BUT_ZERO * field_peak
    if goal.measure and goal.measure.between:
        is_zero |= (peaks < _EQUAL * field_peak) & (errors > peaks / 2)
    least = np.where(squeezed, _LEAST_SCALE_IF_SQUEEZED, _LEAST_SCALE) * field_peak
    scales = np.where(is_zero, field_peak, np.maximum(peaks, least))
    return np.where(scales > 0, scales, 1.0)

"""A quantity at the times of readings, from its values at the ends of steps."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from ...arrays import Array
from ...config.sections.limits import Measure
from ...config.time_grid import TimeGrid

_JUMP = 0.1  # of a rate's largest size
_SAME_TIME = 1e-4  # of a step; people round the times that they write
_MEANS = ("rate", "outflow")


def restarts(rates: Array) -> Array:
    """The first step, and those on which one of these rates, (step, source), has jumped."""
    jumped = np.abs(np.diff(rates, axis=0)) > _JUMP * np.abs(rates).max(axis=0)
    return np.append(0, 1 + np.flatnonzero(jumped.any(axis=1)))


class BetweenSteps:
    """The ground's response is smooth in the logarithm of the time since the pumping last jumped."""

    def __init__(self, grid: TimeGrid, restarts: Array, measure: Measure, times: Array) -> None:
        self._ends, self._measure, self._edges = grid.times, measure, np.append(restarts, grid.steps)
        # A reading at a step's end belongs to that step, and so has the rate from before a jump.
        reaches = grid.times + _SAME_TIME * np.append(0, np.minimum(grid.sizes, np.append(grid.sizes[1:], np.inf)))
        self._end_of = np.minimum(np.searchsorted(reaches, times), grid.steps)
        self._times = np.minimum(times, grid.times[self._end_of])
        self._stretch_of = np.searchsorted(self._edges, self._end_of) - 1  # −1 at the start
        inside = self._times < grid.times[self._end_of] - _SAME_TIME * grid.sizes[self._end_of - 1]
        interpolated = measure.of not in (*_MEANS, "volume")
        self.unresolved = int((inside & np.isin(self._end_of - 1, restarts)).sum()) * interpolated

    def __call__(self, values: Array, stepwise: Array) -> Array:
        """`stepwise` is the part of the values that is constant over each step, as the loss in a bore is."""
        if self._measure.of in _MEANS:
            return values[self._end_of]
        if self._measure.of == "volume":
            return np.interp(self._times, self._ends, values)
        smooth = values - stepwise
        result = np.full(len(self._times), smooth[0])
        for stretch in np.unique(self._stretch_of[self._stretch_of >= 0]):
            first, last = self._edges[stretch : stretch + 2]
            own, start = self._stretch_of == stretch, self._ends[first]
            knots = self._ends[first + 1 : last + 1] - start
            result[own] = self._since_a_jump(
                self._times[own] - start, knots, smooth[first], smooth[first + 1 : last + 1]
            )
        return result + stepwise[self._end_of]

    def _since_a_jump(self, elapsed: Array, knots: Array, before: float, values: Array) -> Array:
        if len(knots) > 1:
            with np.errstate(over="ignore"):  # its harmonic means, where the values are all but 0
                later = PchipInterpolator(np.log(knots), values)(np.log(np.maximum(elapsed, knots[0])))
            slope = (values[1] - values[0]) / np.log(knots[1] / knots[0])
        else:
            later, slope = values[0], 0.0
        if self._measure.wells:  # a bore follows the logarithm from the first moments on
            early = np.clip(
                values[0] + slope * np.log(elapsed / knots[0]), min(before, values[0]), max(before, values[0])
            )
        else:
            early = before + (values[0] - before) * elapsed / knots[0]
        return np.where(elapsed < knots[0], early, later)

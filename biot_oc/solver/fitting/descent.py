"""Bounded least squares from one starting point, by SciPy's trust region."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from ...arrays import Array
from .scales import Scales
from .trials import Trial, Trials
from .weights import Weights

RESOLUTION = 1e-3  # of the slopes, as differences give them: a weaker combination of parameters counts as none
_DIFFERENCE = 1e-4
_CLEARANCE = 1e-6  # of a starting point from the bounds; on one, SciPy's first trust region would be tiny
_NO_EFFECT = 1e-6  # a slope, as a share of the size of the readings and the model
_NEAR_A_BOUND = 0.01


@dataclass(frozen=True)
class Tolerance:
    """Either is enough, for the step that a linear model would still take."""

    standard_errors: float
    step: float


ROUGH, FINE, ACCEPTABLE = Tolerance(1.0, 0.1), Tolerance(0.03, 1e-6), Tolerance(0.3, 1e-4)


class Linearised:
    """The weighted residuals near a trial."""

    def __init__(self, trials: Trials, weights: Weights, scales: Scales, trial: Trial) -> None:
        self.trial, self.residuals = trial, weights.residuals(trial.modelled)
        slopes = [_slope(trials, scales, trial, index) for index in range(len(trial.point))]
        self.jacobian = np.column_stack(slopes) / weights.errors[:, None]
        self.strengths = np.linalg.norm(self.jacobian, axis=0)
        self.felt = self.strengths > _NO_EFFECT * np.linalg.norm(trial.modelled / weights.errors)
        self.freedom = len(self.residuals) - len(trial.point)
        self.misfit = float(self.residuals @ self.residuals)
        self._room = scales.lower - trial.point, scales.upper - trial.point
        self._step, self._held = self._gauss_newton()

    def _gauss_newton(self) -> tuple[Array, Array]:
        sizes = np.where(self.felt, self.strengths, 1.0)
        matrix = np.vstack([self.jacobian * self.felt / sizes, RESOLUTION * np.eye(len(sizes))])
        target = np.append(-self.residuals, np.zeros(len(sizes)))
        found = lsq_linear(matrix, target, (self._room[0] * sizes, self._room[1] * sizes), method="bvls")
        return found.x / sizes, found.active_mask

    def within(self, tolerance: Tolerance) -> bool:
        gain = self.misfit - np.sum((self.residuals + self.jacobian @ self._step) ** 2)
        variance = self.misfit / max(self.freedom, 1)
        return bool(gain <= tolerance.standard_errors**2 * variance or np.abs(self._step).max() <= tolerance.step)

    @property
    def bounds_reached(self) -> Array:
        """−1 for a parameter that its range holds at the lower end, 1 at the upper end, and otherwise 0."""
        return (self._held * (np.abs(self._step) < _NEAR_A_BOUND)).astype(int)


def _slope(trials: Trials, scales: Scales, trial: Trial, index: int) -> Array:
    for difference in (_DIFFERENCE, -_DIFFERENCE):
        point = trial.point.copy()
        point[index] += difference
        if scales.lower[index] <= point[index] <= scales.upper[index] and (other := trials(point)):
            return (other.modelled - trial.modelled) / difference
    return np.zeros(len(trial.modelled))


class _Arrived(Exception):
    """Ends SciPy's search by a test of our own."""


def descend(
    trials: Trials, weights: Weights, scales: Scales, start: Trial, tolerance: Tolerance, most_steps: int
) -> Linearised:
    """At the best point that was reached."""
    origin = np.clip(start.point, scales.lower + _CLEARANCE, scales.upper - _CLEARANCE)
    first = trials(origin)
    last = Linearised(trials, weights, scales, first or start)

    def residuals(offset: Array) -> Array:
        trial = trials(origin + offset)
        # SciPy answers values that are not finite with a shorter step.
        return weights.residuals(trial.modelled) if trial else np.full(len(weights.observed), np.nan)

    def jacobian(offset: Array) -> Array:
        nonlocal last
        last = Linearised(trials, weights, scales, trials.require(origin + offset))
        if last.within(tolerance):
            raise _Arrived
        return last.jacobian * last.felt

    if first:
        with suppress(_Arrived):
            bounds = scales.lower - origin, scales.upper - origin
            least_squares(residuals, np.zeros(len(origin)), jacobian, bounds, gtol=None, max_nfev=1 + most_steps)
    return last

"""The coordinates in which parameters are sought. A step of 1 is a large change in any of them."""

from collections.abc import Mapping

import numpy as np

from ...arrays import Array

_LOGARITHMIC_FROM = 10  # the ratio of a positive range's ends
_UNITS_IN_A_LINEAR_RANGE = 4
_LEAST_UNIT = 1e-3  # of a linear range


class Scales:
    """A parameter's logarithm, or else its ratio to a typical size."""

    def __init__(self, ranges: Mapping[str, tuple[float, float]], guesses: Mapping[str, float]) -> None:
        self.names = list(ranges)
        self.least, self.greatest = np.array(list(ranges.values())).T
        self.logarithmic = (self.least > 0) & (self.greatest >= _LOGARITHMIC_FROM * self.least)
        guess, widths = np.array([guesses[name] for name in ranges]), self.greatest - self.least
        self._units = np.clip(np.abs(guess), _LEAST_UNIT * widths, widths / _UNITS_IN_A_LINEAR_RANGE)
        self._units[guess == 0] = widths[guess == 0] / _UNITS_IN_A_LINEAR_RANGE
        self.lower, self.upper, self.guess = map(self._point_of, (self.least, self.greatest, guess))

    def _point_of(self, values: Array) -> Array:
        return np.log(values, out=values / self._units, where=self.logarithmic)

    def values(self, points: Array) -> Array:
        """Within the ranges."""
        inside = np.clip(points, self.lower, self.upper)
        return np.clip(np.exp(inside, out=inside * self._units, where=self.logarithmic), self.least, self.greatest)

    def named(self, point: Array) -> dict[str, float]:
        return dict(zip(self.names, self.values(point).tolist(), strict=True))

    def slopes(self, point: Array) -> Array:
        """Of each value against its coordinate."""
        return np.where(self.logarithmic, self.values(point), self._units)

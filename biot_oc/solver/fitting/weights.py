"""The error of each reading: as the config gives it, or else from the scatter of its quantity's readings."""

import numpy as np

from ...arrays import Array
from ...config.series import Series, without_errors

# As shares of the readings' size. The least keeps a series that the model matches from drowning the others.
_FIRST_ERROR, _LEAST_ERROR = 0.05, 1e-5
_SETTLED = 0.05  # a relative change of the errors


def root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _kinds(series: list[Series]) -> Array:
    """A number for each series. Those of one quantity and one error share it, and are taken to scatter alike."""
    keys = [(each.observation.of, each.observation.error) for each in series]
    distinct = list(dict.fromkeys(keys))
    return np.array([distinct.index(key) for key in keys])


class Weights:
    def __init__(self, series: list[Series]) -> None:
        self.observed = np.concatenate([each.values for each in series])
        self.series_of = np.repeat(np.arange(len(series)), [len(each.values) for each in series])
        self.errors = np.array([each.observation.error or np.nan for each in series])[self.series_of]
        groups = without_errors(series).values()
        self._groups = [np.isin(self.series_of, list(map(series.index, group))) for group in groups]
        self.all_given = not groups
        self.kind_of = _kinds(series)[self.series_of]
        for group in self._groups:
            self.errors[group] = _FIRST_ERROR * root_mean_square(self.observed[group]) or 1.0

    def residuals(self, modelled: Array) -> Array:
        return (modelled - self.observed) / self.errors

    def misfit(self, modelled: Array) -> float:
        return float(np.sum(self.residuals(modelled) ** 2))

    def estimate(self, modelled: Array, leverages: Array) -> bool:
        """Whether the series' weights have changed. Leverages are the degrees of freedom that each reading has lost."""
        before = self.errors.copy()
        for group in self._groups:
            freedom = max(np.sum(1 - leverages[group]), 1.0)
            scatter = np.sqrt(np.sum((modelled - self.observed)[group] ** 2) / freedom)
            self.errors[group] = max(scatter, _LEAST_ERROR * root_mean_square(self.observed[group])) or 1.0
        return bool(np.ptp(np.log(self.errors / before)) > _SETTLED)

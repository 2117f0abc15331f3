"""The sweeps in a basis that diagonalises storage and conduction together: a step of any size is a number a mode."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...config.time_grid import TimeGrid
from ...trajectory import Trajectory


class StepFactors(NamedTuple):
    """A step's end is `keep` times its start, plus `feed` times its sink, and likewise its mean."""

    keep: Array
    feed: Array
    mean_keep: Array
    mean_feed: Array


class Modes:
    """Arrays have the shape (step, …, mode). Column i of `vectors` is mode i in the basis."""

    def __init__(self, grid: TimeGrid, conduction: Array, own_size: float) -> None:
        """In the basis, storage + own_size · conduction is the identity."""
        rates, self.vectors = np.linalg.eigh(conduction)
        rates = np.clip(rates, 0, 1 / own_size)
        storage, sizes = np.maximum(1 - own_size * rates, 0), grid.implicit_sizes[:, None]
        # One implicit solve: (storage + h · rate) x⁺ = storage · x − h · sink.
        keep, feed = np.array(np.broadcast_arrays(storage, -sizes)) / (storage + sizes * rates)
        self._keep, self._feed = self._mean_keep, self._mean_feed = keep, feed
        if grid.order == 2:
            self._keep = keep * (1 + grid.extrapolation * (keep - 1))
            self._feed = feed * (1 + grid.extrapolation * keep)
            self._mean_keep = (1 - grid.theta) * keep + grid.theta * self._keep
            self._mean_feed = (1 - grid.theta) * feed + grid.theta * self._feed

    @property
    def step_factors(self) -> StepFactors:
        return StepFactors(self._keep, self._feed, self._mean_keep, self._mean_feed)

    def forward(self, sinks: Array) -> Trajectory:
        """From rest."""
        keep, feed, mean_keep, mean_feed = self._factors(sinks.ndim)
        ends = np.zeros((len(sinks) + 1, *sinks.shape[1:]))
        np.multiply(feed, sinks, out=ends[1:])
        for step in range(1, len(sinks)):
            ends[step + 1] += keep[step] * ends[step]
        if self._mean_keep is self._keep:
            return Trajectory(ends, ends[1:])
        return Trajectory(ends, mean_keep * ends[:-1] + mean_feed * sinks)

    def backward(self, on_means: Array, on_ends: Array | None = None) -> Array:
        """The transpose of `forward`: the derivative by the sinks of a sum over the means and the ends t_1 … t_N."""
        keep, feed, mean_keep, mean_feed = self._factors(on_means.ndim)
        carried = np.zeros_like(on_means) if on_ends is None else on_ends.copy()
        carried[:-1] += mean_keep[1:] * on_means[1:]
        for step in range(len(carried) - 1, 0, -1):
            carried[step - 1] += keep[step] * carried[step]
        return feed * carried + mean_feed * on_means

    def _factors(self, dimensions: int) -> list[Array]:
        between = tuple(range(1, dimensions - 1))
        return [np.expand_dims(each, between) for each in self.step_factors]

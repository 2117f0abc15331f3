"""Newton's system on a few modes, solved exactly as a linear-quadratic regulator, by Riccati's recursion."""

import numpy as np

from ...arrays import Array
from .modes import StepFactors


class Regulator:
    """For a field g, the sinks c = D (g − G c), where G is H on these modes. Arrays have a row for each step."""

    def __init__(self, factors: StepFactors, sizes: Array, misfit: Array, slopes: Array) -> None:
        """`slopes` holds D on each step."""
        self._sizes, self._feed = sizes[:, None], factors.feed
        # On a step, c = response · (g − what later steps add) − feedback · x, and x goes on by the transition.
        self._response, self._feedback, self._transition = np.empty((3, *slopes.shape))
        identity, later = np.eye(len(misfit)), np.zeros_like(misfit)  # the curvature of the later steps' cost
        for step in reversed(range(len(sizes))):
            keep, feed, mean_keep, mean_feed = (each[step] for each in factors)
            after = later / sizes[step]
            on_sinks = _scaled(mean_feed, misfit, mean_feed) + _scaled(feed, after, feed)
            mixed = _scaled(mean_feed, misfit, mean_keep) + _scaled(feed, after, keep)
            on_start = _scaled(mean_keep, misfit, mean_keep) + _scaled(keep, after, keep)
            self._response[step] = _symmetric(np.linalg.solve(identity + slopes[step] @ on_sinks, slopes[step]))
            self._feedback[step] = self._response[step] @ mixed
            self._transition[step] = np.diag(keep) - feed[:, None] * self._feedback[step]
            later = sizes[step] * _symmetric(on_start - mixed.T @ self._feedback[step])

    def __call__(self, field: Array) -> Array:
        pushes = self._sizes * (field[:, None, :] @ self._feedback)[:, 0]
        later = np.zeros_like(field)  # the slope of the later steps' cost
        for step in range(len(field) - 1, 0, -1):
            later[step - 1] = later[step] @ self._transition[step] + pushes[step]
        from_rest = _each_times(self._response, field - self._feed * later / self._sizes)
        starts, fed = np.zeros_like(field), self._feed * from_rest
        for step in range(len(field) - 1):
            starts[step + 1] = self._transition[step] @ starts[step] + fed[step]
        return from_rest - _each_times(self._feedback, starts)


def _scaled(rows: Array, matrix: Array, columns: Array) -> Array:
    return rows[:, None] * matrix * columns


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


def _each_times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]

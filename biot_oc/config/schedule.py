"""When a formula is sampled: at instants, or for its mean over each time step."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .expression import Node, evaluate

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Entry k is the weighted mean of the samples starts[k] : starts[k + 1]."""

    times: Array
    weights: Array
    starts: Array

    def __len__(self) -> int:
        return len(self.starts) - 1

    def samples(self, entry: int) -> range:
        return range(self.starts[entry], self.starts[entry + 1])

    def means(self, values: Array) -> Array:
        """Never outside the samples' range, so that a bound which is constant over a step stays exact."""
        first = self.starts[:-1]
        mean = np.add.reduceat(values * self.weights, first, axis=-1)
        return np.clip(mean, np.minimum.reduceat(values, first, -1), np.maximum.reduceat(values, first, -1))


def instants(times: Array) -> Schedule:
    return Schedule(times, np.ones(len(times)), np.arange(len(times) + 1))


def step_means(times: Array, *trees: Node) -> Schedule:
    """Three Gauss points on each step, or on each piece of it between a table's rows, which is exact for a table."""
    if not any("t" in tree.variables for tree in trees):
        return instants((times[:-1] + times[1:]) / 2)
    rows = np.concatenate([[], *(_row_times(node, times) for tree in trees for node in tree.walk())])
    position = (rows - times[0]) / (times[1] - times[0])
    inside = (rows > times[0]) & (rows < times[-1]) & (np.abs(position - np.rint(position)) > 1e-9)
    edges = np.union1d(times, rows[inside])
    halves = np.diff(edges)[:, None] / 2
    first_piece = np.searchsorted(edges, times)
    step_lengths = np.repeat(np.diff(times), np.diff(first_piece))[:, None]
    samples = edges[:-1, None] + halves * (1 + _GAUSS_POINTS)
    return Schedule(samples.ravel(), (halves / step_lengths * _GAUSS_WEIGHTS).ravel(), 3 * first_piece)


def _row_times(node: Node, times: Array) -> Array:
    """When a table whose argument is linear in t, such as t / 86400, passes its rows."""
    if node.operation != "table" or node.variables != {"t"}:
        return np.empty(0)
    trial = times[0] + (times[-1] - times[0]) * np.array([0, 0.137, 0.5, 0.771, 1])
    argument = evaluate(node.args[0], {"t": trial})
    with np.errstate(all="ignore"):
        slope = (argument[-1] - argument[0]) / (trial[-1] - trial[0])
        if not np.allclose((argument - argument[0]) / slope, trial - trial[0], rtol=1e-9, atol=0):
            return np.empty(0)
        return trial[0] + (node.value.times - argument[0]) / slope

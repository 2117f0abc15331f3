"""How a plan stands against the limits: each row's excess and room, relative to the row's size."""

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array

if TYPE_CHECKING:
    from ...fem.model.limits import Limits

_LEAST_SIZE = 1e-3  # of the quantity's peak


class Gauge:
    """A row's size is that of its bound. A bound of 0 has none, and takes the peak of its quantity instead."""

    def __init__(self, limits: "Limits", *typical_values: Array) -> None:
        self.limits = limits
        by_vector = [[np.abs(part).max() for part in limits.split(values)] for values in typical_values]
        peaks = np.repeat(np.max(by_vector, axis=0), np.diff(limits.starts))
        self.lower_sizes, self.upper_sizes = (_sizes(bound, peaks) for bound in (limits.lower, limits.upper))

    def over(self, values: Array) -> Array:
        """By how much each row passes its upper bound; negative where it has room."""
        return (values - self.limits.upper) / self.upper_sizes

    def under(self, values: Array) -> Array:
        return (self.limits.lower - values) / self.lower_sizes

    def beyond(self, values: Array) -> Array:
        """For each row's nearer bound."""
        return np.maximum(self.over(values), self.under(values))

    def nearer_sizes(self, values: Array) -> Array:
        return np.where(self.limits.upper - values < values - self.limits.lower, self.upper_sizes, self.lower_sizes)

    def worst_excess(self, values: Array) -> float:
        return float(self.beyond(values).max(initial=0))


def _sizes(bounds: Array, peaks: Array) -> Array:
    sizes = np.where(bounds == 0, peaks, np.maximum(np.abs(bounds), _LEAST_SIZE * peaks))
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)


def excesses(limits: "Limits", values: Array) -> list[float]:
    """For each limit, in its own units."""
    beyond = np.maximum(values - limits.upper, limits.lower - values)
    return [float(part.max(initial=0)) for part in limits.split(beyond)]


def unused_room(limits: "Limits", values: Array, multipliers: Array) -> float:
    """The gap's term λ · (d − G m). An exceeded row could lower it, and counts as 0."""
    rows = np.flatnonzero(multipliers)
    bounds = np.where(multipliers[rows] > 0, limits.upper[rows], limits.lower[rows])
    return float(np.maximum(multipliers[rows] * (bounds - values[rows]), 0).sum())

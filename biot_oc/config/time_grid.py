"""The time grid: the steps' ends and sizes, and the scheme on them. Nothing else divides a time into steps.

A step of order 1 is one implicit solve: the paper's dG(0). One of order 2 is two, with the same matrix (SDIRK2).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array

# θ: each solve of a step is implicit over this share of it.
_IMPLICIT_SHARE = {1: 1.0, 2: 1 - 0.5**0.5}


@dataclass(frozen=True, eq=False)
class TimeGrid:
    times: Array  # t_0 … t_N
    sizes: Array  # the weights of every sum over steps. Equal steps are equal to the last bit, unlike diff(times)
    order: int = 1

    @classmethod
    def in_stages(cls, stages: Sequence[tuple[float, int, float]], order: int = 1) -> "TimeGrid":
        """Each stage is its end, its number of steps and their growth."""
        times, sizes = [np.zeros(1)], []
        for until, count, growth in stages:
            start = times[-1][-1]
            weights = geometric_weights(count, growth)
            ends = start + (until - start) * np.cumsum(weights) / weights.sum()
            ends[-1] = until
            times.append(ends)
            sizes.append((until - start) * weights / weights.sum())
        return cls(np.concatenate(times), np.concatenate(sizes), order)

    @property
    def steps(self) -> int:
        return len(self.sizes)

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def theta(self) -> float:
        return _IMPLICIT_SHARE[self.order]

    @property
    def extrapolation(self) -> float:
        """The second solve starts from the first one's change, times this."""
        return (1 - self.theta) / self.theta

    @cached_property
    def implicit_sizes(self) -> Array:
        """θ Δt: what multiplies K in each step's matrix."""
        return self.theta * self.sizes

    @cached_property
    def instants(self) -> Array:
        """t_0, and then the time of each solve. Forces and fixed values are taken at these."""
        if self.order == 1:
            return self.times
        inner = self.times[:-1] + self.implicit_sizes
        return np.append(np.column_stack([self.times[:-1], inner]), self.end)

    def instants_of(self, step: int) -> range:
        return range(self.order * step + 1, self.order * (step + 1) + 1)

    def describe(self, step: int) -> str:
        return f"step {step + 1} (t = {self.times[step]:.10g} to {self.times[step + 1]:.10g})"


def geometric_weights(count: int, growth: float) -> Array:
    """Each is `growth` times the one before, and the largest is 1, so that none overflows."""
    with np.errstate(under="ignore"):
        return growth ** (np.arange(count, dtype=float) - (count - 1 if growth > 1 else 0))

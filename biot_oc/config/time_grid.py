"""The time grid: the steps' ends and sizes, and the scheme on them. Nothing else divides a time into steps.

A step of order 1 is one implicit solve: the paper's dG(0). One of order 2 is two, with the same matrix (SDIRK2).
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .files.dates import Calendar, time_text

# θ: each solve of a step is implicit over this share of it.
_IMPLICIT_SHARE = {1: 1.0, 2: 1 - 0.5**0.5}
_SAME_TIME = 1e-4  # of a step; people round the times that they write
_SAME_SIZE = 1e-11


@dataclass(frozen=True, eq=False)
class TimeGrid:
    times: Array  # t_0 … t_N
    sizes: Array  # the weights of every sum over steps. Equal steps are equal to the last bit, unlike diff(times)
    order: int = 1
    calendar: Calendar | None = None

    @classmethod
    def in_stages(
        cls, stages: Sequence[tuple[float, int, float]], order: int = 1, calendar: Calendar | None = None
    ) -> "TimeGrid":
        """Each stage is its end, its number of steps and their growth."""
        times, sizes = [np.zeros(1)], []
        for until, count, growth in stages:
            start = times[-1][-1]
            weights = geometric_weights(count, growth)
            ends = start + (until - start) * np.cumsum(weights) / weights.sum()
            ends[-1] = until
            times.append(ends)
            sizes.append((until - start) * weights / weights.sum())
        all_sizes = np.concatenate(sizes)
        return cls(np.concatenate(times), _equalised(all_sizes) if calendar else all_sizes, order, calendar)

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

    def index_of(self, time: float) -> int:
        """Which of t_1 … t_N a time is. Raises ValueError, with the nearest ones, if it is none."""
        after = int(np.clip(np.searchsorted(self.times, time), 1, self.steps))
        for index in (after, max(after - 1, 1)):
            if abs(self.times[index] - time) <= _SAME_TIME * self.sizes[index - 1 : index + 1].min():
                return index
        nearest = self.times[[after] if after == 1 or time > self.end else [after - 1, after]]
        ends = " and ".join(map(self._shown, nearest))
        cause = f"no step ends at {self._moment(time)}; the nearest {'do' if len(nearest) > 1 else 'does'} at {ends}"
        if self.calendar and time < self.end and self.calendar.date_of(time).day == self.calendar.start.day:
            cause += "; `time.steps: monthly` gives steps that follow the calendar"
        raise ValueError(cause)

    def _shown(self, time: float) -> str:
        return time_text(time, self.calendar, digits=10)

    def _moment(self, time: float) -> str:
        return "t = " * (self.calendar is None) + self._shown(time)

    def span(self, first: int, last: int) -> str:
        return f"{self._moment(self.times[first])} to {self._shown(self.times[last])}"

    def periods(self, ends: Iterable[float] | None = None) -> "Periods":
        """With these ends, and a last one up to the final time if they fall short. By default, each step is one."""
        if ends is None:
            return Periods(self, np.arange(self.steps + 1))
        return Periods(self, np.unique([0, *map(self.index_of, ends), self.steps]))

    def windows(self, length: float) -> "Periods":
        """Periods of one length, but for the last, which may be cut short.

        Whole months and years are the calendar's, unless the steps suit only their mean length.
        """
        months = self.calendar.whole_months(length) if self.calendar else None
        if not months:
            return self.equal_windows(length)
        try:
            return self.calendar_windows(months)
        except ValueError:
            with suppress(ValueError):
                return self.equal_windows(length)
            raise

    def calendar_windows(self, months: int) -> "Periods":
        assert self.calendar is not None
        return self.periods(self.calendar.every(months, self.end))

    def equal_windows(self, length: float) -> "Periods":
        whole = (self.end - _SAME_TIME * self.sizes[-1]) // length
        if whole > self.steps:
            raise ValueError(
                f"the length {length:g} is shorter than a step, and the first step ends at {self._shown(self.times[1])}"
            )
        return self.periods(length * number for number in range(1, int(whole) + 1))

    def describe(self, step: int) -> str:
        return f"step {step + 1} ({self.span(step, step + 1)})"


@dataclass(frozen=True, eq=False)
class Periods:
    """Runs of whole steps. Arrays have the steps, or the periods, on their first axis."""

    grid: TimeGrid
    edges: Array  # indices into the grid's times

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def are_steps(self) -> bool:
        return len(self) == self.grid.steps

    @cached_property
    def sizes(self) -> Array:
        return self.reduced(np.add, self.grid.sizes)

    @cached_property
    def of_step(self) -> Array:
        return np.repeat(np.arange(len(self)), np.diff(self.edges))

    def on_steps(self, values: Array) -> Array:
        return values if self.are_steps else values[self.of_step]

    def reduced(self, operation: np.ufunc, values: Array) -> Array:
        return values if self.are_steps else operation.reduceat(values, self.edges[:-1])

    def means(self, values: Array) -> Array:
        if self.are_steps:
            return values
        shares = self.grid.sizes / self.sizes[self.of_step]
        return self.reduced(np.add, (values.T * shares).T)

    def describe(self, period: int) -> str:
        span = self.grid.span(*self.edges[period : period + 2])
        return f"{'step' if self.are_steps else 'period'} {period + 1} ({span})"


def _equalised(sizes: Array) -> Array:
    """Months of the same length share a matrix, also where the unit of time leaves a round-off between them."""
    distinct, which = np.unique(sizes, return_inverse=True)
    is_new = np.append(True, np.diff(distinct) > _SAME_SIZE * distinct[1:])
    return distinct[is_new][np.cumsum(is_new) - 1][which]


def geometric_weights(count: int, growth: float) -> Array:
    """Each is `growth` times the one before, and the largest is 1, so that none overflows."""
    with np.errstate(under="ignore"):
        return growth ** (np.arange(count, dtype=float) - (count - 1 if growth > 1 else 0))

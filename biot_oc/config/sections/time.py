"""Time, and tables over it."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...arrays import Array
from .. import input_limits
from ..time_grid import TimeGrid
from .fields import Count, File, Positive, Section, about, keyword


class TableSource(Section):
    file: File = about("A text table with the columns t and value.")
    interpolation: Annotated[Literal["linear", "step"], keyword("linear", "step")] = "linear"


class Time(Section):
    end: Positive = about("The final time; the start is 0.")
    steps: Annotated[Count, Field(le=input_limits.STEPS)] = about("The number of equal steps.")

    @property
    def grid(self) -> TimeGrid:
        times = np.append(self.end * np.arange(self.steps) / self.steps, self.end)
        return TimeGrid(times, np.full(self.steps, self.step))

    @property
    def step(self) -> float:
        return self.end / self.steps

    def nodes(self) -> Array:
        return self.grid.times

"""Time, and tables over it."""

from datetime import datetime
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from ...arrays import Array
from .. import input_limits
from ..files.dates import date_text, read_date
from ..files.text import plain_signs
from ..time_grid import TimeGrid
from .fields import Count, Name, Positive, Section, Whole, about, keyword, one_or_list
from .sources import Source

_SMALLEST_STEP = 1e-14  # of the whole span; times are not finer than this
_SAME_END = 1e-12


class TableSource(Source):
    column: Name | None = about("The header of the values, in a table that has several columns.", None)
    interpolation: Annotated[Literal["linear", "step"], keyword("linear", "step")] = "linear"


Steps = Annotated[Count, Field(le=input_limits.STEPS)]


class Stage(Section):
    until: Positive = about("When the stage ends.")
    steps: Steps
    growth: Positive | None = about("Instead of time.growth.", None)


def read_start(value: Any) -> datetime:
    return read_date(plain_signs(str(value)))


Start = Annotated[datetime, PlainValidator(read_start), PlainSerializer(date_text), WithJsonSchema({"type": "string"})]


class Time(Section):
    start: Start | None = about("The date at t = 0. With it, any time may be a date.", None)
    end: Positive | None = about("The final time; the start is 0. With stages, the last `until`.", None)
    steps: Annotated[int | tuple[Stage, ...], *one_or_list(Steps, Stage)] = about("How many, or a list of stages.")
    growth: Positive = about("Each step is this times the one before.", 1.0)
    order: Annotated[Whole, Field(ge=1, le=2)] = about("1 is the paper's dG(0).", 1)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if isinstance(self.steps, tuple):
            _require_rising(self.steps, self.end)
            object.__setattr__(self, "end", self.steps[-1].until)
        elif self.end is None:
            raise ValueError("end is missing")
        if self.count > input_limits.STEPS:
            raise ValueError(f"the stages have {self.count:,} steps, past the limit of {input_limits.STEPS:,}")
        if isinstance(self.steps, tuple) or self.growth != 1:
            _require_sized(self.grid)
        return self

    @property
    def stages(self) -> tuple[tuple[float, int, float], ...]:
        """Each one's end, number of steps and growth."""
        if isinstance(self.steps, tuple):
            return tuple((stage.until, stage.steps, stage.growth or self.growth) for stage in self.steps)
        assert self.end is not None
        return ((self.end, self.steps, self.growth),)

    @property
    def count(self) -> int:
        return sum(steps for _, steps, _ in self.stages)

    @property
    def grid(self) -> TimeGrid:
        return _grid(self.stages, self.order)

    @property
    def step(self) -> float:
        """The largest."""
        return float(self.grid.sizes.max())

    def nodes(self) -> Array:
        return self.grid.times.copy()

    def refined(self, factor: float) -> "Time":
        """With so many times the steps in each stage, graded as before."""
        stages = tuple(
            Stage.model_construct(until=until, steps=round(steps * factor), growth=growth ** (1 / factor))
            for until, steps, growth in self.stages
        )
        if isinstance(self.steps, tuple):
            return self.model_copy(update={"steps": stages})
        return self.model_copy(update={"steps": stages[0].steps, "growth": stages[0].growth})


_grid = lru_cache(maxsize=4)(TimeGrid.in_stages)


def _require_rising(stages: tuple[Stage, ...], end: float | None) -> None:
    for number, (earlier, later) in enumerate(pairwise(stages), 1):
        if later.until <= earlier.until:
            raise ValueError(
                f"the stages must rise, but stage {number + 1} ends at {later.until:g} and stage {number} at "
                f"{earlier.until:g}; `until` is a time since the start, not a duration"
            )
    if end is not None and abs(end - stages[-1].until) > _SAME_END * end:
        raise ValueError(f"end is {end:g}, but the last stage ends at {stages[-1].until:g}; leave end out")


def _require_sized(grid: TimeGrid) -> None:
    step = int(grid.sizes.argmin())
    if not grid.sizes[step] >= _SMALLEST_STEP * grid.end:
        raise ValueError(
            f"step {step + 1} has no size to speak of: {grid.sizes[step]:.2g}, in a span of {grid.end:g}; "
            "bring the growth nearer to 1, or take fewer steps"
        )

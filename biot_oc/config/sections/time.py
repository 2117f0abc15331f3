"""Time, and tables over it."""

import math
import re
from datetime import datetime
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    TypeAdapter,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from ...arrays import Array
from ...errors import unknown
from .. import input_limits
from ..files.dates import MONTHS_IN, Calendar, date_text, read_date, time_text
from ..files.document import folded
from ..files.text import plain_signs
from ..time_grid import TimeGrid
from .dimensions import Moment
from .fields import Count, Name, Positive, Section, Whole, about, context_of, keyword, one_or_list
from .sources import Source

_SMALLEST_STEP = 1e-14  # of the whole span; times are not finer than this
_SAME_END = 1e-12


class TableSource(Source):
    column: Name | None = about("The header of the values, in a table that has several columns.", None)
    interpolation: Annotated[Literal["linear", "step"], keyword("linear", "step")] = "linear"


def count_or_rhythm(count: Any) -> PlainValidator:
    """A count, or a word such as monthly. A parameter of that name is a count."""
    adapter = cache(lambda: TypeAdapter(count))

    def read(value: Any, info: ValidationInfo) -> int | str:
        context, word = context_of(info), folded(value)
        if not re.fullmatch("[a-z]+ly", word) or str(value).strip() in context.scope.parameters:
            return adapter().validate_python(value, context=info.context)
        if word not in MONTHS_IN:
            raise ValueError(unknown("word", word, MONTHS_IN) + "; or give a number")
        if context.calendar is None:
            raise ValueError(f"{word} follows the calendar, so it needs time.start and `units`")
        return word

    return PlainValidator(read, json_schema_input_type=count | Literal["monthly", "quarterly", "yearly"])


Steps = Annotated[int | str, count_or_rhythm(Annotated[Count, Field(le=input_limits.STEPS)])]
Run = tuple[float, int, float]


class Stage(Section):
    until: Moment = about("When the stage ends.")
    steps: Steps
    growth: Positive | None = about("Instead of time.growth.", None)


def read_start(value: Any) -> datetime:
    return read_date(plain_signs(str(value)))


Start = Annotated[datetime, PlainValidator(read_start), PlainSerializer(date_text), WithJsonSchema({"type": "string"})]


class Time(Section):
    start: Start | None = about("The date at t = 0. With it, any time may be a date.", None)
    end: Moment | None = about("The final time; the start is 0. With stages, the last `until`.", None)
    steps: Annotated[int | str | tuple[Stage, ...], *one_or_list(Steps, Stage)] = about(
        "How many, a word such as monthly, or a list of stages."
    )
    growth: Positive = about("Each step is this times the one before.", 1.0)
    order: Annotated[Whole, Field(ge=1, le=2)] = about("1 is the paper's dG(0).", 1)

    _calendar: Calendar | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _complete(self, info: ValidationInfo) -> Self:
        self._calendar = context_of(info).calendar
        if isinstance(self.steps, tuple):
            _require_rising(self.steps, self.end, self._calendar)
            object.__setattr__(self, "end", self.steps[-1].until)
        elif self.end is None:
            raise ValueError("end is missing")
        if self._calendar and not self._calendar.reaches(self.end or 0):
            raise ValueError("the end lies too far ahead for dates; leave start out, and give times without dates")
        if self.count > input_limits.STEPS:
            raise ValueError(f"the stages have {self.count:,} steps, past the limit of {input_limits.STEPS:,}")
        if not isinstance(self.steps, int) or self.growth != 1:
            _require_sized(self.grid)
        return self

    @property
    def stages(self) -> tuple[Run, ...]:
        """Each one's end, number of steps and growth. A step that follows the calendar is a stage of its own."""
        assert self.end is not None
        if isinstance(self.steps, tuple):
            written = [(stage.until, stage.steps, stage.growth) for stage in self.steps]
        else:
            written = [(self.end, self.steps, self.growth)]
        stages: list[Run] = []
        for until, steps, growth in written:
            if isinstance(steps, int):
                stages.append((until, steps, growth or self.growth))
                continue
            if growth not in (None, 1):
                raise ValueError(f"{steps} steps follow the calendar, and cannot grow; remove growth")
            stages += _by_the_calendar(self._calendar, steps, stages[-1][0] if stages else 0, until)
        return tuple(stages)

    @property
    def count(self) -> int:
        return sum(steps for _, steps, _ in self.stages)

    @property
    def grid(self) -> TimeGrid:
        return _grid(self.stages, self.order, self._calendar)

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
        if not isinstance(self.steps, int):
            return self.model_copy(update={"steps": stages})
        return self.model_copy(update={"steps": stages[0].steps, "growth": stages[0].growth})


_grid = lru_cache(maxsize=4)(TimeGrid.in_stages)


@lru_cache(maxsize=16)
def _by_the_calendar(calendar: Calendar, rhythm: str, since: float, until: float) -> tuple[Run, ...]:
    ends = calendar.every(MONTHS_IN[rhythm], until)
    months = calendar.whole_months(until)
    if months and not math.isclose(calendar.after_months(months), until, rel_tol=_SAME_END):
        raise ValueError(
            f"{rhythm} steps would end at {calendar.describe(until)}, since a year is 365.25 days; give the end as a "
            f"date, such as {calendar.describe(calendar.after_months(months))}"
        )
    inner = (end for end in ends if since * (1 + _SAME_END) < end < until * (1 - _SAME_END))
    return tuple((end, 1, 1.0) for end in (*inner, until))


def _require_rising(stages: tuple[Stage, ...], end: float | None, calendar: Calendar | None) -> None:
    shown = partial(time_text, calendar=calendar)
    for number, (earlier, later) in enumerate(pairwise(stages), 1):
        if later.until <= earlier.until:
            raise ValueError(
                f"the stages must rise, but stage {number + 1} ends at {shown(later.until)} and stage {number} at "
                f"{shown(earlier.until)}; `until` is a time since the start, not a duration"
            )
    if end is not None and abs(end - stages[-1].until) > _SAME_END * end:
        raise ValueError(f"end is {shown(end)}, but the last stage ends at {shown(stages[-1].until)}; leave end out")


def _require_sized(grid: TimeGrid) -> None:
    step = int(grid.sizes.argmin())
    if not grid.sizes[step] >= _SMALLEST_STEP * grid.end:
        raise ValueError(
            f"step {step + 1} has no size to speak of: {grid.sizes[step]:.2g}, in a span of {grid.end:g}; "
            "bring the growth nearer to 1, or take fewer steps"
        )

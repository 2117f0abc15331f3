"""The control: its bounds, its cost and its wells."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ..files.dates import time_text
from ..files.units import NUMBER, TIME
from .dimensions import A_RATE, PER_VOLUME, RATES, Moment, by_control, by_volume, measured
from .fields import Count, Expr, NotNegative, Section, TimeExpr, about, context_of, one_or_list
from .selections import Cells
from .sources import or_a_list
from .time import count_or_rhythm
from .wells import Well

_OF_THE_CONTROL = measured(by_control(RATES, lambda *_: (NUMBER / TIME,)))
_OF_GAMMA = measured(by_control(by_volume(lambda volume: TIME / volume**2), by_volume(lambda volume: TIME / volume)))
_CountOrRhythm = Annotated[int | str, count_or_rhythm(Count)]
Periods = Annotated[int | str | tuple[float, ...], *one_or_list(_CountOrRhythm, Moment)]


class Bounded(Section):
    m_a: Annotated[Expr, _OF_THE_CONTROL] | None = about("The lower bound. Positive withdraws, negative injects.", None)
    m_b: Annotated[Expr, _OF_THE_CONTROL] | None = about("The upper bound.", None)


class ControlledWell(Bounded, Well):
    """Its bounds replace the control's."""

    price: Annotated[Expr, PER_VOLUME] | None = about(
        "For each unit of volume withdrawn, instead of objective.price.", None
    )


class Control(Bounded):
    gamma: Annotated[NotNegative, _OF_GAMMA] = about(
        "The cost of the control: gamma / 2 · m². Only wells may have 0.", 0.0
    )
    where: Cells | None = about("Confines a distributed control.", None)
    wells: Annotated[dict[str, ControlledWell], Field(min_length=1), or_a_list(ControlledWell)] | None = None
    periods: Periods | None = about(
        "So many equal periods, a list of their ends, or a word such as monthly. A well's rate is constant in each.",
        None,
    )
    total: Annotated[TimeExpr, A_RATE] | None = about("What all rates must add up to, in t.", None)
    sparsity: Annotated[NotNegative, PER_VOLUME] = about("A further cost, sparsity · |m|.", 0.0)

    @field_validator("periods")
    @classmethod
    def _rising(cls, periods: Periods, info: ValidationInfo) -> Periods:
        for earlier, later in pairwise(periods if isinstance(periods, tuple) else ()):
            if later <= earlier:
                second, first = (time_text(time, context_of(info).calendar) for time in (later, earlier))
                raise ValueError(f"the periods' ends must rise, but {second} follows {first}")
        return periods

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.where and self.wells:
            raise ValueError("give where, for a distributed control, or wells; not both")
        if self.periods and not self.wells:
            raise ValueError("periods are for wells; a distributed control changes on every step")
        return self

"""The control: its bounds, its cost and its wells."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from .fields import Cells, Count, Expr, NotNegative, Positive, Section, TimeExpr, about, one_or_list
from .sources import or_a_list
from .wells import Well


class Bounded(Section):
    m_a: Expr | None = about("The lower bound. Positive withdraws, negative injects.", None)
    m_b: Expr | None = about("The upper bound.", None)


class ControlledWell(Bounded, Well):
    """Its bounds replace the control's."""

    price: Expr | None = about("For each unit of volume withdrawn, instead of objective.price.", None)


class Control(Bounded):
    gamma: NotNegative = about("The cost of the control: gamma / 2 · m². Only wells may have 0.", 0.0)
    where: Cells | None = about("Confines a distributed control.", None)
    wells: Annotated[dict[str, ControlledWell], Field(min_length=1), or_a_list(ControlledWell)] | None = None
    periods: Annotated[int | tuple[float, ...], *one_or_list(Count, Positive)] | None = about(
        "So many equal periods, or a list of their ends. A well's rate is constant in each.", None
    )
    total: TimeExpr | None = about("What all rates must add up to, in t.", None)
    sparsity: NotNegative = about("A further cost, sparsity · |m|.", 0.0)

    @field_validator("periods")
    @classmethod
    def _rising(cls, periods: int | tuple[float, ...]) -> int | tuple[float, ...]:
        for earlier, later in pairwise(periods if isinstance(periods, tuple) else ()):
            if later <= earlier:
                raise ValueError(f"the periods' ends must rise, but {later:g} follows {earlier:g}")
        return periods

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.where and self.wells:
            raise ValueError("give where, for a distributed control, or wells; not both")
        if self.periods and not self.wells:
            raise ValueError("periods are for wells; a distributed control changes on every step")
        return self

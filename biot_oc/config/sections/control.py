"""The control: its bounds, its cost and its wells."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .fields import Cells, Expr, NotNegative, Positive, Section, TimeExpr, about
from .wells import Well


class Bounded(Section):
    m_a: Expr | None = about("The lower bound. Positive withdraws, negative injects.", None)
    m_b: Expr | None = about("The upper bound.", None)


class ControlledWell(Bounded, Well):
    """Its bounds replace the control's."""


class Control(Bounded):
    gamma: Positive = about("The cost of the control: gamma / 2 · m².")
    where: Cells | None = about("Confines a distributed control.", None)
    wells: Annotated[dict[str, ControlledWell], Field(min_length=1)] | None = None
    total: TimeExpr | None = about("What all rates must add up to, in t.", None)
    sparsity: NotNegative = about("A further cost, sparsity · |m|.", 0.0)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.where and self.wells:
            raise ValueError("give where, for a distributed control, or wells; not both")
        return self

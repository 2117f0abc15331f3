"""The control: its bounds, its cost and its wells."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .fields import Cells, Expr, NotNegative, Point, Positive, Section, TimeExpr, about, require_one


class Bounded(Section):
    m_a: Expr | None = about("The lower bound. Positive withdraws, negative injects.", None)
    m_b: Expr | None = about("The upper bound.", None)


class Well(Bounded):
    where: Cells | None = about("The cells over which the rate is spread.", None)
    at: Point | None = about("The centre, instead of `where`.", None)
    radius: Positive | None = about("Around `at`; it may be smaller than a cell.", None)

    @model_validator(mode="after")
    def _placed(self) -> Self:
        require_one(self, "where", "at")
        if (self.at is None) != (self.radius is None):
            raise ValueError("at and radius go together")
        return self


class Control(Bounded):
    gamma: Positive = about("The cost of the control: gamma / 2 · m².")
    where: Cells | None = about("Confines a distributed control.", None)
    wells: Annotated[dict[str, Well], Field(min_length=1)] | None = None
    total: TimeExpr | None = about("What all rates must add up to, in t.", None)
    sparsity: NotNegative = about("A further cost, sparsity · |m|.", 0.0)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.where and self.wells:
            raise ValueError("give where, for a distributed control, or wells; not both")
        return self

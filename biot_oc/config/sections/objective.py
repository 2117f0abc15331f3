"""What is tracked, and exact solutions."""

from typing import Annotated, Any, Self

from pydantic import field_validator, model_validator

from ..formulas.expression import NOTHING
from .fields import OR_ONE_FOR_ALL, PER_AXIS, Cells, Expr, Facets, NotNegative, Section, TargetExpr, Vector, about


class Tracking(Section):
    weight: NotNegative = 1.0
    where: Cells | None = about("The cells that count; all by default.", None)
    boundary: Facets | None = about("The facets that count, instead of cells.", None)

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.where and self.boundary:
            raise ValueError("give where or boundary, not both")
        return self


class DisplacementTracking(Tracking):
    target: Annotated[tuple[TargetExpr, ...], PER_AXIS, OR_ONE_FOR_ALL] | None = about(
        "`free` leaves an axis out.", None
    )

    @field_validator("target")
    @classmethod
    def _tracks_something(cls, target: tuple[Any, ...]) -> tuple[Any, ...]:
        if all(entry == "free" for entry in target):
            raise ValueError("every component is free, so nothing is tracked")
        return target


class PressureTracking(Tracking):
    target: Expr | None = None


class Objective(Section):
    displacement: DisplacementTracking | None = None
    pressure: PressureTracking | None = None
    worth: NotNegative | None = about("The worth of each unit of volume withdrawn.", None, alias="yield")
    price: Expr | None = about("The cost of each unit of volume withdrawn; injecting earns it.", None)

    @property
    def tracks(self) -> bool:
        return any(term and term.weight for term in (self.displacement, self.pressure))


class Exact(Section):
    u: Vector
    p: Expr
    w: Vector | None = about("The adjoint displacement; 0 by default.", None)
    r: Expr = about("The adjoint pressure.", NOTHING)

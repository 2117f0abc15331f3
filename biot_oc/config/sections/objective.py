"""What is tracked, and exact solutions."""

from typing import Annotated, Any, Self

from pydantic import field_validator, model_validator

from ..files.units import LENGTH, NUMBER, PRESSURE, TIME, UNIT_WEIGHT, Dimension
from ..formulas.expression import NOTHING
from .dimensions import A_LENGTH, A_PRESSURE, PER_VOLUME, Rule, by_volume, measured, volumes
from .fields import OR_ONE_FOR_ALL, PER_AXIS, Context, Expr, NotNegative, Section, TargetExpr, Vector, about
from .selections import Cells, Facets


def _weight_of(tracked: Dimension) -> Rule:
    """It makes a pure number of the square's integral over the cells or facets, and over time."""

    def rule(context: Context, keys: dict[str, Any]) -> tuple[Dimension, ...]:
        extents = (volume / LENGTH if keys.get("boundary") else volume for volume in volumes(context))
        return tuple(NUMBER / (tracked**2 * extent * TIME) for extent in extents)

    return rule


class Tracking(Section):
    where: Cells | None = about("The cells that count; all by default.", None)
    boundary: Facets | None = about("The facets that count, instead of cells.", None)
    weight: float

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.where and self.boundary:
            raise ValueError("give where or boundary, not both")
        return self


class DisplacementTracking(Tracking):
    weight: Annotated[NotNegative, measured(_weight_of(LENGTH))] = 1.0
    target: Annotated[tuple[TargetExpr, ...], PER_AXIS, OR_ONE_FOR_ALL, A_LENGTH] | None = about(
        "`free` leaves an axis out.", None
    )

    @field_validator("target")
    @classmethod
    def _tracks_something(cls, target: tuple[Any, ...]) -> tuple[Any, ...]:
        if all(entry == "free" for entry in target):
            raise ValueError("every component is free, so nothing is tracked")
        return target


class PressureTracking(Tracking):
    weight: Annotated[NotNegative, measured(_weight_of(PRESSURE))] = 1.0
    target: Annotated[Expr, A_PRESSURE] | None = None


class Objective(Section):
    displacement: DisplacementTracking | None = None
    pressure: PressureTracking | None = None
    worth: Annotated[NotNegative, PER_VOLUME] | None = about(
        "The worth of each unit of volume withdrawn.", None, alias="yield"
    )
    price: Annotated[Expr, PER_VOLUME] | None = about(
        "The cost of each unit of volume withdrawn; injecting earns it.", None
    )

    @property
    def tracks(self) -> bool:
        return any(term and term.weight for term in (self.displacement, self.pressure))


class Exact(Section):
    u: Annotated[Vector, A_LENGTH]
    p: Annotated[Expr, A_PRESSURE]
    w: Annotated[Vector, measured(by_volume(lambda volume: NUMBER / (UNIT_WEIGHT * volume * TIME)))] | None = about(
        "The adjoint displacement; 0 by default.", None
    )
    r: Annotated[Expr, PER_VOLUME] = about("The adjoint pressure.", NOTHING)

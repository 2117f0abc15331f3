"""Boundary conditions, loads and initial data."""

from collections.abc import Collection
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from ..files.plans import plan_file
from ..files.units import NUMBER, PRESSURE, TIME, UNIT_WEIGHT, VELOCITY
from ..formulas.expression import NOTHING
from .dimensions import A_LENGTH, A_PRESSURE, A_TIME, measured
from .fields import (
    LISTED,
    OR_ONE_FOR_ALL,
    PER_AXIS,
    BoundaryExpr,
    Expr,
    File,
    Flag,
    Section,
    SpaceExpr,
    SupportExpr,
    Vector,
    about,
    require_one,
)
from .selections import SIDES, Choice, Facets
from .sources import SourceEntry, or_a_list
from .wells import GivenWell


class SolidBoundary(Section):
    where: Facets
    displacement: Annotated[tuple[SupportExpr, ...], PER_AXIS, OR_ONE_FOR_ALL, A_LENGTH] | None = about(
        "A value, or `free`, for each axis.", None
    )
    traction: Annotated[tuple[BoundaryExpr, ...], PER_AXIS, OR_ONE_FOR_ALL, A_PRESSURE] | None = about(
        "Total stress · n.", None
    )
    normal_load: Annotated[BoundaryExpr, A_PRESSURE] | None = about("Positive in compression.", None)

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.displacement is None and self.traction is None and self.normal_load is None:
            raise ValueError("give displacement, traction or normal_load")
        loaded = self.traction is not None or self.normal_load is not None
        if loaded and self.displacement is not None and "free" not in self.displacement:
            raise ValueError("a load does nothing where the whole displacement is fixed; give one or the other")
        return self


class Leakage(Section):
    conductance: Annotated[SpaceExpr, measured(VELOCITY / PRESSURE)] | None = about(
        "Outward flux = conductance · (p − pressure).", None
    )
    resistance: Annotated[SpaceExpr, A_TIME] | None = about(
        "A bed's thickness over its conductivity, instead of conductance.", None
    )
    pressure: Annotated[BoundaryExpr, A_PRESSURE] = about("The pressure outside.", NOTHING)

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        require_one(self, "conductance", "resistance")
        return self


class FluidBoundary(Section):
    where: Facets
    pressure: Annotated[BoundaryExpr, A_PRESSURE] | None = None
    flux: Annotated[BoundaryExpr, measured(VELOCITY)] | None = about("The outward Darcy flux.", None)
    leakage: Leakage | None = None
    specific_yield: SpaceExpr | None = about("Makes the boundary a water table.", None)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.specific_yield is None:
            require_one(self, "pressure", "flux", "leakage")
        elif self.pressure or (self.flux and self.leakage):
            raise ValueError("a water table may have a flux or leakage, but neither a fixed pressure nor both")
        return self


class Boundary(Section):
    solid: Annotated[tuple[SolidBoundary, ...], LISTED] = about("Unlisted facets carry no traction.", ())
    fluid: Annotated[tuple[FluidBoundary, ...], LISTED] = about("Unlisted facets let no fluid through.", ())


def default_supports(dimension: int) -> tuple[SolidBoundary, ...]:
    """Of layers: the bottom is fixed, and the sides are rollers."""

    def support(sides: tuple[str, ...], axes: Collection[int]) -> SolidBoundary:
        displacement = tuple(NOTHING if axis in axes else "free" for axis in range(dimension))
        return SolidBoundary.model_construct(where=tuple(map(Choice, sides)), displacement=displacement)

    rollers = (support(SIDES[dimension][2 * axis : 2 * axis + 2], [axis]) for axis in range(dimension - 1))
    return support(("bottom",), range(dimension)), *rollers


class Loads(Section):
    body_force: Annotated[Vector, measured(UNIT_WEIGHT)] | None = about("Force per volume.", None)
    sink: Annotated[Expr, measured(NUMBER / TIME)] = about(
        "Fluid volume per volume and time. Positive withdraws, negative injects.", NOTHING
    )
    wells: Annotated[dict[str, GivenWell], or_a_list(GivenWell)] = about("Wells with given rates, or their list.", {})
    rates: SourceEntry | None = about("A table with a column of times or dates, and one for each well.", None)
    plan: Annotated[tuple[Annotated[File, AfterValidator(plan_file)], ...], LISTED] | None = about(
        "The wells.csv of a run, or several, for the wells that have no rate. `--plan` adds one.", None
    )


class Initial(Section):
    displacement: Annotated[Vector, A_LENGTH] | None = None
    pressure: Annotated[Expr, A_PRESSURE] = NOTHING
    prestressed: Flag = about("If true, only changes of load after t = 0 act.", False)

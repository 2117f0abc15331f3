"""Boundary conditions, loads and initial data."""

from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from ..files.plans import plan_file
from ..formulas.expression import NOTHING
from .fields import (
    LISTED,
    OR_ONE_FOR_ALL,
    PER_AXIS,
    BoundaryExpr,
    Expr,
    Facets,
    File,
    Flag,
    Section,
    SpaceExpr,
    SupportExpr,
    Vector,
    about,
    require_one,
)
from .wells import GivenWell


class SolidBoundary(Section):
    where: Facets
    displacement: Annotated[tuple[SupportExpr, ...], PER_AXIS, OR_ONE_FOR_ALL] | None = about(
        "A value, or `free`, for each axis.", None
    )
    traction: Annotated[tuple[BoundaryExpr, ...], PER_AXIS, OR_ONE_FOR_ALL] | None = about("Total stress · n.", None)
    normal_load: BoundaryExpr | None = about("Positive in compression.", None)

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.displacement is None and self.traction is None and self.normal_load is None:
            raise ValueError("give displacement, traction or normal_load")
        loaded = self.traction is not None or self.normal_load is not None
        if loaded and self.displacement is not None and "free" not in self.displacement:
            raise ValueError("a load does nothing where the whole displacement is fixed; give one or the other")
        return self


class Leakage(Section):
    conductance: SpaceExpr = about("Outward flux = conductance · (p − pressure).")
    pressure: BoundaryExpr = about("The pressure outside.", NOTHING)


class FluidBoundary(Section):
    where: Facets
    pressure: BoundaryExpr | None = None
    flux: BoundaryExpr | None = about("The outward Darcy flux.", None)
    leakage: Leakage | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        require_one(self, "pressure", "flux", "leakage")
        return self


class Boundary(Section):
    solid: Annotated[tuple[SolidBoundary, ...], LISTED] = about("Unlisted facets carry no traction.", ())
    fluid: Annotated[tuple[FluidBoundary, ...], LISTED] = about("Unlisted facets let no fluid through.", ())


class Loads(Section):
    body_force: Vector | None = about("Force per volume.", None)
    sink: Expr = about("Fluid volume per volume and time. Positive withdraws, negative injects.", NOTHING)
    wells: dict[str, GivenWell] = about("Wells whose rates are given.", {})
    plan: Annotated[tuple[Annotated[File, AfterValidator(plan_file)], ...], LISTED] | None = about(
        "The wells.csv of a run, or several, for the wells that have no rate. `--plan` adds one.", None
    )


class Initial(Section):
    displacement: Vector | None = None
    pressure: Expr = NOTHING
    prestressed: Flag = about("If true, only changes of load after t = 0 act.", False)

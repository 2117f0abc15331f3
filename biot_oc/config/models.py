"""The sections of a config. Their descriptions also go into the JSON Schema."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from ..arrays import Array
from . import limits
from .expression import NOTHING, Formula
from .fields import (
    LEVELS,
    OR_ONE_FOR_ALL,
    PER_AXIS,
    BoundaryExpr,
    Cells,
    Conductivity,
    Expr,
    Facets,
    File,
    Flag,
    Number,
    Section,
    SpaceExpr,
    SupportExpr,
    TargetExpr,
    TimeExpr,
    Whole,
    keyword,
)
from .ranges import RANGES, conductivity_fault

Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]
Point = Annotated[tuple[Number, ...], PER_AXIS]
Vector = Annotated[tuple[Expr, ...], PER_AXIS, OR_ONE_FOR_ALL]
Pair = Annotated[Literal["mini", "taylor-hood"], keyword("mini", "taylor-hood")]
CELL_TYPES = {2: ("triangle", "quadrilateral"), 3: ("tetrahedron", "hexahedron")}
_LISTED = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


def _about(description: str, default: Any = ..., **more: Any) -> Any:
    return Field(default, description=description, **more)


def _require_one(section: Section, *keys: str) -> None:
    given = [key for key in keys if getattr(section, key) is not None]
    if len(given) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}" + f"; found {' and '.join(given)}" * bool(given))


class TableSource(Section):
    file: File = _about("A text table with the columns t and value.")
    interpolation: Annotated[Literal["linear", "step"], keyword("linear", "step")] = "linear"


class Mesh(Section):
    shape: Annotated[Literal["rectangle", "box"], keyword("rectangle", "box")] | None = None
    file: File | None = _about("A .msh, .xdmf or .geo file, instead of a shape.", None)
    origin: Point | None = _about("The corner with the lowest coordinates.", None)
    size: Annotated[tuple[Positive, ...], PER_AXIS] | None = _about("The length along each axis.", None)
    cells: Annotated[tuple[Count, ...], PER_AXIS] | None = _about("Divisions along each axis.", None)
    cell_type: (
        Annotated[
            Literal["triangle", "quadrilateral", "tetrahedron", "hexahedron"], keyword(*CELL_TYPES[2], *CELL_TYPES[3])
        ]
        | None
    ) = None
    refine: Annotated[Whole, Field(ge=0, le=limits.REFINEMENTS)] = _about("Uniform refinements.", 0)
    tags: Annotated[tuple[File, ...], _LISTED] = _about("Further files that hold groups of the mesh file.", ())
    merge: Flag = _about("Joins a mesh file's nodes that lie at the same place.", False)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.file is not None:
            if extra := [key for key in ("shape", "origin", "size", "cells", "cell_type") if getattr(self, key)]:
                raise ValueError(f"a mesh file brings its own geometry; remove {', '.join(extra)}")
        elif self.tags or self.merge:
            raise ValueError("tags and merge are for a mesh file, and a shape needs neither")
        elif self.size is None or self.cells is None:
            raise ValueError("give a file, or a shape with its size and cells")
        elif self.cell_type not in (None, *CELL_TYPES[len(self.size)]):
            raise ValueError(f"the cell_type of this shape is {' or '.join(CELL_TYPES[len(self.size)])}")
        return self


class Elements(Section):
    pair: Pair = "taylor-hood"
    degree: Annotated[Whole, Field(ge=1, le=limits.DEGREE)] = _about("Of the displacement, for Taylor-Hood.", 2)
    stabilise: Flag = _about("Damps the pressure's overshoot after short steps.", False)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pair == "taylor-hood" and self.degree < 2:
            raise ValueError("the degree of taylor-hood is at least 2")
        if self.stabilise and self.pressure_degree != 1:
            raise ValueError("stabilise needs a pressure of degree 1: mini, or taylor-hood of degree 2")
        return self

    @property
    def pressure_degree(self) -> int:
        return 1 if self.pair == "mini" else self.degree - 1


class Time(Section):
    end: Positive = _about("The final time; the start is 0.")
    steps: Annotated[Count, Field(le=limits.STEPS)] = _about("The number of equal steps.")

    @property
    def step(self) -> float:
        return self.end / self.steps

    def nodes(self) -> Array:
        return np.append(self.end * np.arange(self.steps) / self.steps, self.end)


class Material(Section):
    E: SpaceExpr | None = _about("Young's modulus, drained.", None)
    nu: SpaceExpr | None = _about("Poisson's ratio, drained.", None)
    lame: SpaceExpr | None = _about("Lamé's first constant; with mu, instead of E and nu.", None, alias="lambda")
    mu: SpaceExpr | None = _about("The shear modulus.", None)
    alpha: SpaceExpr | None = _about("The Biot-Willis coefficient; 1 by default.", None)
    s0: SpaceExpr | None = _about("Storage at constant strain, per unit of pressure; 0 by default.", None)
    kappa: Conductivity = _about("Permeability / viscosity: a scalar, a diagonal or a matrix.", None)

    @field_validator(*RANGES)
    @classmethod
    def _in_range(cls, formula: Formula, info: ValidationInfo) -> Formula:
        test, requirement = RANGES[info.field_name or ""]
        if not formula.varies_in_space and not test(formula.tree.value):
            raise ValueError(f"{requirement}, but is {formula.tree.value:g}")
        return formula

    @field_validator("kappa")
    @classmethod
    def _definite(cls, kappa: Any) -> Any:
        rows = conductivity_rows(kappa, len(kappa) if isinstance(kappa, tuple) else 2)
        constant = not any(entry.varies_in_space for row in rows for entry in row)
        if constant and (fault := conductivity_fault(np.array([[entry.tree.value for entry in row] for row in rows]))):
            raise ValueError(fault[1])
        return kappa

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        if (self.E or self.nu) and (self.lame or self.mu):
            raise ValueError("give E and nu, or lambda and mu, not some of each")
        return self


def missing_constants(given: Collection[str]) -> str:
    """What is wrong with a material that has only these keys; empty if it is complete."""
    pair = ("lame", "mu") if "lame" in given or "mu" in given else ("E", "nu")
    missing = ", ".join(key.replace("lame", "lambda") for key in (*pair, "kappa") if key not in given)
    return missing and f"missing: {missing}; every cell needs E and nu (or lambda and mu) and kappa"


def conductivity_rows(kappa: Any, dimension: int) -> list[list[Formula]]:
    """κ as a full matrix, however it was written."""
    if isinstance(kappa, tuple) and isinstance(kappa[0], tuple):
        return [list(row) for row in kappa]
    diagonal = kappa if isinstance(kappa, tuple) else (kappa,) * dimension
    return [[entry if i == j else NOTHING for j in range(dimension)] for i, entry in enumerate(diagonal)]


class Region(Section):
    where: Cells | None = _about("Its cells; a mesh file's group of the same name by default.", None)
    material: Material | None = _about("Overrides the material, key by key.", None)


class SolidBoundary(Section):
    where: Facets
    displacement: Annotated[tuple[SupportExpr, ...], PER_AXIS, OR_ONE_FOR_ALL] | None = _about(
        "A value, or `free`, for each axis.", None
    )
    traction: Annotated[tuple[BoundaryExpr, ...], PER_AXIS, OR_ONE_FOR_ALL] | None = _about("Total stress · n.", None)
    normal_load: BoundaryExpr | None = _about("Positive in compression.", None)

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.displacement is None and self.traction is None and self.normal_load is None:
            raise ValueError("give displacement, traction or normal_load")
        loaded = self.traction is not None or self.normal_load is not None
        if loaded and self.displacement is not None and "free" not in self.displacement:
            raise ValueError("a load does nothing where the whole displacement is fixed; give one or the other")
        return self


class Leakage(Section):
    conductance: SpaceExpr = _about("Outward flux = conductance · (p − pressure).")
    pressure: BoundaryExpr = _about("The pressure outside.", NOTHING)


class FluidBoundary(Section):
    where: Facets
    pressure: BoundaryExpr | None = None
    flux: BoundaryExpr | None = _about("The outward Darcy flux.", None)
    leakage: Leakage | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        _require_one(self, "pressure", "flux", "leakage")
        return self


class Boundary(Section):
    solid: Annotated[tuple[SolidBoundary, ...], _LISTED] = _about("Unlisted facets carry no traction.", ())
    fluid: Annotated[tuple[FluidBoundary, ...], _LISTED] = _about("Unlisted facets let no fluid through.", ())


class Loads(Section):
    body_force: Vector | None = _about("Force per volume.", None)
    sink: Expr = _about("Fluid volume per volume and time. Positive withdraws, negative injects.", NOTHING)


class Initial(Section):
    displacement: Vector | None = None
    pressure: Expr = NOTHING
    prestressed: Flag = _about("If true, only changes of load after t = 0 act.", False)


class Bounded(Section):
    m_a: Expr | None = _about("The lower bound. Positive withdraws, negative injects.", None)
    m_b: Expr | None = _about("The upper bound.", None)


class Well(Bounded):
    where: Cells | None = _about("The cells over which the rate is spread.", None)
    at: Point | None = _about("The centre, instead of `where`.", None)
    radius: Positive | None = _about("Around `at`; it may be smaller than a cell.", None)

    @model_validator(mode="after")
    def _placed(self) -> Self:
        _require_one(self, "where", "at")
        if (self.at is None) != (self.radius is None):
            raise ValueError("at and radius go together")
        return self


class Control(Bounded):
    gamma: Positive = _about("The cost of the control: gamma / 2 · m².")
    where: Cells | None = _about("Confines a distributed control.", None)
    wells: Annotated[dict[str, Well], Field(min_length=1)] | None = None
    total: TimeExpr | None = _about("What all rates must add up to, in t.", None)
    sparsity: NotNegative = _about("A further cost, sparsity · |m|.", 0.0)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.where and self.wells:
            raise ValueError("give where, for a distributed control, or wells; not both")
        return self


class Tracking(Section):
    weight: NotNegative = 1.0
    where: Cells | None = _about("The cells that count; all by default.", None)
    boundary: Facets | None = _about("The facets that count, instead of cells.", None)

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.where and self.boundary:
            raise ValueError("give where or boundary, not both")
        return self


class DisplacementTracking(Tracking):
    target: Annotated[tuple[TargetExpr, ...], PER_AXIS, OR_ONE_FOR_ALL] | None = _about(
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

    @model_validator(mode="after")
    def _has_weight(self) -> Self:
        if not any(term and term.weight for term in (self.displacement, self.pressure)):
            raise ValueError("at least one weight, of displacement or pressure, must be above 0")
        return self


class Exact(Section):
    u: Vector
    p: Expr
    w: Vector | None = _about("The adjoint displacement; 0 by default.", None)
    r: Expr = _about("The adjoint pressure.", NOTHING)


class Solver(Section):
    method: Annotated[Literal["auto", "newton", "fixed-point"], keyword("auto", "newton", "fixed-point")] = "auto"
    tolerance: Annotated[Number, Field(ge=1e-30, le=1e6)] = _about(
        "Limits the error bound; for fixed-point, each step's change.", 1e-6
    )
    max_iterations: Count = 300
    linear: Annotated[Literal["auto", "direct", "iterative"], keyword("auto", "direct", "iterative")] = "auto"
    petsc_options: dict[str, str | float | bool | None] = _about("Passed to the linear solver's KSP.", {})


class Convergence(Section):
    levels: Annotated[tuple[Annotated[Whole, Field(ge=0, le=limits.REFINEMENTS)], ...], Field(min_length=1), LEVELS] = (
        2,
        3,
        4,
        5,
    )
    pairs: Annotated[tuple[Pair, ...], Field(min_length=1), _LISTED] | None = _about("elements.pair by default.", None)
    time_step: Annotated[Literal["h", "h^2"], keyword("h", "h^2")] = "h"


class Output(Section):
    probes: dict[str, Point] = _about("Named points at which the state is recorded.", {})
    every: Count = _about("Thins the XDMF to every so many steps.", 1)

"""Materials, and the regions that have them."""

from collections.abc import Collection
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from ..files.units import AREA, COMPRESSIBILITY, LENGTH, NUMBER, PRESSURE, TIME, UNIT_WEIGHT, VELOCITY
from ..formulas.expression import NOTHING, Formula
from .dimensions import A_PRESSURE, measured
from .fields import Conductivity, NotNegative, Positive, Section, SpaceExpr, about
from .ranges import RANGES, conductivity_fault
from .selections import Cells

WATER_WEIGHT = 9810.0  # N/m³
WATER_COMPRESSIBILITY = 4.4e-10  # 1/Pa
SAME_CONSTANT = (("kappa", "conductivity"), ("s0", "porosity"))


class Material(Section):
    E: Annotated[SpaceExpr, A_PRESSURE] | None = about("Young's modulus, drained.", None)
    nu: SpaceExpr | None = about("Poisson's ratio, drained.", None)
    lame: Annotated[SpaceExpr, A_PRESSURE] | None = about(
        "Lamé's first constant; with mu, instead of E and nu.", None, alias="lambda"
    )
    mu: Annotated[SpaceExpr, A_PRESSURE] | None = about("The shear modulus.", None)
    alpha: SpaceExpr | None = about("The Biot-Willis coefficient; 1 by default.", None)
    s0: Annotated[SpaceExpr, measured(COMPRESSIBILITY)] | None = about(
        "Storage at constant strain, per unit of pressure; 0 by default.", None
    )
    kappa: Annotated[Conductivity, measured(AREA / PRESSURE / TIME)] = about(
        "Permeability / viscosity: a scalar, a diagonal or a matrix.", None
    )
    conductivity: Annotated[Conductivity, measured(VELOCITY)] = about(
        "The hydraulic conductivity, instead of kappa.", None
    )
    specific_storage: Annotated[SpaceExpr, measured(NUMBER / LENGTH)] | None = about(
        "For each unit of head; with nu, instead of E.", None
    )
    porosity: SpaceExpr | None = about("Instead of s0.", None)

    @field_validator(*RANGES)
    @classmethod
    def _in_range(cls, formula: Formula, info: ValidationInfo) -> Formula:
        test, requirement = RANGES[info.field_name or ""]
        if not formula.varies_in_space and not test(formula.tree.value):
            raise ValueError(f"{requirement}, but is {formula.tree.value:g}")
        return formula

    @field_validator("kappa", "conductivity")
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
        if self.specific_storage and (self.E or self.lame or self.mu):
            raise ValueError("specific_storage sets the stiffness, so give it with nu alone")
        for first, second in SAME_CONSTANT:
            if getattr(self, first) and getattr(self, second):
                raise ValueError(f"{second} stands for {first}; give one of them")
        return self


def missing_constants(given: Collection[str]) -> str:
    """What is wrong with a material that has only these keys; empty if it is complete."""
    given = {*given, *(key for key, stand_in in (*SAME_CONSTANT, ("E", "specific_storage")) if stand_in in given)}
    pair = ("lame", "mu") if "lame" in given or "mu" in given else ("E", "nu")
    missing = ", ".join(key.replace("lame", "lambda") for key in (*pair, "kappa") if key not in given)
    needs = "E and nu (or lambda and mu) and kappa; specific_storage may stand for E, and conductivity for kappa"
    return missing and f"missing: {missing}; every cell needs {needs}"


def conductivity_rows(kappa: Any, dimension: int) -> list[list[Formula]]:
    """κ as a full matrix, however it was written."""
    if isinstance(kappa, tuple) and isinstance(kappa[0], tuple):
        return [list(row) for row in kappa]
    diagonal = kappa if isinstance(kappa, tuple) else (kappa,) * dimension
    return [[entry if i == j else NOTHING for j in range(dimension)] for i, entry in enumerate(diagonal)]


class Region(Section):
    where: Cells | None = about("Its cells; a mesh file's group of the same name by default.", None)
    material: Material | None = about("Overrides the material, key by key.", None)


class Water(Section):
    weight: Annotated[Positive, measured(UNIT_WEIGHT)] | None = about(
        "Per volume; it turns pressure into drawdown. 9.81 kN/m3 by default.", None
    )
    compressibility: Annotated[NotNegative, measured(COMPRESSIBILITY)] | None = about(
        "With the porosity, it gives s0. 4.4e-10 1/Pa by default.", None
    )

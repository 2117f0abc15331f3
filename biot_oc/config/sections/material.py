"""Materials, and the regions that have them."""

from collections.abc import Collection
from typing import Any, Self

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from ..formulas.expression import NOTHING, Formula
from .fields import Cells, Conductivity, Positive, Section, SpaceExpr, about
from .ranges import RANGES, conductivity_fault

WATER_WEIGHT = 9810.0  # N/m³


class Material(Section):
    E: SpaceExpr | None = about("Young's modulus, drained.", None)
    nu: SpaceExpr | None = about("Poisson's ratio, drained.", None)
    lame: SpaceExpr | None = about("Lamé's first constant; with mu, instead of E and nu.", None, alias="lambda")
    mu: SpaceExpr | None = about("The shear modulus.", None)
    alpha: SpaceExpr | None = about("The Biot-Willis coefficient; 1 by default.", None)
    s0: SpaceExpr | None = about("Storage at constant strain, per unit of pressure; 0 by default.", None)
    kappa: Conductivity = about("Permeability / viscosity: a scalar, a diagonal or a matrix.", None)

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
    where: Cells | None = about("Its cells; a mesh file's group of the same name by default.", None)
    material: Material | None = about("Overrides the material, key by key.", None)


class Water(Section):
    weight: Positive | None = about("Per volume; it turns pressure into drawdown. 9810 in SI units.", None)

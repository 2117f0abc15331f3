"""From a material's keys, as users give them, to the constants of Biot's equations."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import Mistakes, Place, bad_input
from .formulas.expression import NOTHING, ONE, Formula, number
from .formulas.sampling import first_point, values_at
from .root import Config
from .sections.material import SAME_CONSTANT, Material, conductivity_rows, missing_constants
from .sections.ranges import RANGES, conductivity_fault

Keys = dict[str, Any]
_TWO = number(2)
_DEFAULTS: Keys = {"alpha": Formula(ONE, "1"), "s0": NOTHING}


@dataclass(frozen=True, eq=False)
class Constants:
    lame: Formula
    mu: Formula
    alpha: Formula
    s0: Formula
    kappa: list[list[Formula]]

    @property
    def formulas(self) -> list[Formula]:
        return [self.lame, self.mu, self.alpha, self.s0, *(entry for row in self.kappa for entry in row)]

    @property
    def storage(self) -> Formula:
        """Of a column that cannot move sideways: s0 + α² / (λ + 2μ)."""
        return self.mu.derive(self.s0.tree + self.alpha.tree * self.alpha.tree / (self.lame.tree + _TWO * self.mu.tree))


class MaterialKeys:
    """The config's material, overridden by others in turn, key by key."""

    def __init__(self, config: Config, overrides: Iterable[Material | None] = ()) -> None:
        self._weight, self._compressibility = number(config.water_weight), number(config.water_compressibility)
        self._keys = reduce(self._overridden, filter(None, [config.material, *overrides]), _DEFAULTS)

    def _overridden(self, keys: Keys, material: Material) -> Keys:
        """A key of another set of elastic constants first converts the set that is there."""
        given = {key: value for key, value in material if value is not None}
        if given.keys() & {"lame", "mu"}:
            keys = _as_lame(self._with_young(keys))
        elif given.keys() & {"E", "nu", "specific_storage"}:
            keys = _as_young(keys)
        for pair in (*SAME_CONSTANT, ("E", "specific_storage")):
            keys = _without(keys, *pair) if given.keys() & set(pair) else keys
        return {**keys, **given}

    def _s0(self, keys: Keys) -> Formula:
        return keys["s0"] if "s0" in keys else keys["porosity"].derive(keys["porosity"].tree * self._compressibility)

    def _with_young(self, keys: Keys) -> Keys:
        """Specific storage is water's weight × (s0 + α² / (λ + 2μ))."""
        if not {"specific_storage", "nu"} <= keys.keys():
            return _without(keys, "specific_storage")
        storage, alpha, poisson = keys["specific_storage"], keys["alpha"].tree, keys["nu"].tree
        modulus = alpha * alpha / (storage.tree / self._weight - self._s0(keys).tree)
        young = modulus * (ONE + poisson) * (ONE - _TWO * poisson) / (ONE - poisson)
        return {**_without(keys, "specific_storage"), "E": storage.derive(young)}

    def constants(self, dimension: int, place: Place) -> Constants:
        if fault := missing_constants(self._keys):
            raise bad_input(place, fault)
        keys, elastic = self._keys, _as_lame(self._with_young(self._keys))
        kappa = conductivity_rows(keys.get("kappa") or keys["conductivity"], dimension)
        if "conductivity" in keys:
            kappa = [[entry.derive(entry.tree / self._weight) for entry in row] for row in kappa]
        return Constants(elastic["lame"], elastic["mu"], keys["alpha"], self._s0(keys), kappa)

    def require_in_range(self, constants: Constants, points: Array) -> None:
        keys, mistakes = self._keys, Mistakes()

        def require(formula: Formula, values: Array, valid: Array, requirement: str) -> None:
            if not valid.all():
                found = f"is {values[~valid][0]:g} at {first_point(points, ~valid)}"
                mistakes.add(formula.place, f"{requirement}, but {found}")

        for key, (test, requirement) in RANGES.items():
            with mistakes.collecting():
                if key in keys:
                    values = values_at(keys[key], points)
                    require(keys[key], values, test(values), requirement)
        with mistakes.collecting():
            if "lame" in keys:
                bulk = values_at(constants.lame, points) + 2 / 3 * values_at(constants.mu, points)
                require(constants.lame, bulk, bulk > 0, "the bulk modulus lambda + 2 mu / 3 must be greater than 0")
        with mistakes.collecting():
            if storage := keys.get("specific_storage"):
                values, own = values_at(storage, points), self._weight.value * values_at(constants.s0, points)
                least = own[values <= own].max(initial=0)
                require(storage, values, values > own, f"must be above the pore water's own storage, {least:.3g}")
                alpha = values_at(constants.alpha, points)
                require(constants.alpha, alpha, alpha > 0, "must be above 0 for specific_storage to set a stiffness")
        with mistakes.collecting():
            kappa = np.array([[values_at(entry, points) for entry in row] for row in constants.kappa])
            if fault := conductivity_fault(np.moveaxis(kappa, (0, 1), (-2, -1))):
                first, key = constants.kappa[0][0].place, "kappa" if "kappa" in keys else "conductivity"
                place = Place(first.file, first.line, first.key[: first.key.rfind(key) + len(key)])
                mistakes.add(place, f"{fault[1]}, but is not at {first_point(points, fault[0])}")
        mistakes.raise_any()


def _without(keys: Keys, *names: str) -> Keys:
    return {key: value for key, value in keys.items() if key not in names}


def _as_lame(keys: Keys) -> Keys:
    others = _without(keys, "E", "nu")
    if not {"E", "nu"} <= keys.keys():
        return others
    young, poisson, derive = keys["E"].tree, keys["nu"].tree, keys["E"].derive
    mu = young / (_TWO * (ONE + poisson))
    return {**others, "lame": derive(_TWO * mu * poisson / (ONE - _TWO * poisson)), "mu": derive(mu)}


def _as_young(keys: Keys) -> Keys:
    others = _without(keys, "lame", "mu")
    if not {"lame", "mu"} <= keys.keys():
        return others
    lame, mu, derive = keys["lame"].tree, keys["mu"].tree, keys["lame"].derive
    poisson = lame / (_TWO * (lame + mu))
    return {**others, "E": derive(_TWO * mu * (ONE + poisson)), "nu": derive(poisson)}

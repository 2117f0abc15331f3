"""The layers as geometry, and the lengths over which pressure spreads in them."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ....config.constants import MaterialKeys
from ....config.formulas.expression import NOTHING
from ....config.formulas.sampling import describe_point, values_at
from ....config.root import Config
from ....errors import InputError, bad_input, quoted

_THINNEST = 1e-8  # of the site's width; a thinner layer would be lost in the round-off of its coordinates


@dataclass(frozen=True)
class Column:
    """The layers under one point in plan. Arrays have an entry for each layer, and `levels` one more."""

    levels: Array
    horizontal: Array  # kappa
    vertical: Array
    storage: Array

    @property
    def thicknesses(self) -> Array:
        return -np.diff(self.levels)

    def overlaps(self, top: float, bottom: float) -> Array:
        """The length of a screen in each layer."""
        return np.maximum(np.minimum(self.levels[:-1], top) - np.maximum(self.levels[1:], bottom), 0)

    def penetration(self, time: float) -> Array:
        """How far a change of pressure spreads into each layer from its face."""
        return np.sqrt(self.vertical * time / self.storage)

    def reach(self, layer: int, time: float, uptake_above: float) -> float:
        """How far a change spreads along a layer, while storage and its neighbours feed it: the leakage factor."""
        uptakes = self.vertical * (1 / self.thicknesses + 1 / self.penetration(time))
        neighbours = [uptakes[layer - 1] if layer else uptake_above, *uptakes[layer + 1 : layer + 2]]
        # However open a neighbour is, the water still has to cross this layer's own thickness.
        leakage = sum(
            1 / (1 / uptake + self.thicknesses[layer] / self.vertical[layer]) for uptake in neighbours if uptake
        )
        feeding = self.storage[layer] * self.thicknesses[layer] / time + leakage
        return float(np.sqrt(self.horizontal[layer] * self.thicknesses[layer] / feeding))


class Ground:
    def __init__(self, config: Config) -> None:
        assert config.mesh.layers and config.mesh.size
        self._config, self.layers = config, config.mesh.layers
        self.size = np.array(config.mesh.size)
        self.origin = np.array(config.mesh.origin or np.zeros(len(self.size)))
        self.centre = self.origin + self.size / 2

    def levels(self, plan: Array) -> Array:
        """Of the top and of each layer's base, on a new first axis."""
        levels = [values_at(self._config.mesh.top or NOTHING, plan)]
        for name, layer in self.layers.items():
            formula = layer.bottom or layer.thickness
            assert formula is not None
            levels.append(values_at(formula, plan) if layer.bottom else levels[-1] - values_at(formula, plan))
            thickness = levels[-2] - levels[-1]
            if thickness.min(initial=np.inf) <= _THINNEST * self.size.max():
                worst = np.unravel_index(thickness.argmin(), thickness.shape)
                there = f"at {describe_point(plan[worst])} its top is at {levels[-2][worst]:g} and its bottom at"
                fault = "crosses the surface above it" if thickness[worst] < 0 else "has no thickness to speak of"
                advice = "a bottom is a level, not a depth; " * bool(layer.bottom and (thickness <= 0).all())
                advice += "keep a layer that pinches out above some least thickness, with max(…)"
                cause = f"the layer {quoted(name)} {fault}: {there} {levels[-1][worst]:g}; {advice}"
                raise bad_input(formula.place, cause)
        return np.array(levels)

    def column(self, position: Array) -> Column:
        """A material that is incomplete or out of range counts as plain here. It is refused once there is a mesh."""
        levels = self.levels(position[None])[:, 0]
        properties = np.ones((len(self.layers), 3))
        for row, name, middle in zip(properties, self.layers, (levels[1:] + levels[:-1]) / 2, strict=True):
            try:
                row[:] = self._properties(name, np.append(position, middle)[None])
            except InputError:
                continue
        return Column(levels, *np.clip(np.abs(properties), 1e-100, 1e100).T)

    def _properties(self, name: str, point: Array) -> list[float]:
        region = self._config.regions.get(name)
        overrides = [self.layers[name].material, region.material if region and region.where is None else None]
        constants = MaterialKeys(self._config, overrides).constants(point.shape[1], self._config.place("mesh"))
        *horizontal, vertical = (values_at(row[axis], point)[0] for axis, row in enumerate(constants.kappa))
        return [min(horizontal), vertical, values_at(constants.storage, point)[0]]

    def holds(self, plan: Array) -> Array:
        return ((plan >= self.origin) & (plan <= self.origin + self.size)).all(axis=-1)

    def distance_to_sides(self, plan: Array) -> Array:
        return np.minimum(plan - self.origin, self.origin + self.size - plan).min(axis=-1)

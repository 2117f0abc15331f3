"""The layers as geometry, and the lengths over which pressure spreads in them."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from ....arrays import Array
from ....config.constants import MaterialKeys
from ....config.formulas.expression import NOTHING
from ....config.formulas.sampling import describe_point, values_at
from ....config.root import Config
from ....errors import InputError, bad_input, quoted

_THINNEST = 1e-8  # of the site's width; a thinner layer would be lost in the round-off of its coordinates


class Ground:
    def __init__(self, config: Config) -> None:
        assert config.mesh.layers and config.mesh.size
        self._config, self.layers = config, config.mesh.layers
        self.size = np.array(config.mesh.size)
        self.origin = np.array(config.mesh.origin or np.zeros(len(self.size)))
        self.centre = self.origin + self.size / 2
        self.upward = "xyz"[len(self.size)]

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

    def penetrations(self, plan: Array, time: float) -> Array:
        """How far a change of pressure spreads into each layer from its face, as a share of its thickness."""
        _, vertical, storage = self._properties(plan)
        return np.sqrt(vertical * time / storage) / -np.diff(self.levels(plan), axis=0)

    @cached_property
    def stretches(self) -> Array:
        """For each layer, √(horizontal / vertical conductivity): a height so stretched conducts as a width does."""
        horizontal, vertical, _ = self._properties(self.centre[None])
        return np.sqrt(horizontal / vertical)[:, 0]

    def _properties(self, plan: Array) -> Array:
        """The horizontal and the vertical kappa, and the storage, each with the shape (layer, point).

        A material that is incomplete or out of range counts as plain here. It is refused once there is a mesh.
        """
        levels, properties = self.levels(plan), np.ones((3, len(self.layers), len(plan)))
        for index, (name, layer) in enumerate(self.layers.items()):
            region = self._config.regions.get(name)
            overrides = [layer.material, region.material if region and region.where is None else None]
            points = np.column_stack([plan, levels[index : index + 2].mean(axis=0)])
            with suppress(InputError):
                constants = MaterialKeys(self._config, overrides).constants(points.shape[1], self._config.place("mesh"))
                *horizontal, vertical = (values_at(row[axis], points) for axis, row in enumerate(constants.kappa))
                properties[:, index] = np.min(horizontal, axis=0), vertical, values_at(constants.storage, points)
        return np.clip(np.abs(properties), 1e-100, 1e100)

    def holds(self, plan: Array) -> Array:
        return ((plan >= self.origin) & (plan <= self.origin + self.size)).all(axis=-1)

    def distance_to_sides(self, plan: Array) -> Array:
        return np.minimum(plan - self.origin, self.origin + self.size - plan).min(axis=-1)

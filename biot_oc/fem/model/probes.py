"""Quantities at given points, and the probes that record them."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...config.formulas.sampling import describe_point
from ...errors import Mistakes, Place, PlaceOf
from ..integration.locate import locate
from ..integration.spaces import Spaces
from .materials import Materials
from .observe import Observer
from .quantities import Functionals, Quantity

_RECORDED = {"p": "pressure", "u": "length", "stress": "pressure", "flux": "length / time"}


class Located:
    """Points in the mesh. Stress and flux jump between cells, so a point that touches several takes their mean."""

    def __init__(self, spaces: Spaces, positions: Array, places: Sequence[Place], what: str) -> None:
        domain, mistakes = spaces.domain, Mistakes()
        self._spaces, self.positions = spaces, positions
        self._points, self._position, self._counts = locate(domain, positions)
        for index in np.flatnonzero(self._counts == 0).tolist():
            span = f"{describe_point(domain.lower)} to {describe_point(domain.upper)}"
            mistakes.add(
                places[index],
                f"the {what} at {describe_point(positions[index])} is outside the mesh, which spans {span}",
            )
        mistakes.raise_any()

    def rows(self, materials: Materials) -> dict[str, sparse.csr_array]:
        """For each field: a row for each point and component, the components running fastest."""
        observer = Observer(self._spaces, materials, self._points)
        entities, width = observer.unknowns.shape
        by_unknown = [observer.of_unknown(index) for index in range(width)]
        result = {}
        for name, first in by_unknown[0].items():
            components = int(np.prod(first.shape[1:]))
            entries = np.stack([fields[name].reshape(entities, components) for fields in by_unknown], axis=-1)
            entries = entries / self._counts[self._position, None, None]
            rows = components * self._position[:, None, None] + np.arange(components)[:, None]
            indices = tuple(each.ravel() for each in np.broadcast_arrays(rows, observer.unknowns[:, None]))
            shape = components * len(self.positions), self._spaces.extended_size
            result[name] = sparse.csr_array((entries.ravel(), indices), shape)
        return result


class Probes:
    def __init__(self, probes: Mapping[str, Sequence[float]], spaces: Spaces, place_of: PlaceOf) -> None:
        self._spaces = spaces
        self.names = list(probes)
        self.positions = np.reshape(list(probes.values()), (len(probes), spaces.domain.dimension))
        self._located = Located(spaces, self.positions, [place_of(name) for name in probes], "probe")

    def record(self, states: Array, materials: Materials) -> dict[str, Array]:
        """p, u, stress and flux with the shape (time, probe, …), on every rank."""
        rows, dimension = self._located.rows(materials), self._spaces.domain.dimension
        components = {"u": (dimension,), "stress": (dimension, dimension), "flux": (dimension,)}
        records = {}
        hoop = {"stress_zz": "pressure"} if self._spaces.domain.axisymmetric else {}
        for name, unit in (_RECORDED | hoop).items():
            shape = components.get(name, ())
            positions = np.repeat(self.positions, np.prod(shape, dtype=int), axis=0)
            quantity = Quantity(name, unit, positions, Functionals(self._spaces, rows[name]))
            records[name] = quantity.values(states).reshape(len(states), len(self.names), *shape)
        return records

"""Quantities at given points, and the probes that record them."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...config.formulas.sampling import describe_point
from ...errors import Mistakes, Place, PlaceOf
from ..integration.locate import locate, onto_the_mesh
from ..integration.spaces import Spaces
from .materials import Materials
from .observe import Observer, Pick
from .quantities import CellFunctionals, Quantity, at_ends

_RECORDED = {"p": "pressure", "u": "length", "stress": "pressure", "flux": "length / time"}
_RANKS = {"u": 1, "flux": 1, "stress": 2}


class Located:
    """Points in the mesh. Stress and flux jump between cells, so a point that touches several takes their mean."""

    def __init__(self, spaces: Spaces, positions: Array, places: Sequence[Place], what: str) -> None:
        domain, mistakes = spaces.domain, Mistakes()
        self._spaces, self.positions = spaces, positions
        self._points, self._position, self._counts = locate(domain, onto_the_mesh(domain, positions))
        for index in np.flatnonzero(self._counts == 0).tolist():
            span = f"{describe_point(domain.lower)} to {describe_point(domain.upper)}"
            mistakes.add(
                places[index],
                f"the {what} at {describe_point(positions[index])} is outside the mesh, which spans {span}",
            )
        mistakes.raise_any()

    def rows(self, picks: Sequence[Pick], materials: Materials) -> list[sparse.csr_array]:
        """For each pick, a row for each point."""
        shares, entities = 1 / self._counts[self._position], np.arange(len(self._position))
        means = sparse.csr_array((shares, (self._position, entities)), (len(self.positions), len(entities)))
        return [means @ rows for rows in Observer(self._spaces, materials, self._points).rows(picks)]


class Probes:
    def __init__(self, probes: Mapping[str, Sequence[float]], spaces: Spaces, place_of: PlaceOf) -> None:
        self._spaces = spaces
        self.names = list(probes)
        self.positions = np.reshape(list(probes.values()), (len(probes), spaces.domain.dimension))
        self._located = Located(spaces, self.positions, [place_of(name) for name in probes], "probe")

    def record(self, states: Array, materials: Materials) -> dict[str, Array]:
        """p, u, stress and flux with the shape (time, probe, …), on every rank."""
        domain = self._spaces.domain
        units = _RECORDED | ({"stress_zz": "pressure"} if domain.axisymmetric else {})
        records = {
            name: np.empty((len(states), len(self.names), *(domain.dimension,) * _RANKS.get(name, 0))) for name in units
        }
        picks = [(name, component) for name, values in records.items() for component in np.ndindex(values.shape[2:])]
        for (name, component), rows in zip(picks, self._located.rows(picks, materials), strict=True):
            term = at_ends(CellFunctionals(rows, self._spaces), len(states) - 1)
            quantity = Quantity(name, units[name], self.positions, (term,))
            records[name][:, :, *component] = quantity.values({"ends": states})
        return records

"""Displacement, pressure, stress and flux at points."""

import numpy as np

from ...arrays import Array
from ...config.formulas.sampling import describe_point
from ...config.root import Config
from ...errors import Mistakes
from ...parallel import add_up
from ..integration.locate import locate
from ..integration.points import Points
from ..integration.spaces import Spaces
from .materials import Materials


class Observer:
    """For one point in each entity. Fields have the shape (time, entity, …); stress is positive in tension."""

    def __init__(self, spaces: Spaces, materials: Materials, points: Points) -> None:
        self._spaces, self._material = spaces, materials.at(points)
        self._nodes, self._tables = [], []
        for space in (spaces.solid, spaces.fluid):
            gradients = points.gradients(space.element)[:, 0]
            values = np.broadcast_to(points.tabulate(space.element), (len(gradients), 1, space.element.dim))
            self._nodes.append(space.cell_nodes[points.cells])
            values = np.where(np.abs(values) < 1e-13, 0, values)  # a probe on a drained boundary reads exactly 0
            self._tables.append(np.concatenate([values, gradients], axis=1))

    def _values_and_gradients(self, index: int, fields: Array) -> Array:
        """From (field, node) to (field, entity, value and derivatives)."""
        extended = (self._spaces.solid, self._spaces.fluid)[index].halo.extend(fields)
        return np.moveaxis(self._tables[index] @ np.ascontiguousarray(extended.T)[self._nodes[index]], 2, 0)

    def __call__(self, states: Array) -> dict[str, Array]:
        spaces, material, count = self._spaces, self._material, len(states)
        dimension, entities = len(spaces.u), len(self._nodes[0])
        solid = self._values_and_gradients(
            0, spaces.displacements(states).reshape(count * dimension, spaces.solid.size)
        )
        solid = np.swapaxes(solid.reshape(count, dimension, entities, dimension + 1), 1, 2)
        fluid = self._values_and_gradients(1, states[:, spaces.p.part])
        gradient, pressure = solid[..., 1:], fluid[..., 0]
        isotropic = material.lame[:, 0] * np.einsum("...ii->...", gradient)
        effective = material.mu[..., None] * (gradient + np.swapaxes(gradient, -1, -2))
        effective += isotropic[..., None, None] * np.eye(dimension)
        pore = material.alpha[:, 0] * pressure
        fields = {
            "p": pressure,
            "u": solid[..., 0],
            "stress": effective - pore[..., None, None] * np.eye(dimension),
            "effective_stress": effective,
            "flux": -np.einsum("eij,tej->tei", material.kappa[:, 0], fluid[..., 1:]),
        }
        if dimension == 2:  # plane strain has a normal stress across the plane
            fields |= {"stress_zz": isotropic - pore, "effective_stress_zz": isotropic}
        return fields


class Probes:
    """Stress and flux jump between cells: a probe that touches several takes their mean."""

    def __init__(self, config: Config, spaces: Spaces) -> None:
        domain, mistakes = spaces.domain, Mistakes()
        self.names = list(config.output.probes)
        self.positions = np.reshape(list(config.output.probes.values()), (len(self.names), domain.dimension))
        self._points, self._probe, self._counts = locate(domain, self.positions)
        for index in np.flatnonzero(self._counts == 0):
            span = f"{describe_point(domain.lower)} to {describe_point(domain.upper)}"
            cause = f"the probe at {describe_point(self.positions[index])} is outside the mesh, which spans {span}"
            mistakes.add(config.place("output", "probes", self.names[index]), cause)
        mistakes.raise_any()
        self._spaces, self._comm = spaces, domain.comm

    def record(self, states: Array, materials: Materials) -> dict[str, Array]:
        """p, u, stress and flux with the shape (time, probe, …), on every rank."""
        observer = Observer(self._spaces, materials, self._points)
        blocks = [observer(states[start : start + 32]) for start in range(0, len(states), 32)]
        records = {}
        for name in ("p", "u", "stress", "flux"):
            values = np.concatenate([block[name] for block in blocks]).swapaxes(0, 1)
            sums = np.zeros((len(self.names), *values.shape[1:]))
            np.add.at(sums, self._probe, values)
            records[name] = (add_up(self._comm, sums).T / self._counts).T.swapaxes(0, 1)
        return records

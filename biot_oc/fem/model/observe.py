"""Displacement, pressure, stress and flux at points."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ...arrays import Array
from ..integration.points import Points
from ..integration.spaces import Space, Spaces
from .materials import Materials

Pick = tuple[str, tuple[int, ...]]  # a field, and one component of it
_VANISHING = 1e-13  # so that a probe on a drained boundary reads exactly 0


class Observer:
    """For one point in each entity. Fields have the shape (time, entity, …); stress is positive in tension."""

    def __init__(self, spaces: Spaces, materials: Materials, points: Points) -> None:
        self._spaces, self._material = spaces, materials.at(points)
        self.unknowns = spaces.cell_unknowns(points.cells)
        self._solid, self._fluid = (
            _values_and_gradients(points, spaces.solid),
            _values_and_gradients(points, spaces.fluid),
        )
        self._off_edge = _off_edge(self._fluid) if spaces.by_columns else None
        self._hoop = _hoop_strains(points, self._solid) if spaces.domain.axisymmetric else None

    def __call__(self, states: Array) -> dict[str, Array]:
        by_unknown = np.ascontiguousarray(self._spaces.extend(states).T)
        return self._fields(by_unknown[self.unknowns])

    def rows(self, picks: Sequence[Pick]) -> list[sparse.csr_array]:
        """For each pick, a row for each entity, on the owned and ghost unknowns."""
        entities, width = self.unknowns.shape
        entries = np.empty((len(picks), entities, width))
        for index in range(width):
            unit = np.zeros((entities, width, 1))
            unit[:, index] = 1
            fields = self._fields(unit)
            entries[:, :, index] = [fields[name][0][:, *component] for name, component in picks]
        pattern = self.unknowns.ravel(), width * np.arange(entities + 1)
        shape = entities, self._spaces.extended_size
        return [sparse.csr_array((each.ravel(), *pattern), shape, copy=True) for each in entries]

    def _fields(self, local: Array) -> dict[str, Array]:
        """From the entities' own unknowns, with the shape (entity, unknown, time)."""
        material, dimension = self._material, len(self._spaces.u)
        (entities, _, count), nodes = local.shape, self._solid.shape[-1]
        displacements = local[:, : dimension * nodes].reshape(entities, nodes, dimension * count)
        solid = (self._solid @ displacements).reshape(entities, dimension + 1, dimension, count).transpose(3, 0, 2, 1)
        fluid = (self._fluid @ local[:, dimension * nodes :]).transpose(2, 0, 1)
        gradient, pressure = solid[..., 1:], fluid[..., 0]
        if self._off_edge is not None:  # within a cell, the total vertical stress is the same throughout
            surplus = np.einsum("en,ent->te", self._off_edge, local[:, dimension * nodes :])
            gradient[..., -1, -1] += (material.alpha / (material.lame + 2 * material.mu))[:, 0] * surplus

        hoop = (
            0 if self._hoop is None else np.einsum("en,ent->te", self._hoop, local[:, : dimension * nodes : dimension])
        )
        isotropic = material.lame[:, 0] * (np.einsum("...ii->...", gradient) + hoop)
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
        if dimension == 2:  # the normal stress across the plane, which about an axis is the hoop stress
            across = isotropic + 2 * material.mu[:, 0] * hoop
            fields |= {"stress_zz": across - pore, "effective_stress_zz": across}
        return fields


def _values_and_gradients(points: Points, space: Space) -> Array:
    """Of the basis: (entity, value and derivatives, node)."""
    gradients = points.gradients(space.element)[:, 0]
    values = np.broadcast_to(points.tabulate(space.element), (len(gradients), 1, space.element.dim))
    return np.concatenate([np.where(np.abs(values) < _VANISHING, 0, values), gradients], axis=1)


def _off_edge(table: Array) -> Array:
    """For each basis function: its value, less that at the middle of the cell's upright edge."""
    return table[:, 0] - 0.5 * (np.arange(table.shape[-1]) < 2)


def _hoop_strains(points: Points, table: Array) -> Array:
    """u_x / x for each basis function, and on the axis its limit ∂u_x / ∂x."""
    on_axis, radii = points.domain.on_axis(points.coordinates), points.coordinates[..., 0]
    return np.where(on_axis, table[:, 1], table[:, 0] / np.where(on_axis, 1, radii))

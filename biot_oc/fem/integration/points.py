"""Points in cells or on facets, with Basix's quadrature rules and the mesh's geometry at them.

Users' formulas are evaluated at such points with NumPy. They never enter a form, so none is ever compiled.
"""

from functools import cached_property
from typing import Any

import basix
import numpy as np

from ...arrays import Array
from ..mesh.domain import Domain
from ..mesh.reference import facet_corners, lagrange


def positive_rule(cell_type: str, degree: int) -> tuple[Array, Array]:
    """A quadrature rule without negative weights, which would make the control's cost non-convex."""
    points, weights = basix.make_quadrature(basix.CellType[cell_type], degree)
    if weights.min() <= 0:
        points, weights = basix.make_quadrature(basix.CellType[cell_type], degree, basix.QuadratureType.gauss_jacobi)
    return np.array(points), np.array(weights)


class Points:
    """Entity e lies in cells[e], and has the points reference[kinds[e]]. Arrays have the shape (entity, point, …).

    An axis of length 1 stands for values that are the same along it.
    """

    def __init__(self, domain: Domain, cells: Array, reference: Array, kinds: Array | None = None) -> None:
        self.domain, self.cells, self.reference, self.kinds = domain, cells, reference, kinds

    def tabulate(self, element: Any, order: int = 0, count: int | None = None) -> Array:
        """The basis (entity, point, node), or for order 1 its reference gradient (entity, point, axis, node)."""
        reference = self.reference[:, :count]
        flat = np.ascontiguousarray(reference.reshape(-1, self.domain.dimension))
        table = element.tabulate(order, flat)[order:, :, :, 0] if len(flat) else np.empty(0)
        table = np.moveaxis(table.reshape(self.domain.dimension**order, *reference.shape[:2], element.dim), 0, 2)
        table = table if order else table[:, :, 0]
        return table if self.kinds is None else table[self.kinds]

    @cached_property
    def coordinates(self) -> Array:
        nodes = self.domain.nodes[self.cells]
        return nodes[:, :1] + self.tabulate(self.domain.geometry) @ (nodes - nodes[:, :1])

    @cached_property
    def jacobians(self) -> Array:
        """[…, r, j] = ∂x_j / ∂ξ_r."""
        nodes = self.domain.nodes[self.cells]
        return (
            self.tabulate(self.domain.geometry, 1, 1 if self.domain.affine else None) @ (nodes - nodes[:, :1])[:, None]
        )

    @property
    def circumference(self) -> Array | float:
        """What every integral gains by turning about the axis: 2πx, or 1 if there is none."""
        return 2 * np.pi * np.maximum(self.coordinates[..., 0], 0) if self.domain.axisymmetric else 1.0

    def gradients(self, element: Any) -> Array:
        """Of the basis, in space: (entity, point, axis, node)."""
        return np.linalg.inv(self.jacobians) @ self.tabulate(element, 1)

    @property
    def corners(self) -> Array:
        return self.domain.nodes[self.cells, : self.domain.corner_count]


class CellRule(Points):
    def __init__(self, domain: Domain, cells: Array, degree: int) -> None:
        points, self.reference_weights = positive_rule(domain.cell_type, degree)
        super().__init__(domain, cells, points[None])

    @cached_property
    def weights(self) -> Array:
        return np.abs(np.linalg.det(self.jacobians)) * self.reference_weights * self.circumference


class FacetRule(Points):
    """On facets given as rows (cell, facet of that cell)."""

    def __init__(self, domain: Domain, facets: Array, degree: int) -> None:
        cell = basix.CellType[domain.cell_type]
        shape = basix.cell.subentity_types(cell)[-2][0].name
        points, self.reference_weights = positive_rule(shape, degree)
        corners = basix.geometry(cell)[facet_corners(domain.cell_type)]
        super().__init__(
            domain, facets[:, 0], lagrange(shape, 1).tabulate(0, points)[0, :, :, 0] @ corners, facets[:, 1]
        )
        tangents = basix.cell.facet_jacobians(cell)
        stretch = np.sqrt(np.linalg.det(np.swapaxes(tangents, 1, 2) @ tangents))
        outward = (basix.cell.facet_outward_normals(cell) * stretch[:, None])[self.kinds][:, None, :, None]
        # Nanson's formula: n dS = |det J| J⁻ᵀ N dŜ.
        self._areas = (np.linalg.inv(self.jacobians) @ outward)[..., 0] * np.abs(np.linalg.det(self.jacobians))[
            ..., None
        ]
        self.normals = self._areas / np.linalg.norm(self._areas, axis=-1, keepdims=True)

    @cached_property
    def weights(self) -> Array:
        on_axis = self.domain.on_axis(self.corners).all(axis=1, keepdims=True)  # where x is 0 only to round-off
        return np.where(on_axis, 0, self.plane_weights * self.circumference)

    @property
    def plane_weights(self) -> Array:
        return np.linalg.norm(self._areas, axis=-1) * self.reference_weights

    @property
    def corners(self) -> Array:
        return self.domain.nodes[self.cells[:, None], facet_corners(self.domain.cell_type)[self.kinds]]


Rule = CellRule | FacetRule

"""The element pair, and the layout of a vector y = (U, P)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import basix.ufl
import dolfinx
import numpy as np

from ...arrays import Array
from ...config.formulas.expression import Formula
from ...config.formulas.sampling import values_at
from ...config.sections.mesh import Elements
from ...halo import Halo
from ..mesh.domain import Domain
from .points import Points


class Space:
    """The nodes of a scalar element; V has `width` unknowns at each."""

    def __init__(self, domain: Domain, element: Any, width: int = 1) -> None:
        self.domain, self.element, self.width = domain, element.basix_element, width
        self.V = dolfinx.fem.functionspace(
            domain.mesh, basix.ufl.blocked_element(element, (width,)) if width > 1 else element
        )
        self.cell_nodes = np.array(self.V.dofmap.list, dtype=np.intp)
        index_map = self.V.dofmap.index_map
        self.halo = Halo(index_map.size_local, domain.comm, index_map)
        self.size: int = index_map.size_local
        self.global_size: int = index_map.size_global

    @cached_property
    def coordinates(self) -> Array:
        """Of the owned nodes. Every element here is nodal, so interpolation is evaluation at these."""
        coordinates = np.empty((self.halo.size, self.domain.dimension))
        coordinates[self.cell_nodes] = Points(self.domain, self.domain.cells, self.element.points[None]).coordinates
        return coordinates[: self.size]

    @property
    def first_number(self) -> int:
        """The global number of this rank's first node."""
        return self.V.dofmap.index_map.local_range[0]

    @cached_property
    def global_numbers(self) -> Array:
        """Of the owned and the ghost nodes."""
        return np.append(self.first_number + np.arange(self.size), self.V.dofmap.index_map.ghosts).astype(np.int64)

    @cached_property
    def vertex_of_node(self) -> Array:
        """The mesh's own number of each owned or ghost node; −1 for one that is no vertex."""
        vertices = np.full(self.halo.size, -1)
        vertices[self.cell_nodes[:, : self.domain.corner_count]] = self.domain.vertex_ids
        return vertices

    def nodes_on(self, facets: Array) -> Array:
        """The owned nodes on any rank's facets."""
        return self.owned_among(self.facet_nodes(facets))

    def facet_nodes(self, facets: Array) -> Array:
        """(facet, node of the facet), owned or not."""
        closure = np.array(self.element.entity_closure_dofs[self.domain.dimension - 1])
        return self.cell_nodes[facets[:, :1], closure[facets[:, 1]]]

    def owned_among(self, nodes: Array) -> Array:
        marks = np.zeros(self.halo.size)
        marks[nodes] = 1
        return np.flatnonzero(self.halo.reduce(marks))


@dataclass(frozen=True)
class Component:
    """One scalar field, which is y[..., part]."""

    space: Space
    part: slice


class Spaces:
    """On each rank, y holds the owned displacements node by node, and then the owned pressures."""

    def __init__(self, domain: Domain, elements: Elements) -> None:
        cell, dimension = domain.cell_type, domain.dimension
        if elements.pair == "mini":
            parts = [basix.ufl.element("P", cell, 1), basix.ufl.element("Bubble", cell, dimension + 1)]
            solid, self.degree = basix.ufl.enriched_element(parts), dimension + 1
        else:
            solid, self.degree = basix.ufl.element("P", cell, elements.degree), elements.degree
        self.domain, self.has_bubbles = domain, elements.pair == "mini"
        # Whether strain and storage along the vertical are taken on each simplex's upright edge; see `forms`.
        self.by_columns = domain.ground is not None and elements.is_linear
        self.solid = Space(domain, solid, dimension)
        self.fluid = Space(domain, basix.ufl.element("P", cell, elements.pressure_degree))
        self.split = dimension * self.solid.size
        self.size = self.split + self.fluid.size
        self.global_size = dimension * self.solid.global_size + self.fluid.global_size
        self.u = [Component(self.solid, slice(axis, self.split, dimension)) for axis in range(dimension)]
        self.p = Component(self.fluid, slice(self.split, self.size))
        # For data, the control and norms.
        self.quadrature_degree = max(
            8 if dimension == 2 else 6, 2 * (1 if elements.pair == "mini" else self.degree) + 2
        )

    def displacements(self, y: Array) -> Array:
        """A view with the shape (…, axis, node)."""
        return np.swapaxes(y[..., : self.split].reshape(*y.shape[:-1], self.solid.size, len(self.u)), -1, -2)

    @property
    def extended_size(self) -> int:
        return len(self.u) * self.solid.halo.size + self.fluid.halo.size

    def extend(self, y: Array) -> Array:
        """Laid out like y, but with the ghosts after each field's owned nodes."""
        if self.domain.comm.size == 1:
            return y
        solid = np.swapaxes(self.solid.halo.extend(self.displacements(y)), -1, -2)
        solid = solid.reshape(*y.shape[:-1], len(self.u) * self.solid.halo.size)
        return np.concatenate([solid, self.fluid.halo.extend(y[..., self.p.part])], axis=-1)

    def reduce(self, extended: Array) -> Array:
        """The transpose of `extend`, for one vector."""
        if self.domain.comm.size == 1:
            return extended
        split = len(self.u) * self.solid.halo.size
        solid = self.solid.halo.reduce(extended[:split].reshape(-1, len(self.u)).T)
        return np.concatenate([solid.T.ravel(), self.fluid.halo.reduce(extended[split:])])

    def cell_unknowns(self, cells: Array) -> Array:
        """Each cell's displacements node by node, and then its pressures, as indices into an extended y."""
        dimension = len(self.u)
        solid = dimension * self.solid.cell_nodes[cells][:, :, None] + np.arange(dimension)
        fluid = dimension * self.solid.halo.size + self.fluid.cell_nodes[cells]
        return np.hstack([solid.reshape(len(cells), dimension * self.solid.element.dim), fluid])

    def interpolate(self, formulas: list[Formula], time: float) -> Array:
        """y from a formula for each displacement and one for the pressure."""
        y = np.zeros(self.size)
        for component, formula in zip([*self.u, self.p], formulas, strict=True):
            if not formula.is_zero:
                y[component.part] = values_at(formula, component.space.coordinates, self.domain.comm, t=time)
        return y

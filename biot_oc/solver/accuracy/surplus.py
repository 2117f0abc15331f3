"""A function's hierarchical surplus: on a mesh that is finer in one direction, what the coarser cannot show of it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...fem.integration.points import Points
from ...fem.integration.spaces import Space
from ...fem.mesh.layers.layout import Layout


@dataclass(frozen=True, eq=False)
class Surplus:
    """At the nodes that only the finer mesh has."""

    nodes: Array
    interpolation: sparse.csr_array  # to them, from the others
    parents: Array  # for each, the coarser layout's edge in plan or its segment

    def __call__(self, values: Array) -> Array:
        """For values with the nodes on their first axis."""
        return values[self.nodes] - self.interpolation @ values


def surplus_of(space: Space, coarse: Layout, fine: Layout, in_plan: bool) -> Surplus:
    if space.domain.cell_type == "quadrilateral":
        return _on_a_grid(space, coarse, fine, in_plan)
    vertices, interpolation, parents = _of_new_columns(coarse, fine) if in_plan else _of_new_depths(coarse, fine)
    return Surplus(np.argsort(space.vertex_of_node)[vertices], interpolation[:, space.vertex_of_node], parents)


def _of_new_columns(coarse: Layout, fine: Layout) -> tuple[Array, sparse.csr_array, Array]:
    vertices = np.arange(coarse.vertex_count, fine.vertex_count)
    edges, depths = fine.vertices[0][vertices] - len(coarse.plan.points), fine.vertex_depths[vertices]
    first, second = (fine.in_columns(ends, depths) for ends in coarse.plan.edges[edges].T)
    return vertices, (first + second) / 2, edges


def _of_new_depths(coarse: Layout, fine: Layout) -> tuple[Array, sparse.csr_array, Array]:
    segments = np.arange(len(coarse.segments))
    vertices = coarse.segments + segments + 1  # each earlier segment has gained one too
    above, own, below = (fine.vertex_depths[vertices + offset] for offset in (-1, 0, 1))
    weights = np.column_stack([below - own, own - above]) / (below - above)[:, None]
    return vertices, _rows(weights, vertices[:, None] + (-1, 1), fine.vertex_count), segments


def _on_a_grid(space: Space, coarse: Layout, fine: Layout, in_plan: bool) -> Surplus:
    """Quadrilaterals of any degree have their nodes in lines, on which every other node is the coarser mesh's."""
    domain, degree, across = space.domain, space.element.degree, fine.plan.points[:, 0]
    places = np.column_stack([np.argsort(np.argsort(across))[fine.vertices[0]], fine.vertices[1]])
    shapes = Points(domain, domain.cells, space.element.points[None]).tabulate(domain.geometry)
    indices = np.rint(degree * shapes @ places[domain.vertex_ids]).astype(int)
    grid = np.empty(indices.max(axis=(0, 1)) + 1, int)
    grid[indices[..., 0], indices[..., 1]] = space.cell_nodes
    grid, at_vertices = (grid, np.sort(across)) if in_plan else (grid.T, fine.depths)
    positions = np.interp(np.arange(len(grid)) / degree, np.arange(len(at_vertices)), at_vertices)

    new = np.arange(1, len(grid), 2)
    cells = new // (2 * degree)
    old = 2 * (degree * cells[:, None] + np.arange(degree + 1))
    weights = _lagrange_weights(positions[old], positions[new])
    lines = grid.shape[1]
    columns = grid[old].swapaxes(1, 2).reshape(-1, degree + 1)
    parents = np.argsort(coarse.plan.points[coarse.plan.edges].mean(axis=1)[:, 0])[cells] if in_plan else cells
    return Surplus(
        grid[new].ravel(), _rows(np.repeat(weights, lines, axis=0), columns, space.size), np.repeat(parents, lines)
    )


def _lagrange_weights(knots: Array, positions: Array) -> Array:
    others = ~np.eye(knots.shape[1], dtype=bool)
    above = np.where(others, (positions[:, None] - knots)[:, None], 1).prod(axis=-1)
    return above / np.where(others, knots[:, :, None] - knots[:, None], 1).prod(axis=-1)


def _rows(weights: Array, columns: Array, width: int) -> sparse.csr_array:
    starts = weights.shape[1] * np.arange(len(weights) + 1)
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(weights), width))

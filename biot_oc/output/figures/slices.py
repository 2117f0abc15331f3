"""Turns a mesh into plane triangles that can be drawn: itself in 2D, and cuts through it or its ground in 3D."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ..wording import coordinate
from .site import Site

_SAME_PLACE = 1e-10  # of the mesh's width
_SIMPLICES = {
    "triangle": [[0, 1, 2]],
    "quadrilateral": [[0, 1, 2], [0, 2, 3]],
    "tetrahedron": [[0, 1, 2, 3]],
    "hexahedron": [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]],
}
# With a tetrahedron's corners sorted by height, and so many below the plane: the edges that each triangle joins.
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


@dataclass(frozen=True, eq=False)
class Slice:
    """Each of its points lies between two of the mesh's vertices."""

    axes: tuple[int, int]
    level: float | None  # of a cut, along the third axis
    triangles: Array
    materials: Array  # of each triangle
    ends: Array  # (point, 2)
    shares: Array  # of the second end
    caption: str = ""

    def sample(self, values: Array) -> Array:
        return values[self.ends[:, 0]] * (1 - self.shares) + values[self.ends[:, 1]] * self.shares

    def outlines(self) -> Array:
        """The edges between materials, as pairs of points."""
        edges = np.sort(self.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
        order = np.lexsort(edges.T)
        edges, materials = edges[order], np.repeat(self.materials, 3)[order]
        return edges[1:][(edges[1:] == edges[:-1]).all(axis=1) & (materials[1:] != materials[:-1])]


def slices(site: Site, vertex: int, values: Array) -> list[Slice]:
    """In 3D, a vertical cut through a vertex, and a view in plan."""
    if site.dimension == 2:
        return [_of_vertices(*_simplices(site, _in_frame(site, site.result.cells)))]
    _, y, z = site.points[vertex]
    if (site.ground == vertex).any():
        plan = ground_slice(site)
    elif "layers" in site.result.config["mesh"]:  # a level cut would leave layers that slope
        plan = _largest_over_depth(site, values)
    else:
        plan = _cut(site, 2, z)
    return [_cut(site, 1, y), plan]


def _largest_over_depth(site: Site, values: Array) -> Slice:
    """The vertices of layers stand in columns, and each column's is the one with the value furthest from 0."""
    ground, plan = ground_slice(site), site.points[:, :2]
    _, columns = KDTree(plan[ground.ends[:, 0]]).query(plan, distance_upper_bound=_SAME_PLACE * np.ptp(plan[:, 0]))
    order = np.lexsort((-np.abs(values), columns))
    largest = order[np.searchsorted(columns[order], np.arange(len(ground.ends)))]
    return replace(ground, caption="largest over the depth", ends=np.column_stack([largest, largest]))


def ground_slice(site: Site) -> Slice:
    triangles = site.ground[_in_frame(site, site.ground)]
    return replace(_of_vertices(triangles, np.zeros(len(triangles), int)), caption="on the ground")


def _in_frame(site: Site, cells: Array) -> Array:
    corners = site.points[cells]
    return ((corners.max(axis=1) >= site.frame[0]) & (corners.min(axis=1) <= site.frame[1])).all(axis=1)


def _simplices(site: Site, chosen: Array) -> tuple[Array, Array]:
    """Of the chosen cells, with their materials."""
    parts = _SIMPLICES[site.result.cell_type]
    simplices = site.result.cells[chosen][:, parts].reshape(-1, site.dimension + 1)
    return simplices, np.repeat(site.materials[chosen], len(parts))


def _of_vertices(triangles: Array, materials: Array) -> Slice:
    vertices, numbers = np.unique(triangles, return_inverse=True)
    ends = np.column_stack([vertices, vertices])
    return Slice((0, 1), None, numbers.reshape(-1, 3), materials, ends, np.zeros(len(ends)))


def _cut(site: Site, normal: int, position: float) -> Slice:
    levels, cells = site.points[:, normal], site.result.cells
    # Just beside the vertex, towards the middle of the cells, so that a cut along the boundary still meets them.
    heights = levels - position - 1e-8 * np.ptp(levels) * (1 if position <= levels[cells].mean() else -1)
    under = heights[cells] < 0
    crossed = np.flatnonzero(under.any(axis=1) & ~under.all(axis=1))
    tetrahedra, materials = _simplices(site, crossed[_in_frame(site, cells[crossed])])
    corners = np.take_along_axis(tetrahedra, np.argsort(heights[tetrahedra], axis=1), axis=1)
    below = (heights[corners] < 0).sum(axis=1)
    edges = np.concatenate([corners[below == count][:, cuts].reshape(-1, 2) for count, cuts in _CUTS.items()])
    materials = np.concatenate([np.repeat(materials[below == count], len(cuts)) for count, cuts in _CUTS.items()])
    ends, triangles = np.unique(edges, axis=0, return_inverse=True)
    shares = heights[ends[:, 0]] / (heights[ends[:, 0]] - heights[ends[:, 1]])
    level = position if abs(position) > 1e-9 * np.ptp(levels) else 0
    caption = f"{'xyz'[normal]} = {coordinate(level)} {site.wording.unit('length')}".rstrip()
    return Slice((0, 3 - normal), level, triangles.reshape(-1, 3), materials, ends, shares, caption)

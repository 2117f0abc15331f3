"""Turns a mesh into plane triangles that can be drawn: itself in 2D, and cuts through it in 3D."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array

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
    caption: str
    triangles: Array
    ends: Array  # (point, 2)
    shares: Array  # of the second end

    def sample(self, values: Array) -> Array:
        return values[self.ends[:, 0]] * (1 - self.shares) + values[self.ends[:, 1]] * self.shares


def slices(points: Array, cells: Array, cell_type: str, through: Array) -> list[Slice]:
    """In 3D, a vertical and a horizontal cut through a point."""
    simplices = cells[:, _SIMPLICES[cell_type]].reshape(-1, points.shape[1] + 1)
    if points.shape[1] == 2:
        return [Slice((0, 1), "", simplices, np.repeat(np.arange(len(points))[:, None], 2, 1), np.zeros(len(points)))]
    return [_cut(points, simplices, normal, through[normal]) for normal in (1, 2)]


def _cut(points: Array, tetrahedra: Array, normal: int, position: float) -> Slice:
    levels = points[:, normal]
    # Just beside the vertex, towards the middle of the cells, so that a cut along the boundary still meets them.
    heights = levels - position - 1e-6 * np.ptp(levels) * (1 if position <= levels[tetrahedra].mean() else -1)
    corners = np.take_along_axis(tetrahedra, np.argsort(heights[tetrahedra], axis=1), axis=1)
    below = (heights[corners] < 0).sum(axis=1)
    edges = np.concatenate([corners[below == count][:, cuts].reshape(-1, 2) for count, cuts in _CUTS.items()])
    ends, triangles = np.unique(edges, axis=0, return_inverse=True)
    shares = heights[ends[:, 0]] / (heights[ends[:, 0]] - heights[ends[:, 1]])
    caption = f", {'xyz'[normal]} = {position if abs(position) > 1e-9 * np.ptp(levels) else 0:.7g}"
    return Slice((0, 3 - normal), caption, triangles.reshape(-1, 3), ends, shares)

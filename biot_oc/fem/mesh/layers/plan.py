"""The mesh in plan, of triangles or, for a section, of intervals; and how it is refined by splitting edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import Delaunay

from ....arrays import Array

# Lengths that differ by less are equal, so that round-off, and with it the units, never picks the mesh.
_TIE = 1 + 1e-6
_MUCH_LONGER = 1.25


@dataclass(frozen=True, eq=False)
class PlanMesh:
    points: Array
    cells: Array
    pinned: Array  # flags of the vertices that must stay where they are

    @cached_property
    def _edges_and_sides(self) -> tuple[Array, Array]:
        in_a_cell = [[0, 1]] if self.cells.shape[1] == 2 else [[1, 2], [2, 0], [0, 1]]
        ends = np.sort(self.cells[:, in_a_cell], axis=-1)
        keys, sides = np.unique(ends[..., 0] * len(self.points) + ends[..., 1], return_inverse=True)
        return np.column_stack(np.divmod(keys, len(self.points))), sides.reshape(ends.shape[:2])

    @property
    def edges(self) -> Array:
        """The two ends of each."""
        return self._edges_and_sides[0]

    @property
    def sides(self) -> Array:
        """Each cell's edges. A triangle's side k lies opposite its corner k."""
        return self._edges_and_sides[1]

    @cached_property
    def lengths(self) -> Array:
        return np.linalg.norm(np.diff(self.points[self.edges], axis=1)[:, 0], axis=1)

    @cached_property
    def widths(self) -> Array:
        """At each vertex: the mean length of its edges."""
        return np.bincount(self.edges.ravel(), np.repeat(self.lengths, 2)) / np.bincount(self.edges.ravel())

    @property
    def signed_sizes(self) -> Array:
        """In proportion to each cell's area or length. The sign changes if the cell is turned over."""
        return np.linalg.det(self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]])

    def moved(self, points: Array, pinned: Array) -> "PlanMesh":
        mesh = PlanMesh(points, self.cells, pinned)
        vars(mesh)["_edges_and_sides"] = self._edges_and_sides  # they are the same, and slow to find
        return mesh

    def around(self, points: Array) -> tuple[Array, Array]:
        """For each point, vertices that surround it, and their weights in a linear interpolation."""
        if self.points.shape[1] == 1:
            order = np.argsort(self.points[:, 0])
            place = np.interp(points[:, 0], self.points[order, 0], np.arange(len(order)))
            left = np.minimum(place.astype(int), len(order) - 2)
            return order[left[:, None] + (0, 1)], np.column_stack([left + 1 - place, place - left])
        centre = self.points.mean(axis=0)
        triangles, inside = Delaunay(self.points - centre), (1 - 1e-9) * (points - centre)
        found = triangles.find_simplex(inside)
        weights = np.vecdot(triangles.transform[found, :2], (inside - triangles.transform[found, 2])[:, None])
        return triangles.simplices[found], np.column_stack([weights, 1 - weights.sum(axis=1)])

    def smoothed(self, on_edges: Array, times: int) -> Array:
        """Each time, every edge's amount goes to its ends, and from there to all their edges alike."""
        degrees = np.bincount(self.edges.ravel())
        for _ in range(times):
            on_edges = (np.bincount(self.edges.ravel(), np.repeat(on_edges / 2, 2)) / degrees)[self.edges].sum(axis=1)
        return on_edges

    def with_neighbours(self, vertices: Array) -> Array:
        """For flags with the vertices on their first axis."""
        grown = vertices.copy()
        np.logical_or.at(grown, self.edges.ravel(), vertices[self.edges[:, ::-1].ravel()])
        return grown

    def with_longer_edges(self, marked: Array) -> Array:
        """A triangle is not split across a short side alone, which would sharpen it further (Rivara, 1984).

        One with two sides to split has the third split too, and so keeps its shape.
        """
        marked, lengths = marked.copy(), self.lengths[self.sides]
        while True:
            shortest_marked = np.where(marked[self.sides], lengths, np.inf).min(axis=1, keepdims=True)
            has_two = marked[self.sides].sum(axis=1, keepdims=True) == 2
            wanted = self.sides[(lengths > _MUCH_LONGER * _TIE * shortest_marked) | has_two]
            if marked[wanted].all():
                return marked
            marked[wanted] = True

    def split(self, marked: Array, shares: Array | float = 0.5) -> "PlanMesh":
        """With a new vertex at these shares of the marked edges. They follow the old ones, in the edges' order."""
        starts, ends = self.points[self.edges[marked].T]
        points = np.vstack([self.points, starts + np.reshape(shares, (-1, 1)) * (ends - starts)])
        new = np.where(marked, len(self.points) + np.cumsum(marked) - 1, -1)[self.sides]
        pieces = _split_intervals(self.cells, new) if new.shape[1] == 1 else _split_triangles(self.cells, new, points)
        cells = np.vstack([self.cells[(new < 0).all(axis=1)], *pieces])
        return PlanMesh(points, cells, np.append(self.pinned, np.zeros(marked.sum(), bool)))


def _split_intervals(cells: Array, new: Array) -> list[Array]:
    is_split = new[:, 0] >= 0
    (left, right), middle = cells[is_split].T, new[is_split, 0]
    return [np.column_stack([left, middle]), np.column_stack([middle, right])]


def _split_triangles(cells: Array, new: Array, points: Array) -> list[Array]:
    """`new` holds the vertex on each side, or −1."""
    is_split = new >= 0
    counts = is_split.sum(axis=1)

    def turned(count: int, first: Array) -> Array:
        """The corners a, b, c from the `first` on, and then the new vertices opposite them."""
        order = (first[counts == count, None] + np.arange(3)) % 3
        return np.vstack([np.take_along_axis(each[counts == count], order, axis=1).T for each in (cells, new)])

    a, b, c, bc, _, _ = turned(1, is_split.argmax(axis=1))
    pieces = [(a, b, bc), (a, bc, c)]

    a, b, c, _, ca, ab = turned(2, is_split.argmin(axis=1))
    from_b, from_c = (np.linalg.norm(points[corner] - points[far], axis=1) for corner, far in ((b, ca), (c, ab)))
    by_b = from_b < _TIE * from_c
    pieces += [(a, ab, ca), (ab, b, np.where(by_b, ca, c)), (ca, np.where(by_b, b, ab), c)]

    a, b, c, bc, ca, ab = turned(3, 0 * counts)
    pieces += [(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)]
    return [np.column_stack(corners) for corners in pieces]

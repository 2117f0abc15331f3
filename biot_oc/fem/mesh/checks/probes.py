"""Finds the cells that lie just inside and just outside each boundary facet.

In a mesh without folds, the number of cells over a point changes only across the boundary. So wherever cells overlap,
a point just inside some boundary facet lies in a second cell; and wherever they touch without being joined, a point
just outside one does. Every finding is such a point, located in the true, curved cell.
"""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ..cells import WholeMesh
from ..neighbours import Neighbours, components
from ..precision import Precision
from ..reference import (
    SIMPLICES,
    cofactors,
    corner_points,
    determinants,
    facet_corners,
    facet_depths,
    heights,
    lagrange,
    lengths,
    thicknesses,
)
from .boxes import BoxTree, close_pairs
from .solids import Solids

_TOWARDS_CORNER = 0.9  # of the way from a facet's centre
_NARROW_GAP = 0.15  # of a facet's width: more than lies between a coarse facet and finer ones on the same curve
_ENOUGH_OVERLAPS = 20_000  # a heap of cells has quadratically many
# Pairs of a facet's corners, by their number. A quadrilateral's do not go round it.
_EDGES = {2: [[0, 1]], 3: [[0, 1], [1, 2], [2, 0]], 4: [[0, 1], [1, 3], [3, 2], [2, 0]]}
CENTRE = -1


@dataclass(frozen=True)
class Hits:
    """Points outside boundary facets that lie in cells."""

    facets: Array
    corners: Array  # which of the facet's corners the point is near, or CENTRE
    cells: Array
    touching: Array  # whether the point is within round-off of the facet, and not across a narrow gap


@dataclass(frozen=True)
class Survey:
    overlaps: Array  # points that lie in two cells, one for each boundary cell in which any was found
    hits: Hits


def survey_boundary(mesh: WholeMesh, neighbours: Neighbours, precision: Precision) -> Survey:
    points = precision.scaled(mesh.points)
    probes = _Probes(mesh, points, neighbours, precision)
    suspects = _suspects(mesh, points, neighbours, probes.inner[:, 0])
    solids = Solids(mesh.cell_type, mesh.degree, points[mesh.cells[suspects]])
    normals, levels = solids.walls()
    everywhere = np.concatenate([probes.inner, probes.outer], axis=1)
    inner_count = probes.inner.shape[1]

    overlapping, witnesses = np.zeros(len(everywhere), bool), np.zeros_like(everywhere[:, 0])
    found, overlap_count = [np.zeros((3, 0), int)], 0
    for facets, cells in close_pairs(BoxTree(everywhere), BoxTree(solids.hulls())):
        other = probes.cells[facets] != suspects[cells]
        facets, cells = facets[other], cells[other]
        # (wall, pair, probe): how far each probe is on the inner side of each of the cell's walls.
        offsets = everywhere[facets] - solids.nodes[cells, :1]
        depths = (normals[cells] @ offsets.transpose(0, 2, 1) - levels[cells][..., None]).transpose(1, 0, 2)
        depths = np.ascontiguousarray(depths)

        pairs, spots = probes.inner_points_within(facets, depths[..., :inner_count])
        held = solids.hold(cells[pairs], spots)
        overlapping[facets[pairs[held]]] = True
        witnesses[facets[pairs[held]]] = spots[held]
        overlap_count += held.sum()
        if overlap_count > _ENOUGH_OVERLAPS:
            break

        pairs, which, spots = probes.outer_points_within(facets, depths[..., inner_count:])
        held = solids.hold(cells[pairs], spots)
        found.append(np.stack([facets[pairs], which, cells[pairs]])[:, held])

    facets, which, cells = np.concatenate(found, axis=1)
    across_gap, place = np.divmod(which, probes.outer.shape[1] // 2)
    _, one_for_each = np.unique(probes.cells[overlapping], return_index=True)
    hits = Hits(neighbours.boundary[facets], place + CENTRE, suspects[cells], across_gap == 0)
    return Survey(precision.unscaled(witnesses[overlapping][one_for_each]), hits)


class _Probes:
    """Points for each boundary facet, as (facet, point, axis), in coordinates in which the tolerance is 1.

    `inner` holds its nodes, corners first, moved into its cell. `outer` holds its centre and a point near each corner,
    moved out by round-off, and then the same moved across a narrow gap.
    """

    def __init__(self, mesh: WholeMesh, points: Array, neighbours: Neighbours, precision: Precision) -> None:
        self.cells, self._sides = np.divmod(neighbours.boundary, neighbours.facets_per_cell)
        self._cell_type, self._degree = mesh.cell_type, mesh.degree
        self._own = Solids(mesh.cell_type, mesh.degree, points[mesh.cells[self.cells]])
        self._edges = np.array(_EDGES[facet_corners(mesh.cell_type).shape[1]])
        self._inner_reference = self._moved_in(precision)
        each = np.arange(len(self.cells))
        self.inner = np.stack([self._own.at(each, spot) for spot in self._inner_reference.swapaxes(0, 1)], axis=1)
        self.outer = self._moved_out(precision)

    def _moved_in(self, precision: Precision) -> Array:
        """The facet's nodes in a reference cell that has shrunk by round-off from each of its facets."""
        slopes, offsets = facet_depths(self._cell_type)
        nodes = lagrange(self._cell_type, self._degree).points
        on_facets = np.array([nodes[np.isclose(depths, 0)] for depths in (nodes @ slopes.T + offsets).T])
        height = heights(self._cell_type, self._degree, self._own.nodes)
        margins = precision.reach(height) / height
        lower = margins[:, offsets == 0] @ slopes[offsets == 0]
        size = 1 - (margins.sum(axis=1, keepdims=True) if self._cell_type in SIMPLICES else 2 * lower)
        return lower[:, None] + size[:, None] * on_facets[self._sides]

    def _moved_out(self, precision: Precision) -> Array:
        corners = corner_points(self._cell_type)[facet_corners(self._cell_type)]
        centres = corners.mean(axis=1, keepdims=True)
        spots = np.concatenate([centres, centres + _TOWARDS_CORNER * (corners - centres)], axis=1)
        slopes = facet_depths(self._cell_type)[0][self._sides]
        thickness = thicknesses(self._cell_type, self._degree, self._own.nodes)[:, None]
        gap = _NARROW_GAP * self._widths()
        touching, across_gap = [], []
        for spot in spots.swapaxes(0, 1):
            offsets, matrices = self._own.map(np.arange(len(self.cells)), spot[self._sides])
            normals = np.einsum("fi,fid->fd", slopes, cofactors(matrices))
            outward = -normals * (np.sign(determinants(matrices)) / lengths(normals))[:, None]
            on_facet = self._own.nodes[:, 0] + offsets
            touching.append(on_facet + precision.reach(thickness) * outward)
            across_gap.append(on_facet + gap * outward)
        return np.stack(touching + across_gap, axis=1)

    def inner_points_within(self, facets: Array, depths: Array) -> tuple[Array, Array]:
        """Given the depths (wall, pair, probe): the pairs, and points just inside their facets that the walls enclose.

        Besides the probes these are points on the edges between them, since long cells can cross like an X.
        """
        pairs, which = np.nonzero((depths >= 0).all(axis=0))
        first, last = self._edges.T
        cut_pairs, edges, middle = _clip(depths, first, last)
        cut_facets = facets[cut_pairs]
        reference = (1 - middle) * self._inner_reference[cut_facets, first[edges]]
        reference += middle * self._inner_reference[cut_facets, last[edges]]
        spots = np.concatenate([self.inner[facets[pairs], which], self._own.at(cut_facets, reference)])
        return np.concatenate([pairs, cut_pairs]), spots

    def outer_points_within(self, facets: Array, depths: Array) -> tuple[Array, Array, Array]:
        """The same outside the facets: the pairs, which of the outer probes, and the points.

        A probe across a gap stands for the whole way there, since it may lie beyond the thin cells on the far side.
        """
        near, far = np.arange(self.outer.shape[1]).reshape(2, -1)
        pairs, which = np.nonzero((depths[..., near] >= 0).all(axis=0))
        cut_pairs, rays, middle = _clip(depths, near, far)
        start, end = self.outer[facets[cut_pairs], near[rays]], self.outer[facets[cut_pairs], far[rays]]
        spots = np.concatenate([self.outer[facets[pairs], which], start + middle * (end - start)])
        return np.concatenate([pairs, cut_pairs]), np.concatenate([which, far[rays]]), spots

    def _widths(self) -> Array:
        """Each facet's length or, in 3D, about its least width."""
        local = facet_corners(self._cell_type)[self._sides]
        corners = self._own.nodes[np.arange(len(local))[:, None], local]
        starts = corners[:, self._edges[:, 0]]
        edges = corners[:, self._edges[:, 1]] - starts
        if len(self._edges) == 1:
            return lengths(edges)
        to_centre = corners.mean(axis=1, keepdims=True) - starts
        return 2 * (lengths(np.cross(edges, to_centre)) / lengths(edges)).min(axis=1, keepdims=True)


def _clip(depths: Array, first: Array, last: Array) -> tuple[Array, Array, Array]:
    """Cuts the segments from the probes `first` to the probes `last` by the walls.

    For each that is left: its pair, which segment it is, and how far along it the middle of what is left lies.
    """
    outside = depths < 0
    pairs, segments = np.nonzero(~(outside[..., first] & outside[..., last]).any(axis=0))
    start, end = depths[:, pairs, first[segments]], depths[:, pairs, last[segments]]
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = start / (start - end)
    enters = np.where(start < 0, crossing, 0).max(axis=0)
    leaves = np.where(end < 0, crossing, 1).min(axis=0)
    left = enters < leaves
    return pairs[left], segments[left], (enters[left] + leaves[left])[:, None] / 2


def _suspects(mesh: WholeMesh, points: Array, neighbours: Neighbours, probes: Array) -> Array:
    """The cells worth searching, given a probe for each boundary facet.

    A connected stretch of boundary that enters other cells either crosses their boundary, and so meets the cells along
    it, or lies wholly among them, which any one of its probes shows.
    """
    corners = neighbours.corners_of(neighbours.boundary)
    on_boundary = np.zeros(len(points), bool)
    on_boundary[corners] = True
    stretches = components(len(points), corners[:, :1].repeat(corners.shape[1]), corners.ravel())
    _, one_of_each = np.unique(stretches[corners[:, 0]], return_index=True)
    samples = np.sort(probes[one_of_each], axis=0)

    def may_hold_a_sample(nodes: Array) -> Array:
        hulls = np.ascontiguousarray(Solids(mesh.cell_type, mesh.degree, nodes).hulls().T)
        spans = [
            np.searchsorted(along, hull.min(axis=0), "left") < np.searchsorted(along, hull.max(axis=0), "right")
            for along, hull in zip(samples.T, hulls, strict=True)
        ]
        return np.all(spans, axis=0)

    around_samples = WholeMesh(mesh.cell_type, mesh.degree, points, mesh.cells).for_each_cell(may_hold_a_sample)
    return np.flatnonzero(on_boundary[neighbours.corners].any(axis=1) | around_samples)

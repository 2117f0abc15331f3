"""Finds the nodes that are at the same place."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from .cells import WholeMesh
from .neighbours import Neighbours, components
from .precision import Precision
from .reference import thicknesses


def first_at_same_place(mesh: WholeMesh, neighbours: Neighbours, precision: Precision) -> Array:
    """For each corner on the boundary, the lowest-numbered one at its place. Other nodes stand for themselves."""
    on_boundary = np.zeros(len(mesh.points), bool)
    on_boundary[neighbours.corners_of(neighbours.boundary)] = True
    points = precision.scaled(mesh.points)
    outer = replace(mesh, points=points, cells=mesh.cells[on_boundary[mesh.corners].any(axis=1)])
    thickness = outer.for_each_cell(lambda nodes: thicknesses(mesh.cell_type, mesh.degree, nodes))
    reach = np.ones(len(points))
    np.minimum.at(reach, outer.corners.ravel(), precision.reach(thickness).repeat(outer.corners.shape[1]))

    # Each round joins every node to its nearest. Listing all close pairs would be quadratic in the nodes at a place.
    first, active = np.arange(len(points)), np.flatnonzero(on_boundary)
    while len(active) > 1:
        distance, nearest = _nearest_other(points[active])
        linked = np.flatnonzero(distance <= np.minimum(reach[active], reach[active[nearest]]))
        if not len(linked):
            break
        cluster = components(len(active), linked, nearest[linked])
        _, leaders = np.unique(cluster, return_index=True)
        step = np.arange(len(points))
        step[active] = active[leaders[cluster]]
        first = step[first]
        leaders = np.sort(leaders)
        active = active[leaders[distance[leaders] <= reach[active[leaders]]]]
    return first


def _nearest_other(points: Array) -> tuple[Array, Array]:
    from scipy.spatial import KDTree  # slow to import

    tree = KDTree(points)
    # Asking in the tree's own order keeps its nodes in the cache.
    distances, found = tree.query(points[tree.indices], k=2)
    distance, nearest = np.empty(len(points)), np.empty(len(points), int)
    distance[tree.indices] = distances[:, 1]
    nearest[tree.indices] = np.where(found[:, 0] == tree.indices, found[:, 1], found[:, 0])
    return distance, nearest


def nearest_within_tolerance(points: Array, targets: Array, precision: Precision) -> Array:
    """For each point, the index of the target at its place, or −1."""
    from scipy.spatial import KDTree

    distance, nearest = KDTree(precision.scaled(targets)).query(precision.scaled(points))
    return np.where(distance <= 1, nearest, -1)

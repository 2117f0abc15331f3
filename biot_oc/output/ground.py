"""The ground: those facets of a mesh's boundary that face up, and have nothing above them."""

import numpy as np

from ..arrays import Array

_STEEPEST = 0.1  # the least upward part of a unit normal; anything steeper is a wall
_ON_THE_EDGE = 1e-9


def is_ground(corners: Array, inside: Array) -> Array:
    """For the whole boundary, as (facet, corner, axis), with a point in each facet's cell.

    A quadrilateral's corners are in Basix's order, so that its last one is opposite its first.
    """
    centres, along = corners.mean(axis=1), corners[:, 1] - corners[:, 0]
    if corners.shape[-1] == 2:
        normals = along[:, ::-1] * (1, -1)
    else:
        normals = np.cross(corners[:, -1] - corners[:, 0], corners[:, 2] - corners[:, 1])
    outward = np.sign(((centres - inside) * normals).sum(axis=1))
    rise = outward * normals[:, -1] / np.linalg.norm(normals, axis=1)
    ground = rise > _STEEPEST
    if ground.any():
        ground[ground] = ~_covered(centres[ground], simplices_of(corners[rise < -_STEEPEST]))
    return ground


def simplices_of(facets: Array) -> Array:
    """Quadrilaterals are cut in two."""
    return np.concatenate([facets[:, :3], facets[:, 1:]]) if facets.shape[1] == 4 else facets


def _covered(points: Array, roofs: Array) -> Array:
    """Which points lie below one of the simplices, as a tunnel's floor does."""
    covered, roofs = np.zeros(len(points), bool), roofs[roofs[..., -1].max(axis=1) > points[:, -1].min()]
    if not len(roofs):
        return covered
    from scipy.spatial import KDTree  # slow to import, and flat ground has no need of it

    middles = roofs[..., :-1].mean(axis=1)
    reaches = np.linalg.norm(roofs[..., :-1] - middles[:, None], axis=-1).max(axis=1)
    near = KDTree(points[:, :-1]).query_ball_point(middles, reaches * (1 + _ON_THE_EDGE))
    below, above = np.concatenate(near).astype(int), np.repeat(roofs, list(map(len, near)), axis=0)
    edges, offsets = above[:, 1:] - above[:, :1], points[below] - above[:, 0]
    shares = np.linalg.solve(edges[..., :-1].swapaxes(1, 2), offsets[:, :-1, None])[..., 0]
    within = (shares.min(axis=1) >= -_ON_THE_EDGE) & (shares.sum(axis=1) <= 1 + _ON_THE_EDGE)
    covered[below[within & ((shares * edges[..., -1]).sum(axis=1) > offsets[:, -1])]] = True
    return covered

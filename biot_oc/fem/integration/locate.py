"""Finds the cells that hold given points, on whichever ranks they are."""

import dolfinx
import numpy as np

from ...arrays import Array
from ...parallel import add_up, from_all
from ..mesh.domain import Domain
from .points import Points

# In reference coordinates. A curved boundary is only approximated, so a point on it may lie a little outside.
_TOUCHING, _NEAR = 1e-7, 1e-3


def locate(domain: Domain, targets: Array, near: float = _NEAR) -> tuple[Points, Array, Array]:
    """This rank's (point, cell) pairs, the target of each, and over all ranks each target's number of cells.

    A point on a vertex or facet is paired with every cell that touches it, so no answer depends on the partition.
    """
    target, cell = _candidates(domain, targets)
    reference = _pull_back(domain, cell, targets[target])
    simplex = domain.cell_type in ("triangle", "tetrahedron")
    beyond = reference.sum(axis=1) - 1 if simplex else reference.max(axis=1) - 1
    outside = np.nan_to_num(np.maximum(np.maximum(beyond, -reference.min(axis=1)), 0), nan=np.inf)
    nearest = np.full(len(targets), np.inf)
    np.minimum.at(nearest, target, outside)
    nearest = np.min(from_all(domain.comm, nearest), axis=0)
    keep = (outside <= nearest[target] + _TOUCHING) & (outside <= near + _TOUCHING)
    counts = add_up(domain.comm, np.bincount(target[keep], minlength=len(targets)))
    return Points(domain, cell[keep], reference[keep, None], np.arange(keep.sum())), target[keep], counts


def _candidates(domain: Domain, targets: Array) -> tuple[Array, Array]:
    if not len(domain.nodes) or not len(targets):
        return np.empty(0, int), np.empty(0, int)
    if domain.tree is None:
        padding = np.ptp(domain.nodes, axis=1).max() * (2 * _NEAR if domain.geometry.degree == 1 else 0.2)
        domain.tree = dolfinx.geometry.bb_tree(domain.mesh, domain.dimension, padding=padding)
    found = dolfinx.geometry.compute_collisions_points(
        domain.tree, np.pad(targets, ((0, 0), (0, 3 - domain.dimension)))
    )
    return np.repeat(np.arange(len(targets)), np.diff(found.offsets)), np.array(found.array)


def _pull_back(domain: Domain, cells: Array, targets: Array) -> Array:
    """Newton's method on all pairs at once; NaN where it fails. DOLFINx's own takes one cell a call, and raises."""
    reference = np.tile(domain.geometry.points.mean(axis=0), (len(cells), 1))
    for _ in range(1 if domain.affine else 12):
        points = Points(domain, cells, reference[:, None], np.arange(len(cells)))
        jacobians = np.swapaxes(points.jacobians[:, 0], 1, 2)
        jacobians[np.linalg.det(jacobians) == 0] = np.eye(domain.dimension)
        change = np.linalg.solve(jacobians, (targets - points.coordinates[:, 0])[..., None])[..., 0]
        reference = np.clip(reference + change, -0.5, 1.5)
    if not domain.affine:
        reference[np.abs(change).max(axis=1) > 1e-6] = np.nan
    return reference

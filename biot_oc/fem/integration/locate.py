"""Finds the cells that hold given points, on whichever ranks they are."""

import dolfinx
import numpy as np

from ...arrays import Array
from ...parallel import add_up, from_all
from ..mesh.domain import Domain
from .points import Points

# In reference coordinates. A curved boundary is only approximated, so a point on it may lie a little outside.
_TOUCHING, _NEAR = 1e-7, 1e-3
_ROUNDING, _BISECTIONS = 1e-3, 32  # of the layers' whole thickness
_BULGE = 0.2  # of the largest cell


def locate(domain: Domain, targets: Array, near: float = _NEAR) -> tuple[Points, Array, Array]:
    """This rank's (point, cell) pairs, the target of each, and over all ranks each target's number of cells.

    A point on a vertex or facet is paired with every cell that touches it, so no answer depends on the partition.
    """
    target, cell, reference, outside = _tried(domain, targets, np.arange(len(targets)), domain.slack)
    nearest = _nearest(domain, target, outside, len(targets))
    if len(missing := np.flatnonzero(nearest > _TOUCHING)):  # among small cells, a wide search is slow
        reach = np.ptp(domain.nodes, axis=1).max(initial=0) * 2 * _NEAR
        found, further = nearest[target] <= _TOUCHING, _tried(domain, targets, missing, reach)
        target, cell, reference, outside = (
            np.concatenate([first[found], second])
            for first, second in zip((target, cell, reference, outside), further, strict=True)
        )
        nearest = _nearest(domain, target, outside, len(targets))
    keep = (outside <= nearest[target] + _TOUCHING) & (outside <= near + _TOUCHING)
    counts = add_up(domain.comm, np.bincount(target[keep], minlength=len(targets)))
    return Points(domain, cell[keep], reference[keep, None], np.arange(keep.sum())), target[keep], counts


def onto_the_mesh(domain: Domain, targets: Array) -> Array:
    """Points at the top or bottom of layers, moved up or down to where the mesh has that surface.

    Flat facets miss a curved surface and people round its level, and how thin the cells are there must not matter.
    """
    if domain.ground is None or not len(missing := np.flatnonzero(locate(domain, targets)[2] == 0)):
        return targets
    missing = missing[domain.ground.holds(targets[missing, :-1])]
    top, bottom = domain.ground.levels(targets[missing, :-1])[[0, -1]]
    is_near = np.abs(targets[missing, -1] - (top + bottom) / 2) < (0.5 + _ROUNDING) * (top - bottom)
    missing, inside = missing[is_near], ((top + bottom) / 2)[is_near]
    moved, outside = targets.astype(float), targets[missing, -1]
    for _ in range(_BISECTIONS * bool(len(missing))):
        moved[missing, -1] = middles = (inside + outside) / 2
        is_held = locate(domain, moved[missing], near=0)[2] > 0
        inside, outside = np.where(is_held, middles, inside), np.where(is_held, outside, middles)
    moved[missing, -1] = inside
    return moved


def _tried(domain: Domain, targets: Array, chosen: Array, padding: float) -> tuple[Array, Array, Array, Array]:
    """Pairs of a target and a cell whose box holds it, with its reference coordinates and how far outside they are."""
    target, cell = _candidates(domain, targets[chosen], padding)
    reference = _pull_back(domain, cell, targets[chosen[target]])
    simplex = domain.cell_type in ("triangle", "tetrahedron")
    beyond = reference.sum(axis=1) - 1 if simplex else reference.max(axis=1) - 1
    outside = np.nan_to_num(np.maximum(np.maximum(beyond, -reference.min(axis=1)), 0), nan=np.inf)
    return chosen[target], cell, reference, outside


def _nearest(domain: Domain, target: Array, outside: Array, count: int) -> Array:
    nearest = np.full(count, np.inf)
    np.minimum.at(nearest, target, outside)
    return np.min(from_all(domain.comm, nearest), axis=0)


def _candidates(domain: Domain, targets: Array, padding: float) -> tuple[Array, Array]:
    if not len(domain.nodes) or not len(targets):
        return np.empty(0, int), np.empty(0, int)
    if domain.geometry.degree > 1:  # a curved cell bulges out of the box of its nodes
        padding = np.ptp(domain.nodes, axis=1).max() * _BULGE
    if padding not in domain.trees:
        domain.trees[padding] = dolfinx.geometry.bb_tree(domain.mesh, domain.dimension, padding=padding)
    in_3d = np.pad(targets, ((0, 0), (0, 3 - domain.dimension)))
    found = dolfinx.geometry.compute_collisions_points(domain.trees[padding], in_3d)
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

"""Quadrature on the part of a ball, or a disc, that lies in the mesh, however it compares with the cells.

Cells that the sphere cuts are taken as simplices. A simplex is a stack of smaller ones, from one face up to the
opposite corner, and the stack's part in the ball changes smoothly between the heights at which the sphere touches
a face or an edge. Gauss points between those heights, level by level, leave no cell too thin or too large.
"""

from collections.abc import Iterator
from itertools import combinations, permutations
from math import factorial

import numpy as np

from ...arrays import Array
from ..mesh.domain import Domain
from .points import CellRule, Points

_STRAIGHT_ENOUGH = 3e-3  # how far a simplex may bend, in radii
_MOST_BISECTIONS = 40
_SMALL_SIMPLEX = 0.5  # in radii: the sphere is then nearly flat across it, and few points do
_SIMPLICES_AT_ONCE = 200


def ball_rule(domain: Domain, centre: Array, radius: float, degree: int) -> Iterator[tuple[Points, Array]]:
    """This rank's points and their weights, in batches. `degree` is for the cells that lie wholly inside."""
    nodes = (domain.nodes - centre) / radius
    bulge = 0 if domain.geometry.degree == 1 else np.ptp(nodes, axis=1).max(axis=1) / 4
    inside = np.linalg.norm(nodes, axis=2).max(axis=1) <= 1
    whole = CellRule(domain, np.flatnonzero(inside), degree)
    yield whole, whole.weights
    cut = np.flatnonzero(~inside & (_box_distance(nodes) <= 1 + bulge))
    cells, corners = _straight_simplices(domain, nodes, cut)
    positions = _positions(domain, nodes, cells, corners)
    stretch = Points(domain, cells, corners.mean(axis=1, keepdims=True), np.arange(len(cells))).jacobians[:, 0]
    sizes = np.abs(np.linalg.det((corners[:, 1:] - corners[:, :1]) @ stretch)) / factorial(domain.dimension)
    small = np.ptp(positions, axis=1).max(axis=1) < _SMALL_SIMPLEX
    for members, line in ((np.flatnonzero(small), _plain_line(2)), (np.flatnonzero(~small), _line_for_roots(6))):
        for start in range(0, len(members), _SIMPLICES_AT_ONCE):
            batch = members[start : start + _SIMPLICES_AT_ONCE]
            simplex, reference, shares = _stacked_rule(positions[batch], corners[batch], line)
            points = Points(domain, cells[batch][simplex], reference[:, None], np.arange(len(simplex)))
            yield points, (shares * sizes[batch][simplex])[:, None] * points.circumference


def _box_distance(points: Array) -> Array:
    """From the origin to the bounding box of each row of points."""
    return np.linalg.norm(np.clip(0, points.min(axis=1), points.max(axis=1)), axis=1)


def _positions(domain: Domain, nodes: Array, cells: Array, reference: Array) -> Array:
    return Points(domain, cells, reference, np.arange(len(cells))).tabulate(domain.geometry) @ nodes[cells]


def _straight_simplices(domain: Domain, nodes: Array, cells: Array) -> tuple[Array, Array]:
    """The cells near the ball as simplices that hardly bend: each one's cell, and its reference corners."""
    steps, origin = np.eye(domain.dimension), np.zeros((1, domain.dimension))
    if domain.cell_type in ("triangle", "tetrahedron"):
        pattern = np.vstack([origin, steps])[None]
    else:
        pattern = np.array([np.vstack([origin, np.cumsum(order, axis=0)]) for order in permutations(steps)])
    corners, cells = np.tile(pattern, (len(cells), 1, 1)), np.repeat(cells, len(pattern))
    edges = np.array(list(combinations(range(domain.dimension + 1), 2)))
    for _ in range(0 if domain.affine else _MOST_BISECTIONS):
        positions, middles = _positions(domain, nodes, cells, corners), corners[:, edges].mean(axis=2)
        bends = np.linalg.norm(_positions(domain, nodes, cells, middles) - positions[:, edges].mean(axis=2), axis=2)
        bend = bends.max(axis=1)
        near = _box_distance(positions) <= 1 + 2 * bend
        on_sphere = np.linalg.norm(positions, axis=2).max(axis=1) + 2 * bend > 1
        split = near & on_sphere & (bend > _STRAIGHT_ENOUGH)
        if not split.any():
            return cells[near], corners[near]
        halves, rows, edge = [corners[split], corners[split]], np.arange(split.sum()), bends[split].argmax(axis=1)
        for half, end in zip(halves, edges[edge].T, strict=True):
            half[rows, end] = middles[split][rows, edge]
        corners = np.concatenate([corners[near & ~split], *halves])
        cells = np.concatenate([cells[near & ~split], cells[split], cells[split]])
    return cells, corners


def _plain_line(count: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def _line_for_roots(count: int) -> tuple[Array, Array]:
    """A rule on [0, 1] for a chord's length, which starts and ends like a square root."""
    points, weights = _plain_line(count)
    weights = weights * np.sin(np.pi * points)
    return (1 - np.cos(np.pi * points)) / 2, weights / weights.sum()


def _stacked_rule(positions: Array, corners: Array, line: tuple[Array, Array]) -> tuple[Array, Array, Array]:
    """For the unit ball: each point's simplex, its reference coordinates, and its share of the simplex."""
    simplex, shares = np.arange(len(positions)), np.ones(len(positions))
    for dimension in range(positions.shape[1] - 1, 0, -1):
        heights = _critical_heights(positions)
        lengths = np.diff(heights, axis=1)
        parent, interval = np.nonzero(lengths > 0)
        starts, lengths = heights[parent, interval], lengths[parent, interval]
        points, weights = line if dimension > 1 else _plain_line(min(len(line[0]), 3))
        height = (starts[:, None] + lengths[:, None] * points).ravel()
        weight = (lengths[:, None] * weights).ravel() * dimension * (1 - height) ** (dimension - 1)
        parent = np.repeat(parent, len(points))
        positions, corners = (_section(each[parent], height) for each in (positions, corners))
        kept = _box_distance(positions) < 1
        positions, corners = positions[kept], corners[kept]
        simplex, shares = simplex[parent][kept], (shares[parent] * weight)[kept]
    return simplex, corners[:, 0], shares


def _section(corners: Array, height: Array) -> Array:
    return corners[:, :-1] + height[:, None, None] * (corners[:, -1:] - corners[:, :-1])


def _critical_heights(positions: Array) -> Array:
    """Sorted, from 0 to 1: the lowest and highest point of the sphere in the plane of each face at the last corner."""
    apex, base = positions[:, -1], range(positions.shape[1] - 1)
    heights = [np.zeros(len(apex)), np.ones(len(apex))]
    for face in (face for count in base for face in combinations(base, count + 1)):
        # With the edges from the apex as Q R, a point apex + Q w of the plane has the height 1 − slope · w.
        q, r = np.linalg.qr(np.swapaxes(positions[:, face] - apex[:, None], 1, 2))
        slope = np.ones((len(apex), len(face)))
        for row in range(len(face)):
            known = (r[:, :row, row] * slope[:, :row]).sum(axis=1)
            slope[:, row] = (1 - known) / np.where(r[:, row, row], r[:, row, row], np.inf)
        nearest = -np.einsum("sdk,sd->sk", q, apex)
        distance = np.linalg.norm(apex + np.einsum("sdk,sk->sd", q, nearest), axis=1)
        middle = 1 - (slope * nearest).sum(axis=1)
        reach = np.sqrt(np.maximum(1 - distance**2, 0)) * np.linalg.norm(slope, axis=1)
        heights += [np.where(distance < 1, middle + side * reach, 0) for side in (-1, 1)]
    return np.sort(np.clip(np.stack(heights, axis=1), 0, 1), axis=1)

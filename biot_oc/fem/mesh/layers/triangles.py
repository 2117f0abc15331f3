"""Nearly equilateral triangles of given widths in a rectangle: split long edges, drop short ones, and smooth."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import Delaunay

from ....arrays import Array
from .spacing import Widths, graded_line

# Lengths of edges, in widths.
_TOO_LONG, _TOO_SHORT = 1.42, 0.62
_MOST_ROUNDS = 60
_SETTLED = 0.004  # the share of vertices that a round still adds or drops
_SMOOTHINGS, _LAST_SMOOTHINGS = 2, 8
_FLAT = 1e-9  # an area, over the square of the longest edge


def triangulate(size: Array, pins: Array, widths: Widths, require_room: Callable[[int], None]) -> tuple[Array, Array]:
    """The rectangle starts at the origin. Pins come first among the vertices; they may lie on its sides."""
    points = np.vstack([pins, _rim(size, pins, widths)])
    fixed = len(points)
    for _ in range(_MOST_ROUNDS):
        edges = _edges(_triangles(points))
        middles = points[edges].mean(axis=1)
        lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1) / widths(middles)
        inner = ((middles > 0) & (middles < size)).all(axis=1)
        split = _apart(edges, np.flatnonzero((lengths > _TOO_LONG) & inner), -lengths)
        dropped = edges[_apart(edges, np.flatnonzero((lengths < _TOO_SHORT) & (edges[:, 1] >= fixed)), lengths), 1]
        points = np.vstack([np.delete(points, dropped, axis=0), middles[split]])
        require_room(2 * len(points))
        points = _smoothed(points, fixed, widths, _SMOOTHINGS)
        if len(split) + len(dropped) <= _SETTLED * len(points):
            break
    points = _smoothed(points, fixed, widths, _LAST_SMOOTHINGS)
    return points, _triangles(points)


def _rim(size: Array, pins: Array, widths: Widths) -> Array:
    """Points around the rectangle, other than the pins."""
    points = set()
    for along, across in ((0, 1), (1, 0)):
        for level in (0.0, size[across]):

            def on_side(distances: Array, along: int = along, level: float = level) -> Array:
                return np.insert(distances[:, None], 1 - along, level, axis=1)

            stops = [0.0, size[along], *pins[pins[:, across] == level, along]]
            points |= set(map(tuple, on_side(graded_line(stops, lambda distances: widths(on_side(distances))))))
    return np.reshape(sorted(points - set(map(tuple, pins))), (-1, 2))


def _triangles(points: Array) -> Array:
    """With their corners in rising order. Points along a side can leave triangles of no area, which are dropped."""
    triangles = np.sort(Delaunay(points).simplices, axis=1)
    longest = np.ptp(points[triangles], axis=1).max(axis=1)
    return triangles[_areas(points[triangles]) > _FLAT * longest**2]


def _areas(corners: Array) -> Array:
    return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2


def _edges(triangles: Array) -> Array:
    count = triangles.max() + 1
    keys = np.unique(triangles[:, [0, 0, 1]].astype(np.int64) * count + triangles[:, [1, 2, 2]])
    return np.column_stack(np.divmod(keys, count))


def _apart(edges: Array, candidates: Array, ranks: Array) -> Array:
    """Candidates that share no end, those of the lowest rank first."""
    taken, chosen = set[int](), []
    ordered = candidates[np.argsort(ranks[candidates], kind="stable")]
    for edge, ends in zip(ordered.tolist(), edges[ordered].tolist(), strict=True):
        if taken.isdisjoint(ends):
            taken.update(ends)
            chosen.append(edge)
    return np.array(chosen, int)


def _smoothed(points: Array, fixed: int, widths: Widths, times: int) -> Array:
    """Each free vertex moves to the centre of its triangles, of which those that are too large pull harder."""
    for _ in range(times):
        triangles = _triangles(points)
        centres = points[triangles].mean(axis=1)
        pulls = _areas(points[triangles]) / widths(centres) ** 2
        sums = [np.bincount(triangles.ravel(), np.repeat(pulls * each, 3), len(points)) for each in (1, *centres.T)]
        moved = np.column_stack(sums[1:])[fixed:] / sums[0][fixed:, None]
        points = np.vstack([points[:fixed], moved])
    return points

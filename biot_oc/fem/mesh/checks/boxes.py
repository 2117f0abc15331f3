"""Finds the pairs of shapes that may meet, by trees of bounding boxes.

The boxes turn to fit what they hold. Round the flat cells of dipping layers, upright ones would meet most others.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....arrays import Array

_PAIRS_AT_ONCE = 8192
_UPRIGHT_BIAS = 1e-12  # keeps the box of a square or cube upright, where any axes would be principal
_ROUND_OFF = 1e-14  # of the coordinates


@dataclass(frozen=True)
class _Boxes:
    centres: Array
    axes: Array  # (box, which of its axes, coordinate)
    radii: Array  # half of its size along each of its axes


class BoxTree:
    """Box i of level k holds the shapes order[i × 2^k : (i + 1) × 2^k]. A shape is the convex hull of its points."""

    def __init__(self, points: Array) -> None:
        """For the shape (shape, point, axis)."""
        height = (len(points) - 1).bit_length()
        centres = points.mean(axis=1)
        self.order = _halving_order(centres, height)
        centres = centres[self.order]
        spokes = points[self.order] - centres[:, None]
        self.levels = [_boxes_around(centres, spokes, 2**level) for level in range(height + 1)]


def _halving_order(centres: Array, height: int) -> Array:
    """Sorts each box's shapes along the axis on which they spread most, from the root down."""
    positions = np.arange(len(centres))
    ranks = np.argsort(np.argsort(centres, axis=0, kind="stable"), axis=0)
    order = positions
    for level in range(height, 0, -1):
        starts, box = positions[:: 2**level], positions >> level
        spread = np.maximum.reduceat(centres[order], starts) - np.minimum.reduceat(centres[order], starts)
        along = ranks[order, spread.argmax(axis=1)[box]]
        order = order[np.argsort(box * len(centres) + along)]
    return order


def _boxes_around(centres: Array, spokes: Array, size: int) -> _Boxes:
    """Boxes along the principal axes of each `size` shapes, whose points are centres + spokes."""
    count, _, dimension = spokes.shape
    starts, box = np.arange(0, count, size), np.arange(count) // size
    means = np.add.reduceat(centres, starts) / np.bincount(box)[:, None]
    offsets = spokes + (centres - means[box])[:, None]
    scatter = np.add.reduceat(offsets.transpose(0, 2, 1) @ offsets, starts)
    scatter += _UPRIGHT_BIAS * np.trace(scatter, axis1=1, axis2=2)[:, None, None] * np.diag(np.arange(dimension))
    columns = np.linalg.eigh(scatter).eigenvectors
    along = (offsets @ columns[box]).reshape(-1, dimension)
    lower = np.minimum.reduceat(along, starts * spokes.shape[1])
    upper = np.maximum.reduceat(along, starts * spokes.shape[1])
    middles = means + np.einsum("bij,bj->bi", columns, (lower + upper) / 2)
    radii = (upper - lower) / 2 + _ROUND_OFF * np.abs(centres).max()
    return _Boxes(middles, np.ascontiguousarray(columns.transpose(0, 2, 1)), radii)


def close_pairs(first: BoxTree, second: BoxTree) -> Iterator[tuple[Array, Array]]:
    """Batches of indices into the two trees' shapes, among which is every pair that meets."""
    root = np.zeros(1, int)
    waiting = [(len(first.levels) - 1, len(second.levels) - 1, root, root)]
    while waiting:
        first_level, second_level, ones, others = waiting.pop()
        meet = _meet(first.levels[first_level], ones, second.levels[second_level], others)
        ones, others = ones[meet], others[meet]
        if first_level == second_level == 0:
            yield first.order[ones], second.order[others]
            continue
        if first_level > second_level:
            first_level -= 1
            ones, others = _children(ones, others, first.levels[first_level])
        else:
            second_level -= 1
            others, ones = _children(others, ones, second.levels[second_level])
        for start in range(0, len(ones), _PAIRS_AT_ONCE):
            batch = slice(start, start + _PAIRS_AT_ONCE)
            waiting.append((first_level, second_level, ones[batch], others[batch]))


def _children(parents: Array, partners: Array, level: _Boxes) -> tuple[Array, Array]:
    children = (2 * parents[:, None] + np.arange(2)).ravel()
    exists = children < len(level.centres)
    return children[exists], partners.repeat(2)[exists]


def _meet(first: _Boxes, ones: Array, second: _Boxes, others: Array) -> Array:
    """False where an axis of either box separates the two."""
    axes, other_axes = first.axes[ones], second.axes[others]
    radii, other_radii = first.radii[ones], second.radii[others]
    between = second.centres[others] - first.centres[ones]
    cosines = np.abs(axes @ other_axes.transpose(0, 2, 1))
    near = np.abs(np.einsum("pij,pj->pi", axes, between)) <= radii + np.einsum("pij,pj->pi", cosines, other_radii)
    near &= np.abs(np.einsum("pij,pj->pi", other_axes, between)) <= other_radii + np.einsum(
        "pji,pj->pi", cosines, radii
    )
    return near.all(axis=1)

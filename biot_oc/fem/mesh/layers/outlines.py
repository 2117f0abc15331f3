"""Finds a condition's outline in plan, by halving the boxes that it may cross."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ....arrays import Array
from .conditions import Condition

_FIRST_BOXES = {1: 2048, 2: 32}  # along each axis, by the plan's dimension
_MOST_HALVINGS, _MOST_BOXES = 14, 60_000
_BOXES_ACROSS = 8  # the breadth of what is picked; the halving then ends
_ZOOMS = 10
_ON_A_SIDE = 0.01  # of the extent of what is picked
_JUST_A_SIDE = 1e-5  # of a section: `x < 0.01` means its end
_CELLS_IN_A_SECTION, _CELLS_ALONG_A_SIDE = 25, 5
# Around an outline. One that is only read needs no more than vertices on it.
_FEWEST_CELLS_AROUND, _FEWEST_AROUND_IF_READ, _MOST_CELLS_AROUND = 24, 8, 1200


@dataclass(frozen=True, eq=False)
class Outline:
    condition: Condition
    corners: Array
    points: Array  # along it, far closer than `width`
    width: float  # of the cells along it
    encloses: bool  # false if it picks only a stretch of the site's side


@dataclass(frozen=True, eq=False)
class _Cover:
    """Equal boxes that hold the whole outline, each with three samples along each axis."""

    samples: Array  # (box, *3 along each axis, axis)
    inside: Array
    spacing: Array  # of the samples
    area: float  # where the condition holds, in these boxes and outside them

    def crossed(self) -> tuple[Array, Array]:
        """The pairs of neighbouring samples that the outline parts."""
        starts, ends = [], []
        for axis in range(1, self.inside.ndim):
            samples, inside = np.moveaxis(self.samples, axis, 0), np.moveaxis(self.inside, axis, 0)
            parted = inside[1:] != inside[:-1]
            starts.append(samples[:-1][parted])
            ends.append(samples[1:][parted])
        return np.concatenate(starts), np.concatenate(ends)

    @property
    def perimeter(self) -> float:
        """Of a staircase along the outline. The lines of samples on a box's sides are its neighbours' too."""
        starts, ends = self.crossed()
        return float((ends != starts).sum(axis=0) @ self.spacing[::-1] * 2 / 3)

    @property
    def is_fine_enough(self) -> bool:
        if len(self.spacing) == 1 or not self.inside.any():
            return False
        return 2 * self.spacing.max() * _BOXES_ACROSS * self.perimeter < 2 * self.area


def outline_of(condition: Condition) -> Outline | None:
    """None if the condition holds everywhere in plan, or nowhere."""
    ground, cover = condition.ground, _covered(condition)
    starts, ends = cover.crossed()
    if not len(starts):
        return None
    points = starts + condition.crossings(starts, ends)[:, None] * (ends - starts)
    if len(ground.size) == 1:
        touches_a_side = ground.distance_to_sides(cover.samples[cover.inside]).min() <= 0
        is_a_side = touches_a_side and cover.area < _JUST_A_SIDE * ground.size[0]
        return None if is_a_side else Outline(condition, points, points, cover.area / _CELLS_IN_A_SECTION, True)

    extent = np.ptp(points, axis=0).max() + cover.spacing.max()
    corners = _corners(condition, cover)
    if (ground.distance_to_sides(points) < _ON_A_SIDE * extent).all():
        return Outline(condition, corners, corners, extent / _CELLS_ALONG_A_SIDE, False)
    fewest = _FEWEST_AROUND_IF_READ if condition.only_read else _FEWEST_CELLS_AROUND
    thickness = 2 * cover.area / cover.perimeter  # of a strip
    width = max(min(thickness, cover.perimeter / fewest), cover.perimeter / _MOST_CELLS_AROUND)
    return Outline(condition, corners, points, width, True)


def _covered(condition: Condition) -> _Cover:
    """A box is kept while its margin is no further from 0 than it varies in the box."""
    ground, dimension = condition.ground, len(condition.ground.size)
    counts = np.ceil(np.round(_FIRST_BOXES[dimension] * ground.size / ground.size.max(), 6)).astype(int)
    size, settled_area = ground.size / counts, 0.0
    boxes = _lattice(*counts).reshape(-1, dimension)
    within = _lattice(*[3] * dimension) / 2
    for _ in range(_MOST_HALVINGS):
        samples = ground.origin + size * (boxes.reshape(-1, *[1] * dimension, dimension) + within)
        margins = condition.in_plan(samples)
        by_box = np.clip(margins.reshape(len(boxes), -1), -1e300, 1e300)
        kept = (np.abs(by_box).min(axis=1) <= np.ptp(by_box, axis=1)) & (np.ptp(by_box, axis=1) > 0)
        areas = size.prod() * (by_box > 0).mean(axis=1)
        settled_area += areas[~kept].sum()
        cover = _Cover(samples[kept], margins[kept] > 0, size / 2, settled_area + areas[kept].sum())
        if not 0 < kept.sum() * 2**dimension < _MOST_BOXES or cover.is_fine_enough:
            break
        boxes = (2 * boxes[kept, None] + _lattice(*[2] * dimension).reshape(-1, dimension)).reshape(-1, dimension)
        size = size / 2
    return cover


def _lattice(*counts: int) -> Array:
    return np.moveaxis(np.indices(counts), 0, -1)


def _corners(condition: Condition, cover: _Cover) -> Array:
    """The points that reach furthest along the diagonals, found by zooming in on them."""
    ground, inside = condition.ground, cover.samples[cover.inside]
    # A little askew, so that no side of a diamond lies across one.
    diagonals = np.array(list(product((1, -1), repeat=2))) * (1, 0.93)
    corners, around = inside[(inside @ diagonals.T).argmax(axis=0)], _lattice(17, 17).reshape(-1, 2) / 4 - 2
    for zoom in range(_ZOOMS):
        tried = corners[:, None] + around * cover.spacing / 4**zoom
        tried = np.clip(tried, ground.origin, ground.origin + ground.size)
        reaches = np.where(condition.in_plan(tried) > 0, np.vecdot(tried, diagonals[:, None]), -np.inf)
        corners = tried[np.arange(len(corners)), reaches.argmax(axis=1)]
    return corners

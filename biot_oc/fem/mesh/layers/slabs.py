"""The ground cut into slabs: at the layers' faces, and wherever a condition begins or ends inside a layer.

A depth is a slab's number, from 0 at the top, plus the share of its thickness that lies above.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....arrays import Array
from ....config.formulas.expression import Node
from .conditions import Condition, margin_at
from .ground import Ground
from .outlines import Outline

_COLUMNS_TRIED, _LEVELS_TRIED = 24, 1025
_CLEARANCE = 0.002  # between surfaces, as a share of their layer
_AT_A_FACE = 0.015  # of a layer: `z > -0.1` means the top, and no slab under it
_NEWTON_STEPS, _NUDGE, _FAR = 4, 1e-5, 1e5


@dataclass(frozen=True, eq=False)
class Divide:
    """A surface inside a layer, on which a comparison changes."""

    comparison: Node
    layer: int
    share: float  # of the layer, where it was found
    sense: int  # 1 if the comparison holds below it, and −1 if above

    def shares(self, ground: Ground, plan: Array, top: Array, bottom: Array) -> Array:
        """By Newton's method from its own share, or else from far above or below; they may lie beyond the layer."""

        def margins(shares: Array) -> Array:
            return self.sense * margin_at(self.comparison, ground, plan, top + shares * (bottom - top))

        shares = np.array([self.share, -_FAR, _FAR])[:, None] + np.zeros(len(plan))
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                values = margins(shares)
                shares = shares - values * _NUDGE / (margins(shares + _NUDGE) - values)
            is_found = (margins(shares - _CLEARANCE / 4) < 0) & (margins(shares + _CLEARANCE / 4) > 0)
        return np.where(is_found.any(axis=0), shares[is_found.argmax(axis=0), np.arange(len(plan))], self.share)


class Slabs:
    def __init__(self, ground: Ground, conditions: Sequence[tuple[Condition, Outline | None]]) -> None:
        self.ground, self._divides = ground, list[Divide]()
        fixed = [bool(layer.cells) for layer in ground.layers.values()]
        for condition, outline in conditions:
            for divide in _divides_of(condition, outline):
                if not fixed[divide.layer] and not any(_is_same(divide, known) for known in self._divides):
                    self._divides.append(divide)
        self.layers = np.sort([*range(len(fixed)), *(divide.layer for divide in self._divides)])  # of each slab

    def __len__(self) -> int:
        return len(self.layers)

    def levels(self, plan: Array) -> Array:
        """Of the top and of each slab's base, with the shape (surface, point)."""
        faces = self.ground.levels(plan)
        levels = [faces[0]]
        for layer, (top, bottom) in enumerate(pairwise(faces)):
            own = [divide.shares(self.ground, plan, top, bottom) for divide in self._divides if divide.layer == layer]
            above = np.zeros(len(plan))
            for index, shares in enumerate(np.sort(own, axis=0)):
                above = np.minimum(np.maximum(shares, above + _CLEARANCE), 1 - _CLEARANCE * (len(own) - index))
                levels.append(top + above * (bottom - top))
            levels.append(bottom)
        return np.array(levels)

    def depths_of(self, points: Array) -> Array:
        """Rounded, so that units leave no trace."""
        levels = self.levels(points[:, :-1])
        shares = (levels[:-1] - points[:, -1]) / (levels[:-1] - levels[1:])
        return np.round(np.clip(shares, 0, 1).sum(axis=0), 9)


def _divides_of(condition: Condition, outline: Outline | None) -> Iterator[Divide]:
    """One for each comparison, layer and sense of the change, where the whole condition changes with it."""
    if condition.surface is not None or not condition.comparisons:
        return
    ground, generator = condition.ground, np.random.default_rng(0)
    plan = ground.origin + ground.size * generator.uniform(size=(_COLUMNS_TRIED, len(ground.size)))
    if outline:  # a small place has none of those, but lies between the points on its outline
        pairs = outline.points[generator.integers(len(outline.points), size=(2, _COLUMNS_TRIED))]
        plan = np.vstack([plan, pairs.mean(axis=0), outline.corners])
    faces, shares = ground.levels(plan), np.linspace(0, 1, _LEVELS_TRIED)
    middles = (shares[1:] + shares[:-1]) / 2
    inner = np.abs(middles - 0.5) < 0.5 - _AT_A_FACE
    for layer, (top, bottom) in enumerate(pairwise(faces)):
        levels = top + shares[:, None] * (bottom - top)
        changes = np.diff(margin_at(condition.margin, ground, plan, levels) > 0, axis=0) & inner[:, None]
        for comparison in condition.comparisons:
            senses = np.diff((margin_at(comparison, ground, plan, levels) > 0).astype(int), axis=0)
            for sense in (1, -1):
                if len(found := np.nonzero(changes & (senses == sense))[0]):
                    yield Divide(comparison, layer, float(middles[found[len(found) // 2]]), sense)


def _is_same(first: Divide, second: Divide) -> bool:
    return first.layer == second.layer and abs(first.share - second.share) < _CLEARANCE

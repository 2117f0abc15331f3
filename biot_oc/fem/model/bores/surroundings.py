"""What lies around a place in plan. All wells share one of these, so that none has to go through the whole mesh."""

import numpy as np

from ....arrays import Array
from ....parallel import smallest
from ...integration.points import FacetRule
from ...mesh.domain import Domain

_UPRIGHT = 0.5  # the most that a side's normal points up or down


class Surroundings:
    def __init__(self, domain: Domain) -> None:
        self._comm, self._cells = domain.comm, _Boxes(domain.nodes)
        rule = FacetRule(domain, domain.off_axis(domain.boundary), 1)
        self._sides = _Boxes(rule.corners[np.abs(rule.normals[:, 0, -1]) < _UPRIGHT])

    def cells_within(self, position: Array, distance: float) -> Array:
        """This rank's, judged by their boxes in plan."""
        boxes = self._cells
        near = np.flatnonzero((boxes.lower[0] <= position[0] + distance) & (boxes.upper[0] >= position[0] - distance))
        return near[boxes.distances(position, near) <= distance]

    def distance_to_a_side(self, position: Array) -> float:
        return smallest(self._comm, self._sides.distances(position, slice(None)))


class _Boxes:
    def __init__(self, corners: Array) -> None:
        plan = np.ascontiguousarray(corners[..., :-1].T)
        self.lower, self.upper = plan.min(axis=1), plan.max(axis=1)

    def distances(self, position: Array, chosen: Array | slice) -> Array:
        gaps = np.maximum(self.lower[:, chosen] - position[:, None], position[:, None] - self.upper[:, chosen])
        return np.linalg.norm(np.maximum(gaps, 0), axis=0)

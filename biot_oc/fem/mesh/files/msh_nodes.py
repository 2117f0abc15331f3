"""The nodes of a .msh file, gathered over its $Nodes sections."""

import numpy as np

from ....arrays import Array
from ..element_blocks import MeshFileError


class Nodes:
    """A number that comes again at the same place is the same node. At another place it is a new one from then on."""

    def __init__(self) -> None:
        self.points = np.empty((0, 3))
        self.moved = 0  # how many numbers came again at another place
        self._tags = np.empty(0, np.int64)  # sorted
        self._indices = np.empty(0, np.int64)  # into the points, for each tag

    def add(self, tags: Array, points: Array) -> None:
        order = np.argsort(tags, kind="stable")
        tags, points = tags[order].astype(np.int64), points[order].astype(float)
        if len(repeated := tags[1:][np.diff(tags) == 0]):
            raise MeshFileError(f"$Nodes gives two nodes the same number, {repeated[0]}")
        positions, is_known = self._find(tags)
        is_new = ~is_known
        is_new[is_known] = (self.points[self._indices[positions[is_known]]] != points[is_known]).any(axis=1)
        indices = len(self.points) + np.cumsum(is_new) - 1
        self.points = np.concatenate([self.points, points[is_new]])

        is_moved = is_known & is_new
        self.moved += int(is_moved.sum())
        self._indices[positions[is_moved]] = indices[is_moved]
        all_tags = np.concatenate([self._tags, tags[~is_known]])
        order = np.argsort(all_tags, kind="stable")
        self._tags, self._indices = all_tags[order], np.concatenate([self._indices, indices[~is_known]])[order]

    def indices(self, tags: Array) -> Array:
        positions, is_known = self._find(tags)
        if not is_known.all():
            raise MeshFileError(f"an element uses node {tags[~is_known][0]}, which $Nodes does not list")
        return self._indices[positions]

    def _find(self, tags: Array) -> tuple[Array, Array]:
        """Where each tag is among the known ones, and whether it is there at all."""
        known = self._tags
        if not len(known):
            return np.zeros(tags.shape, int), np.zeros(tags.shape, bool)
        consecutive = known[-1] - known[0] == len(known) - 1
        positions = np.clip(tags - known[0] if consecutive else np.searchsorted(known, tags), 0, len(known) - 1)
        return positions, known[positions] == tags

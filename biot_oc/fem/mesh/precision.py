"""How far apart a mesh file's coordinates may be and still mean the same place."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .cells import WholeMesh

_SHARE_OF_EXTENT = 6e-7  # what a file loses that was written with six or seven digits
_DOUBLE_STEPS = 100
_SINGLE_STEPS = 1.5  # one step along each of two axes
_LAST_BITS = 0b111
_SHARE_OF_CELL = 0.02
_SHARE_OF_CELL_IN_SINGLE = 0.2  # at a northing of 5e6, single precision has steps of half a metre


@dataclass(frozen=True)
class Precision:
    origin: Array
    tolerance: Array  # along each axis
    share_of_cell: float  # a distance above this share of a cell's thickness is never round-off

    def scaled(self, points: Array) -> Array:
        """Coordinates in which the tolerance is 1."""
        return (points - self.origin) / self.tolerance

    def unscaled(self, points: Array) -> Array:
        return self.origin + points * self.tolerance

    def reach(self, thicknesses: Array) -> Array:
        """The scaled distance within which things touch cells of these scaled thicknesses."""
        return np.minimum(1, self.share_of_cell * thicknesses)


def precision_of(mesh: WholeMesh, parts: Array) -> Precision:
    origin, largest = mesh.points.min(axis=0), np.abs(mesh.points).max(axis=0)
    extent = (mesh.points.max(axis=0) - origin).max()
    tolerance = np.maximum(_SHARE_OF_EXTENT * extent, _DOUBLE_STEPS * np.spacing(largest))
    if not _has_a_part_in_single_precision(mesh, parts):
        return Precision(origin, tolerance, _SHARE_OF_CELL)
    single_step = np.spacing(largest.astype(np.float32))
    return Precision(origin, np.maximum(tolerance, _SINGLE_STEPS * single_step), _SHARE_OF_CELL_IN_SINGLE)


def _has_a_part_in_single_precision(mesh: WholeMesh, parts: Array) -> bool:
    """Round numbers fit single precision too, but only rounded ones have a fraction that reaches its last bits."""
    with np.errstate(over="ignore"):
        single = mesh.points.astype(np.float32)
    fits = (single == mesh.points).all(axis=1)
    uses_last_bits = ((single.view(np.uint32) & _LAST_BITS > 0) & (single != np.rint(single))).any(axis=1)
    misfits = np.bincount(parts, ~fits[mesh.corners].all(axis=1))
    rounded = np.bincount(parts, uses_last_bits[mesh.corners].any(axis=1))
    return bool(((misfits == 0) & (rounded > 0)).any())

"""How wide cells should be, and points along a line at such widths."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Array

_NEAREST = 12  # foci of each kind that a point looks at
_SAMPLES = 400  # of the width, from each end of a stretch
_ROUNDING_DOWN = 0.35  # of a cell


@dataclass(frozen=True, eq=False)
class Foci:
    """Points around which the width is max(least, at_focus + slope · distance)."""

    positions: Array
    at_focus: Array
    least: Array
    slope: float


class Widths:
    """The least width that any focus asks for."""

    def __init__(self, kinds: Iterable[Foci], largest: float) -> None:
        self._kinds = [(foci, KDTree(foci.positions)) for foci in kinds if len(foci.positions)]
        self._largest = largest

    def __call__(self, points: Array) -> Array:
        widths = np.full(len(points), self._largest)
        for foci, tree in self._kinds:
            distances, nearest = tree.query(points, range(1, min(_NEAREST, tree.n) + 1))
            asked = np.maximum(foci.least[nearest], foci.at_focus[nearest] + foci.slope * distances)
            widths = np.minimum(widths, asked.min(axis=1, initial=np.inf))
        return widths


def graded_line(pins: Iterable[float], width: Callable[[Array], Array], count: int | None = None) -> Array:
    """Points from the least pin to the greatest, through all of them. A `count` of cells needs just two pins."""
    pins = sorted(set(pins))
    near_an_end = np.geomspace(1e-7, 0.5, _SAMPLES)
    shares = np.unique(np.concatenate([np.linspace(0, 1, _SAMPLES), near_an_end, 1 - near_an_end]))
    points = [np.array(pins[:1])]
    for start, end in pairwise(pins):
        samples = start + (end - start) * shares
        cells = np.append(0, np.cumsum(np.diff(samples) / width((samples[1:] + samples[:-1]) / 2)))
        wanted = count or max(int(np.ceil(cells[-1] - _ROUNDING_DOWN)), 1)
        points += [np.interp(cells[-1] * np.arange(1, wanted) / wanted, cells, samples), np.array([end])]
    return np.concatenate(points)


def rounded(values: Array | float) -> Array:
    """To six digits, so that the same site in other units gets the very same mesh."""
    mantissas, exponents = np.frexp(values)
    return np.ldexp(np.round(mantissas * 2**20) / 2**20, exponents)

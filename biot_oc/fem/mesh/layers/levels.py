"""The cells over each layer's thickness: one in an aquifer, and several in clay, thinnest where it drains."""

import numpy as np

from ....arrays import Array
from .ground import Column
from .needs import Needs
from .spacing import graded_line, rounded

# In 2D and in 3D: the width at a face over the pressure's penetration, its slope, and its least share of the layer.
_GRADING = {False: (0.4, 0.4, 0.003), True: (0.4, 0.8, 0.01)}
_LEAST_CELLS = {False: 3, True: 1}
_CELLS_AT_A_SCREENS_END = {False: 12, True: 4}
_CELLS_AT_MANY_ENDS, _MOST_PINS = 2, 4
_CELLS_UNDER_A_WATER_TABLE = {False: 8, True: 3}
_CLEARANCE = 0.08  # between pinned levels, as a share of the layer


def layer_shares(needs: Needs, refinements: int) -> list[Array]:
    """For each layer, the depths of its levels as shares of its thickness, from 0 to 1."""
    shares = [_shares(needs, index) for index in range(len(needs.ground.layers))]
    pieces = 2**refinements
    return [np.interp(np.arange(pieces * (len(each) - 1) + 1) / pieces, np.arange(len(each)), each) for each in shares]


def _shares(needs: Needs, index: int) -> Array:
    layers = list(needs.ground.layers.values())
    factor, slope, thinnest = _GRADING[needs.in_3d]
    penetration = needs.penetrations[index]
    at_face = rounded(max(factor * penetration, thinnest))
    ends = _inner_shares(
        [(source.column, level) for source in needs.sources for level in (source.top, source.bottom)], index
    )

    faces = [0.0] * (index > 0 or (needs.disturbed_from_outside and needs.is_open("top")))
    faces += [1.0] * (index < len(layers) - 1 or (needs.disturbed_from_outside and needs.is_open("bottom")))
    least_cells = _LEAST_CELLS[needs.in_3d]
    if ends:
        many = needs.in_3d and len(ends) > _MOST_PINS
        least_cells = _CELLS_AT_MANY_ENDS if many else _CELLS_AT_A_SCREENS_END[needs.in_3d]
    if index == 0 and needs.has_water_table:
        least_cells = max(least_cells, _CELLS_UNDER_A_WATER_TABLE[needs.in_3d])

    def width(shares: Array) -> Array:
        distances = np.abs(shares[:, None] - faces).min(axis=1, initial=np.inf)
        return np.minimum(at_face + slope * distances, 1 / least_cells)

    if count := layers[index].cells:
        return graded_line([0, 1], width, count)
    pins = [0.0, 1.0]
    read_in_clay = _probe_shares(needs, index) if penetration < 1 else []
    for wanted in (ends, read_in_clay):
        for share in wanted if len(wanted) <= _MOST_PINS else ():
            pins += [share] * bool(np.abs(np.subtract(pins, share)).min() > _CLEARANCE)
    return graded_line(pins, width)


def _probe_shares(needs: Needs, index: int) -> list[float]:
    return _inner_shares([(needs.ground.column(point[:-1]), point[-1]) for point in needs.points], index)


def _inner_shares(levels: list[tuple[Column, float]], index: int) -> list[float]:
    """Of those levels that lie well inside a layer."""
    shares = {round((column.levels[index] - level) / column.thicknesses[index], 9) for column, level in levels}
    return sorted(share for share in shares if _CLEARANCE / 2 < share < 1 - _CLEARANCE / 2)

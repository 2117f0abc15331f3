"""Bores feel each other only through the mesh, which misses the steep drawdown within a cell of each."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import TYPE_CHECKING

from ....config.root import Config
from ....errors import Mistakes, bad_input, quoted

if TYPE_CHECKING:
    from .bore import Bore

_RESOLVED = 0.3  # cells; the mesh levels the drawdown off at about a fifth of one
_ROUND_OFF = 1e-6  # of a screen's length


def refuse_overlaps(config: Config, bores: Mapping[str, "Bore"]) -> None:
    mistakes = Mistakes()
    for name, other, distance in _side_by_side(bores):
        with mistakes.collecting():
            if distance < bores[name].radius + bores[other].radius:
                cause = f"the bore overlaps that of {quoted(other)}, {distance:g} away at the same level"
                remedy = "check their places and radii, or make them one well with the sum of their rates"
                raise bad_input(config.place_of_well(name), f"{cause}; {remedy}")
    mistakes.raise_any()


def neighbour_notes(config: Config, bores: Mapping[str, "Bore"]) -> Iterator[str]:
    """One for each well at most."""
    crowded = {
        name: other
        for name, other, distance in _side_by_side(bores)
        if distance < _RESOLVED * min(bores[name].cell_width, bores[other].cell_width)
    }
    for name, other in crowded.items():
        cause = f"the well is much less than a cell from {quoted(other)}"
        yield f"{config.place_of_well(name)}: {cause}, so each draws the other's bore down too little"


def _side_by_side(bores: Mapping[str, "Bore"]) -> Iterator[tuple[str, str, float]]:
    """The pairs whose screens share a level, the later well first, with their distance in plan."""
    round_bores = {name: bore for name, bore in bores.items() if not bore.is_trench}
    for (other, first), (name, second) in combinations(round_bores.items(), 2):
        (top, bottom), (other_top, other_bottom) = first.screen, second.screen
        shared = min(top, other_top) - max(bottom, other_bottom)
        if shared > _ROUND_OFF * (top - bottom):
            yield name, other, math.dist(first.points[0, :-1], second.points[0, :-1])

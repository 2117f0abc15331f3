"""Notes on materials and elements that are valid, but unlikely to give what was meant on this mesh."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import Formula
from ...config.formulas.sampling import describe_point, values_at
from ...config.root import Config
from ...parallel import add_up, from_all, largest
from ..integration.points import CellRule, Points
from ..mesh.domain import Domain
from ..mesh.reference import corner_points
from .materials import Materials
from .selection import Selector

_CONTRAST_IN_A_CELL = 100
_TOWARDS_CORNERS = np.linspace(0, 0.8, 33)  # not all the way, as a layer may end a little off the edge
_LOCKING_POISSON = 0.46


def material_notes(config: Config, selector: Selector, materials: Materials) -> Iterator[str]:
    """Collective."""
    yield from _jumps_in_cells(selector.domain, materials)
    if config.elements.pair == "mini":
        values = materials.at(CellRule(selector.domain, selector.domain.cells, 1))
        poisson = largest(selector.domain.comm, values.lame / (2 * (values.lame + values.mu)))
        if poisson > _LOCKING_POISSON:
            yield (
                f"{config.place('elements', 'pair')}: mini locks as nu nears 0.5, and here nu reaches {poisson:.4g}, "
                "so displacements may be far too small; use taylor-hood"
            )


def _jumps_in_cells(domain: Domain, materials: Materials) -> Iterator[str]:
    """Within a cell the higher conductivity rules, so a tight layer that shares its cells with sand leaks."""
    for zone in materials.zones:
        varying = (row[axis] for axis, row in enumerate(zone.kappa) if row[axis].varies_in_space)
        for formula in dict.fromkeys(varying):
            least, most = _extremes_in_cells(formula, domain, zone.cells)
            cut = zone.cells[most > _CONTRAST_IN_A_CELL * least]
            if count := add_up(domain.comm, len(cut)):
                yield (
                    f"{formula.place}: a change of more than {_CONTRAST_IN_A_CELL} times cuts through {count:.0f} "
                    f"cells, such as the one at {first_midpoint(domain, cut)}. They conduct like their most "
                    "permeable part, so a tight layer may have holes. Put the cells' edges on the layer's"
                )


def _extremes_in_cells(formula: Formula, domain: Domain, cells: Array) -> tuple[Array, Array]:
    """Along the lines from each cell's midpoint to its corners. A layer that crosses the cell crosses one of them."""
    corners = corner_points(domain.cell_type)
    middle = corners.mean(axis=0)
    least, most = np.full(len(cells), np.inf), np.full(len(cells), -np.inf)
    for share in _TOWARDS_CORNERS:
        points = Points(domain, cells, (middle + share * (corners - middle))[None])
        values = values_at(formula, points.coordinates, domain.comm)
        least, most = np.minimum(least, values.min(axis=1)), np.maximum(most, values.max(axis=1))
    return least, most


def first_midpoint(domain: Domain, cells: Array) -> str:
    """The same on any number of ranks."""
    first = cells[np.argsort(domain.cell_ids[cells])[:1]]
    own = [(domain.cell_ids[cell], tuple(domain.nodes[cell, : domain.corner_count].mean(axis=0))) for cell in first]
    _, midpoint = min(entry for entries in from_all(domain.comm, own) for entry in entries)
    return describe_point(np.array(midpoint))

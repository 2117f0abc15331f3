"""Joins a bore to the nodes along its screen, as Peaceman does, by conductances 2π κ ℓ / (ln(r / radius) + skin).

r is the distance at which the true pressure equals the mesh's. It is chosen to make the steady drawdown right.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....arrays import Array
from ....config.sections.wells import Well
from ....errors import PlaceOf, bad_input
from ....parallel import smallest
from ...integration.points import FacetRule
from ...integration.spaces import Space
from ...mesh.domain import Domain
from ..materials import Materials
from ..selection import Selector
from .shaft import Shaft, find_shaft, pressure_rows
from .steady import mesh_response, true_resistance

_REACH = 3  # cells
_SIDE_CLEARANCE, _LEAST_REACH = 2, 0.4  # reaches to the nearest side; cells
_PEACEMAN = 0.2  # r over the width of a square cell
_LEAST_LOGARITHM = 0.1
_NEWTON_STEPS = 4
_SLOT = 1e-2  # the logarithm of a screen that is a plane, and has no resistance of its own to speak of


@dataclass(frozen=True, eq=False)
class Bore:
    """p_bore = shares · P − resistance × rate. The same on every rank."""

    screen: tuple[float, float]
    depth: float  # of the screen's bottom, below the top of the mesh
    nodes: Array  # in global numbers
    shares: Array  # of the rate, at the nodes; they add up to 1
    links: Array  # what K gains on the nodes: the flow between them through the bore
    resistance: float
    points: Array
    point_shares: Array
    radius: float
    cell_width: float
    is_trench: bool
    note: str


def place_bore(well: Well, fluid: Space, selector: Selector, materials: Materials, place_of: PlaceOf) -> Bore:
    assert well.radius is not None
    domain, shaft, skin = fluid.domain, find_shaft(well, selector, materials, place_of), well.skin or 0.0
    points, transmissivities = shaft.quadrature()
    rows = pressure_rows(fluid, points)
    openings, rest, note = 2 * np.pi * transmissivities, 0.0, ""  # conductances, times the logarithm
    is_trench = domain.dimension == 2 and not domain.on_axis(points).all()
    if is_trench:
        openings = 2 * transmissivities / well.radius * (2 * np.pi * points[0, 0] if domain.axisymmetric else 1)
        logarithm = _SLOT + max(skin, 0)
    elif (reach := _clear_reach(shaft, domain)) >= _LEAST_REACH * shaft.cell_width:
        wanted = true_resistance(shaft, well.radius, reach) + skin / openings.sum()
        logarithm, rest = _matching(mesh_response(shaft, rows, reach, fluid, materials), openings, wanted)
    else:
        estimate = np.log(_PEACEMAN * shaft.cell_width / well.radius) + skin
        logarithm = max(estimate, _LEAST_LOGARITHM)
        rest = (estimate - logarithm) / openings.sum()
        note = "the well is within a cell of the mesh's side, so the pressure in its bore is only an estimate"
    if skin < 0 and np.log(domain.diameter / well.radius) + skin <= 0:
        raise bad_input(place_of("skin"), f"a skin of {skin:g} makes the bore as wide as the whole site")

    nodes = np.unique(rows.indices)
    values, conductances = rows[:, nodes].toarray(), openings / logarithm
    shares = conductances @ values / conductances.sum()
    links = (values - shares).T * conductances @ (values - shares)
    resistance = 1 / conductances.sum() + rest
    point_shares = conductances / conductances.sum()
    return Bore(
        shaft.screen,
        shaft.levels[-1] - shaft.screen[1],
        nodes,
        shares,
        links,
        resistance,
        points,
        point_shares,
        well.radius,
        shaft.cell_width,
        is_trench,
        note,
    )


def _clear_reach(shaft: Shaft, domain: Domain) -> float:
    """A few cells, or less if the mesh's side would be felt."""
    facets = domain.off_axis(domain.boundary)
    rule = FacetRule(domain, facets, 1)
    upright = np.abs(rule.normals[:, 0, -1]) < 0.5
    plan = rule.corners[upright][..., :-1] - shaft.position
    gaps = np.maximum(np.maximum(plan.min(axis=1), -plan.max(axis=1)), 0)
    return min(_REACH * shaft.cell_width, smallest(domain.comm, np.linalg.norm(gaps, axis=1)) / _SIDE_CLEARANCE)


def _matching(response: Array, openings: Array, wanted: float) -> tuple[float, float]:
    """The logarithm that gives a resistance, and what is left over where cells are as thin as the bore."""
    roots = np.sqrt(openings)
    scaled = roots[:, None] * response * roots

    def resistance(logarithm: float) -> float:
        return float(1 / (roots @ np.linalg.solve(scaled + logarithm * np.eye(len(roots)), roots)))

    logarithm = 1.0
    for _ in range(_NEWTON_STEPS):
        logarithm = max(logarithm + (wanted - resistance(logarithm)) * openings.sum(), _LEAST_LOGARITHM)
    return logarithm, wanted - resistance(logarithm)


def own_load(bore: Bore, fluid: Space) -> sparse.csr_array:
    """The load of a unit rate on this rank's nodes, as one row."""
    first = fluid.first_number
    own = (bore.nodes >= first) & (bore.nodes < first + fluid.size)
    return sparse.csr_array((bore.shares[own], bore.nodes[own] - first, [0, own.sum()]), (1, fluid.size))

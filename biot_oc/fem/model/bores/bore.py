"""Joins a bore to the nodes along its screen, as Peaceman does, by conductances 2π κ ℓ / (ln(r / radius) + skin).

r is the distance at which the true pressure equals the mesh's. It is chosen to make the steady drawdown right.
Where r would be less than the radius, the bore is joined around its wall instead, so its resistance is never negative.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from ....arrays import Array
from ....config.sections.wells import Well
from ....errors import PlaceOf, bad_input
from ....parallel import largest
from ...integration.locate import locate
from ...integration.points import CellRule
from ...integration.spaces import Space
from ...mesh.domain import Domain
from ..materials import Materials
from ..selection import Selector
from .shaft import Shaft, find_shaft, pressure_rows
from .steady import mesh_response, true_resistance
from .surroundings import Surroundings

_REACH = 3  # cells
_PATCH = 3  # reaches from the well; what lies beyond changes the result by under 1e-3
_SIDE_CLEARANCE, _LEAST_REACH = 2, 0.4  # reaches to the nearest side; cells
_PEACEMAN = 0.2  # r over the width of a square cell
_LEAST_LOGARITHM = 0.1
_NEWTON_STEPS = 4
_SLOT = 1e-2  # the logarithm of a screen that is a plane, and has no resistance of its own to speak of
_HOLLOW_DEGREE = 12
_FAR = 1000  # radii
_AROUND_A_WALL = 8  # points
_AT_A_SIDE = "the well is within a cell of the mesh's side, so the pressure in its bore is only an estimate"
_TOUCHING = (
    "the screen ends on ground that conducts far better than its own, so its drawdown is ill-defined: it is taken as "
    "sealed from that ground, and the least overlap would change it greatly; let it end well inside a layer"
)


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
    at_wall: bool  # whether it is joined there, with cells inside it
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Joint:
    """The bore meets the pressure in each of the rows through a conductance."""

    rows: sparse.csr_array
    conductances: Array
    resistance: float  # from their weighted mean to the bore


def place_bore(
    well: Well, fluid: Space, selector: Selector, materials: Materials, around: Surroundings, place_of: PlaceOf
) -> Bore:
    assert well.radius is not None
    domain, skin = fluid.domain, well.skin or 0.0
    shaft = find_shaft(well, selector, materials, around, place_of)
    if skin < 0 and np.log(domain.diameter / well.radius) + skin <= 0:
        raise bad_input(place_of("skin"), f"a skin of {skin:g} makes the bore as wide as the whole site")
    points, transmissivities = shaft.quadrature()
    is_trench, at_wall, notes = domain.dimension == 2 and not domain.on_axis(points).all(), False, []
    if is_trench:
        openings = 2 * transmissivities / well.radius * (2 * np.pi * points[0, 0] if domain.axisymmetric else 1)
        conductances = openings / (_SLOT + max(skin, 0))
        joint = _Joint(pressure_rows(fluid, points), conductances, 1 / conductances.sum())
    else:
        clear_reach = around.distance_to_a_side(shaft.position) / _SIDE_CLEARANCE
        join = partial(_joint, shaft, fluid, materials, around, clear_reach)
        joint = join(well.radius, skin, at_wall=False)
        at_wall = joint.resistance < max(skin, 0) / (2 * np.pi * transmissivities.sum())
        if at_wall:  # the cells are as narrow as the bore; a negative skin stands for a wider one
            joint = join(well.radius * np.exp(max(-skin, 0)), max(skin, 0), at_wall=True)
        notes += [_AT_A_SIDE] * bool(clear_reach < _LEAST_REACH * shaft.cell_width)
    notes += [_TOUCHING] * bool(shaft.touching_ends(well.radius).any())

    rows, conductances = joint.rows, joint.conductances
    nodes = np.unique(rows.indices)
    values = rows[:, nodes].toarray()
    shares = conductances @ values / conductances.sum()
    return Bore(
        screen=shaft.screen,
        depth=shaft.levels[-1] - shaft.screen[1],
        nodes=nodes,
        shares=shares,
        links=(values - shares).T * conductances @ (values - shares),
        resistance=max(joint.resistance, 0.0),
        points=points,
        point_shares=transmissivities / transmissivities.sum(),
        radius=well.radius,
        cell_width=shaft.cell_width,
        is_trench=is_trench,
        at_wall=bool(at_wall),
        notes=tuple(notes),
    )


def _joint(
    shaft: Shaft,
    fluid: Space,
    materials: Materials,
    around: Surroundings,
    clear_reach: float,
    radius: float,
    skin: float,
    at_wall: bool,
) -> _Joint:
    """Along the axis or around the wall, with the resistance that makes the steady drawdown right."""
    points, transmissivities = shaft.quadrature()
    on_wall = _on_wall(fluid.domain, points, radius) if at_wall else points[:, None]
    rows = pressure_rows(fluid, on_wall.reshape(-1, points.shape[1]))
    openings = np.repeat(2 * np.pi * transmissivities / on_wall.shape[1], on_wall.shape[1])
    width = _width_at(fluid.domain, on_wall) if at_wall else shaft.cell_width
    if clear_reach < _LEAST_REACH * width:
        estimate = skin + (0 if at_wall else np.log(_PEACEMAN * width / radius))
        return _Joint(rows, openings / max(estimate, _LEAST_LOGARITHM), estimate / openings.sum())
    reach = min(_REACH * width, clear_reach)
    wanted = true_resistance(shaft, radius, reach, filled=at_wall) + skin / openings.sum()
    if at_wall:  # a real bore is hollow, so no water passes through its ends
        hollow, filled = (true_resistance(shaft, radius, _FAR * radius, filled) for filled in (False, True))
        wanted += hollow - filled
    patch = around.cells_within(shaft.position, radius * at_wall + _PATCH * reach)
    response = mesh_response(patch, rows, reach, fluid, materials)
    logarithm, rest = _matching(response, openings, wanted)
    return _Joint(rows, openings / logarithm, logarithm / openings.sum() + rest)


def _width_at(domain: Domain, on_wall: Array) -> float:
    """Of the cells in plan; or between the points around the wall, if that is more."""
    points, _, _ = locate(domain, on_wall.reshape(-1, domain.dimension))
    spacing = np.linalg.norm(on_wall[0] - np.roll(on_wall[0], 1, axis=0), axis=1).max()
    return max(largest(domain.comm, np.ptp(points.corners[..., :-1], axis=1)), spacing)


def _on_wall(domain: Domain, on_axis: Array, radius: float) -> Array:
    """(point on the axis, point around it, axis). Any that leave the mesh stay on the axis."""
    angles = np.linspace(0, 2 * np.pi, _AROUND_A_WALL if domain.dimension == 3 else 1, endpoint=False)
    offsets = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])[:, : domain.dimension]
    points = on_axis[:, None] + radius * offsets
    _, _, holders = locate(domain, points.reshape(-1, domain.dimension))
    return np.where(holders.reshape(-1, len(angles), 1) > 0, points, on_axis[:, None])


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


def hollow_shares(bore: Bore, domain: Domain, around: Surroundings) -> tuple[Array, Array]:
    """This rank's cells that reach into the bore along its screen, and the share of each that lies in it."""
    position, (top, bottom) = bore.points[0, :-1], bore.screen
    rule = CellRule(domain, around.cells_within(position, bore.radius), _HOLLOW_DEGREE)
    plan, levels = rule.coordinates[..., :-1], rule.coordinates[..., -1]
    inside = (np.linalg.norm(plan - position, axis=-1) < bore.radius) & (levels > bottom) & (levels < top)
    return rule.cells, (inside * rule.weights).sum(axis=1) / rule.weights.sum(axis=1)


def own_load(bore: Bore, fluid: Space) -> sparse.csr_array:
    """The load of a unit rate on this rank's nodes, as one row."""
    first = fluid.first_number
    own = (bore.nodes >= first) & (bore.nodes < first + fluid.size)
    return sparse.csr_array((bore.shares[own], bore.nodes[own] - first, [0, own.sum()]), (1, fluid.size))

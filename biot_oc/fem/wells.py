"""Spreads each well's rate over its region, or over a disc or ball."""

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..config.models import Well
from ..config.root import Config
from ..config.sampling import describe_point
from ..errors import Mistakes, Place, bad_input
from ..parallel import add_up, smallest
from .integrals import Basis
from .locate import locate
from .mesh.domain import Domain
from .points import CellRule
from .selection import Selector
from .sites import Wells
from .spaces import Spaces

# A well's points on this rank, and their shares of its rate.
Spread = tuple[Array, Array]


def place_wells(config: Config, spaces: Spaces, selector: Selector) -> tuple[Wells, list[Spread]]:
    assert config.control is not None and config.control.wells is not None
    mistakes, loads, spreads, comm = Mistakes(), [], [], spaces.domain.comm
    for name, well in config.control.wells.items():
        with mistakes.collecting():
            if well.where:
                rule = CellRule(spaces.domain, selector.cells(well.where), spaces.quadrature_degree)
                load, points, weights = Basis(rule, spaces.fluid).load(1.0), rule.coordinates, rule.weights
            else:
                load, points, weights = _ball_load(well, spaces, config.place("control", "wells", name, "at"))
            size = add_up(comm, weights.sum())
            loads.append(sparse.csr_array(load[None] / size))
            spreads.append((points.reshape(-1, spaces.domain.dimension), weights.ravel() / size))
    mistakes.raise_any()
    positions = add_up(comm, np.array([shares @ points for points, shares in spreads]))
    return Wells(list(config.control.wells), positions, sparse.vstack(loads, format="csr"), comm), spreads


def _ball_load(well: Well, spaces: Spaces, place: Place) -> tuple[Array, Array, Array]:
    """The ball has a rule of its own, so it may be far smaller than a cell. What lies outside the mesh is left out."""
    domain, fluid, centre = spaces.domain, spaces.fluid, np.array(well.at)
    assert well.radius is not None
    if not locate(domain, centre[None])[2].all():
        span = f"{describe_point(domain.lower)} to {describe_point(domain.upper)}"
        raise bad_input(place, f"the well at {describe_point(centre)} is outside the mesh, which spans {span}")
    radius = min(well.radius, domain.diameter)
    offsets, weights = _unit_ball_rule(domain.dimension, radius / _cell_size_near(domain, centre, radius))
    points, index, counts = locate(domain, centre + radius * offsets, near=0.0)
    if not counts.any():  # the centre is on a curved boundary, and the mesh falls just short of it
        (points, index, counts), weights = locate(domain, centre[None]), np.ones(1)
    shares = weights[index] / counts[index]
    local = points.tabulate(fluid.element)[:, 0] * shares[:, None]
    load = np.bincount(fluid.cell_nodes[points.cells].ravel(), local.ravel(), fluid.halo.size)
    return fluid.halo.reduce(load.astype(float)), points.coordinates, shares


def _cell_size_near(domain: Domain, centre: Array, radius: float) -> float:
    lower, upper = domain.nodes.min(axis=1), domain.nodes.max(axis=1)
    near = ((lower <= centre + radius) & (upper >= centre - radius)).all(axis=1)
    return float(smallest(domain.comm, (upper - lower)[near].min(axis=1)))


def _unit_ball_rule(dimension: int, cells_across: float) -> tuple[Array, Array]:
    """A product rule in polar coordinates, with several points to a cell."""
    count = 2 * int(np.clip(np.ceil(3 * cells_across), 4, 48 if dimension == 2 else 12))
    gauss, gauss_weights = np.polynomial.legendre.leggauss(count)
    angles = (np.arange(4 * count) + 0.5) * np.pi / (2 * count)
    directions, weights = np.stack([np.cos(angles), np.sin(angles)], axis=-1), np.ones(len(angles))
    if dimension == 3:
        rings = np.sqrt(1 - gauss**2)[:, None, None] * directions[::2]
        directions = np.column_stack([rings.reshape(-1, 2), np.repeat(gauss, 2 * count)])
        weights = np.repeat(gauss_weights, 2 * count)
    radii = (gauss + 1) / 2
    offsets = radii[:, None, None] * directions
    return offsets.reshape(-1, dimension), np.outer(gauss_weights * radii ** (dimension - 1), weights).ravel()

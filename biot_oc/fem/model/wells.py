"""Spreads each well's rate over its region, or over a disc or ball."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...config.formulas.sampling import describe_point
from ...config.root import Config
from ...config.sections.control import Well
from ...errors import Mistakes, Place, bad_input
from ...parallel import add_up
from ..integration.ball import ball_rule
from ..integration.integrals import Basis
from ..integration.locate import locate
from ..integration.points import CellRule, Points
from ..integration.spaces import Space, Spaces
from .control_layout import Wells
from .selection import Selector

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
    """The load, the points and their weights. What lies outside the mesh is left out."""
    domain, fluid, centre = spaces.domain, spaces.fluid, np.array(well.at)
    assert well.radius is not None
    at_centre, _, holders = locate(domain, centre[None])
    if not holders.all():
        span = f"{describe_point(domain.lower)} to {describe_point(domain.upper)}"
        raise bad_input(place, f"the well at {describe_point(centre)} is outside the mesh, which spans {span}")
    radius = np.clip(well.radius, domain.slack, 2 * domain.diameter)
    load, points, weights = _integrate(fluid, ball_rule(domain, centre, radius, spaces.quadrature_degree))
    if not add_up(domain.comm, weights.sum()):  # the centre is on a curved boundary, and the mesh falls just short
        load, points, weights = _integrate(fluid, [(at_centre, np.ones((len(at_centre.cells), 1)))])
    return load, points, weights


def _integrate(fluid: Space, batches: Iterable[tuple[Points, Array]]) -> tuple[Array, Array, Array]:
    load, coordinates, all_weights = np.zeros(fluid.halo.size), [], []
    for points, weights in batches:
        local = (weights[:, None] @ points.tabulate(fluid.element))[:, 0]
        load += np.bincount(fluid.cell_nodes[points.cells].ravel(), local.ravel(), fluid.halo.size)
        coordinates.append(points.coordinates.reshape(-1, fluid.domain.dimension))
        all_weights.append(weights.ravel())
    return fluid.halo.reduce(load), np.concatenate(coordinates), np.concatenate(all_weights)

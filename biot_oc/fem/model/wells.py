"""Spreads each well's rate over its region, over a disc or ball, or along its screen."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...config.formulas.expression import Formula
from ...config.formulas.sampling import Sampled, describe_point, time_series
from ...config.replay import planned_means
from ...config.root import Config
from ...config.sections.wells import Well
from ...config.time_grid import TimeGrid
from ...errors import Mistakes, Place, PlaceOf, bad_input
from ...parallel import Comm, add_up
from ..integration.ball import ball_rule
from ..integration.integrals import mean_schedule
from ..integration.locate import locate, onto_the_mesh
from ..integration.points import CellRule, Points
from ..integration.spaces import Space, Spaces
from ..mesh.domain import Domain
from .bores.neighbours import refuse_overlaps
from .bores.surroundings import Surroundings
from .materials import Materials
from .selection import Selector

if TYPE_CHECKING:
    from .bores.bore import Bore


@dataclass(frozen=True, eq=False)
class PlacedWell:
    """Arrays hold this rank's part."""

    position: Array
    load: sparse.csr_array  # one row: the pressure load of a unit rate
    points: Array
    shares: Array  # of the rate, at each of the points
    bore: "Bore | None" = None

    def step_means(self, formula: Formula, times: Array, domain: Domain) -> Array:
        """What varies in space counts with its mean over the well."""
        if not formula.varies_in_space:
            return time_series(formula, times)
        data = Sampled(formula, self.points, mean_schedule(formula, domain, times), domain.comm)
        return add_up(domain.comm, np.array([self.shares @ data.mean(step) for step in range(len(times) - 1)]))


class Wells:
    def __init__(self, by_name: Mapping[str, PlacedWell], comm: Comm) -> None:
        self.by_name, self._comm = by_name, comm
        self.names = list(by_name)
        self.positions = np.array([well.position for well in by_name.values()])
        self.loads = sparse.vstack([well.load for well in by_name.values()], format="csr")

    def spread(self, rates: Array) -> Array:
        return rates @ self.loads

    def means(self, pressures: Array) -> Array:
        return add_up(self._comm, (self.loads @ pressures.T).T)


@dataclass(frozen=True, eq=False)
class GivenWells:
    wells: Wells
    rates: Array  # (step, well)


def given_wells(config: Config, grid: TimeGrid, wells: Wells, domain: Domain) -> GivenWells:
    rates = [
        wells.by_name[name].step_means(well.rate, grid.times, domain) if well.rate else planned_means(config, name)
        for name, well in config.loads.wells.items()
    ]
    return GivenWells(wells, np.transpose(rates))


def place_wells(
    config: Config, spaces: Spaces, selector: Selector, materials: Materials | None
) -> dict[str, PlacedWell] | None:
    """Controlled and given. None if a bore needs the materials, and they have mistakes."""
    if materials is None and any(well.screen for well in config.wells.values()):
        return None
    mistakes, placed, around = Mistakes(), {}, None
    for name, well in config.wells.items():
        place_of = partial(config.place_of_well, name)
        with mistakes.collecting():
            if well.screen and materials:
                around = around or Surroundings(spaces.domain)
                placed[name] = _place_screen(well, spaces.fluid, selector, materials, around, place_of)
            else:
                placed[name] = _place(well, spaces, selector, place_of("at"))
    mistakes.raise_any()
    refuse_overlaps(config, {name: well.bore for name, well in placed.items() if well.bore})
    return placed


def _place_screen(
    well: Well, fluid: Space, selector: Selector, materials: Materials, around: Surroundings, place_of: PlaceOf
) -> PlacedWell:
    from .bores.bore import hollow_shares, own_load, place_bore  # parts of SciPy that are slow to import

    bore = place_bore(well, fluid, selector, materials, around, place_of)
    if bore.at_wall:
        materials.hollow_out(*hollow_shares(bore, fluid.domain, around))
    own = slice(None if fluid.domain.comm.rank == 0 else 0)
    position = np.append(bore.points[0, :-1], np.mean(bore.screen))
    return PlacedWell(position, own_load(bore, fluid), bore.points[own], bore.point_shares[own], bore)


def _place(well: Well, spaces: Spaces, selector: Selector, place: Place) -> PlacedWell:
    domain = spaces.domain
    if well.where:
        rule = CellRule(domain, selector.cells(well.where), spaces.quadrature_degree)
        load, points, weights = _integrate(spaces.fluid, [(rule, rule.weights)])
    else:
        load, points, weights = _ball_load(well, spaces, place)
    size = add_up(domain.comm, weights.sum())
    shares = weights / size
    return PlacedWell(add_up(domain.comm, shares @ points), sparse.csr_array(load[None] / size), points, shares)


def _ball_load(well: Well, spaces: Spaces, place: Place) -> tuple[Array, Array, Array]:
    """The load, the points and their weights. What lies outside the mesh is left out."""
    domain, fluid = spaces.domain, spaces.fluid
    (centre,) = onto_the_mesh(domain, np.array([well.at]))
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

"""The quantities that a config can name. Each is one small definition."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...config.root import Config
from ...config.sections.limits import OF_RATES, Measure
from ...config.time_grid import TimeGrid
from ...errors import PlaceOf
from ..integration.integrals import Basis
from ..integration.points import FacetRule
from ..integration.spaces import Component, Spaces
from .boundary import BoundaryData, common_facets
from .control import ControlData
from .loads import LoadSum
from .materials import Materials
from .observe import Pick
from .probes import Located
from .quantities import CellFunctionals, Functionals, Quantity, Term, at_ends, from_steps, on_steps, rate_of_change
from .selection import Selector
from .stress_places import at_faces, at_midpoints, numbered
from .system import System
from .wells import GivenWells, PlacedWell


@dataclass(frozen=True, eq=False)
class Measures:
    """Makes the quantities of one discrete problem. Every call is collective."""

    config: Config
    grid: TimeGrid
    spaces: Spaces
    selector: Selector
    materials: Materials
    system: System
    boundary: BoundaryData
    sinks: LoadSum  # all that are given
    inner_sinks: LoadSum  # of those, all but the boundary's and the wells'
    control: ControlData | None
    given: GivenWells | None
    wells: Mapping[str, PlacedWell]

    def quantity(self, measure: Measure, place_of: PlaceOf) -> Quantity:
        if measure.of in OF_RATES:
            return self.pumping(self.config.wells_named(measure), cumulative=measure.of == "volume")
        if measure.of == "outflow":
            assert measure.boundary is not None
            return self.outflow(self.selector.facets(measure.boundary))
        if measure.wells:
            return self.in_bores(measure.of, self.config.wells_named(measure))
        pick, factor, unit = self._field_of(measure.of)
        if measure.points:
            positions, functionals = self._at_points(measure, pick, factor, place_of)
        elif pick[0] in ("p", "u"):
            positions, functionals = self._at_nodes(measure, pick, factor)
        else:
            positions, functionals = self._in_cells(measure, pick)
        return Quantity(measure.of, unit, positions, (at_ends(functionals, self.grid.steps),))

    def _field_of(self, name: str) -> tuple[Pick, float, str]:
        """A quantity is one component of a field, times a factor, and has a unit."""
        dimension = self.spaces.domain.dimension
        if name == "p":
            return ("p", ()), 1.0, "pressure"
        if name == "drawdown":
            return ("p", ()), -1 / self.config.water_weight, "length"
        if name == "subsidence":
            return ("u", (dimension - 1,)), -1.0, "length"
        field, _, axes = name.rpartition("_")
        if axes == "zz" and dimension == 2:
            return (name, ()), 1.0, "pressure"
        return (field, tuple(map("xyz".index, axes))), 1.0, "length" if field == "u" else "pressure"

    def _at_points(self, measure: Measure, pick: Pick, factor: float, place_of: PlaceOf) -> tuple[Array, Functionals]:
        positions, place = np.array(measure.points), place_of("between" if measure.between else "at")
        (rows,) = Located(self.spaces, positions, [place] * len(positions), "point").rows([pick], self.materials)
        if measure.between:
            positions, rows = positions.mean(axis=0, keepdims=True), rows[[1]] - rows[[0]]
        return positions, CellFunctionals(factor * rows, self.spaces)

    def _at_nodes(self, measure: Measure, pick: Pick, factor: float) -> tuple[Array, Functionals]:
        component: Component = self.spaces.p if pick[0] == "p" else self.spaces.u[pick[1][0]]
        space = component.space
        if measure.boundary:
            nodes = space.nodes_on(self.selector.facets(measure.boundary))
        else:
            nodes = space.owned_among(space.cell_nodes[self.selector.cells(measure.where)])
        positions, places = numbered(self.spaces.domain, space.coordinates[nodes])
        unknowns = np.arange(self.spaces.size)[component.part][nodes]
        rows = sparse.csr_array((np.full(len(nodes), factor), (places, unknowns)), (len(positions), self.spaces.size))
        return positions, Functionals(rows, self.system.comm)

    def _in_cells(self, measure: Measure, pick: Pick) -> tuple[Array, Functionals]:
        cells = self.selector.cells(measure.where)
        parts = [at_midpoints(self.spaces, self.materials, cells, pick)]
        if self.spaces.domain.ground:
            parts += at_faces(self.spaces, self.materials, cells, pick)
        positions, rows = zip(*parts, strict=True)
        return np.vstack(positions), CellFunctionals(sparse.vstack(rows, format="csr"), self.spaces)

    def in_bores(self, name: str, wells: tuple[str, ...]) -> Quantity:
        """The pressure or the drawdown at each step's end, while the well still pumps at that step's rate."""
        _, factor, unit = self._field_of(name)
        placed, steps = [self.wells[well] for well in wells], self.grid.steps
        means = sparse.vstack([well.load for well in placed])
        rows = sparse.hstack([sparse.csr_array((len(wells), self.spaces.split)), factor * means], format="csr")
        losses = -factor * np.array([[well.bore.resistance if well.bore else 0] for well in placed])
        terms, given = [at_ends(Functionals(rows, self.system.comm), steps)], np.zeros((steps, len(wells)))

        def by_rate(names: list[str]) -> Array:
            return losses * (np.array(wells, object)[:, None] == np.array(names, object))

        if self.control and self.control.wells:
            terms.append(on_steps("control", Functionals(by_rate(self.control.wells.names)), np.ones(steps)))
        if self.given:
            given = self.given.rates @ by_rate(self.given.wells.names).T
        positions = np.array([well.position for well in placed])
        return Quantity(name, unit, positions, tuple(terms), from_steps(given), wells=wells)

    def pumping(self, names: tuple[str, ...], cumulative: bool) -> Quantity:
        """The rate, or the volume, of the named wells. With no names, that of a distributed control."""
        factors = self.grid.sizes if cumulative else np.ones(self.grid.steps)
        terms, given = [], np.zeros(self.grid.steps)
        if self.control and (wells := self.control.wells):
            terms.append(on_steps("control", Functionals(np.isin(wells.names, names)[None].astype(float)), factors))
        elif self.control and not names:
            everywhere = np.ones((1, self.spaces.fluid.size))
            terms.append(on_steps("control", Functionals(everywhere, self.system.comm), factors))
        if self.given:
            given = factors * (self.given.rates @ np.isin(self.given.wells.names, names))
        name, unit = ("volume", "volume") if cumulative else ("rate", "volume / time")
        return Quantity(name, unit, self._nowhere, tuple(terms), from_steps(given[:, None]), cumulative)

    def outflow(self, facets: Array) -> Quantity:
        """What leaks, what a flux takes, and at fixed pressures the residual of the fluid's rows."""
        spaces, system, fluid = self.spaces, self.system, self.spaces.p.part
        ones, shares, flows = np.zeros((3, spaces.size))
        ones[fluid], shares[fluid] = 1, self.drained_shares(facets)
        natural = self.boundary.natural_part(facets)
        flows[fluid] = -(system.K @ shares[fluid])
        for rule, conductance in natural.leaks:
            flows[fluid] += Basis(rule, spaces.fluid).load(conductance)
        terms = [
            on_steps("means", Functionals(flows[None], system.comm), np.ones(self.grid.steps)),
            self._storage_term(-shares[fluid]),
            *self._control_terms(-shares[fluid]),
        ]
        given = natural.sinks.series(ones) - self.sinks.series(shares)
        return Quantity("outflow", "volume / time", self._nowhere, tuple(terms), from_steps(given[:, None]))

    def storage(self) -> Quantity:
        """The rate at which the ground, and a water table, take up water."""
        return Quantity(
            "storage", "volume / time", self._nowhere, (self._storage_term(np.ones(self.spaces.fluid.size)),)
        )

    def sink(self) -> Quantity:
        rates = self.inner_sinks.series(np.ones(self.spaces.size))
        return Quantity("sink", "volume / time", self._nowhere, (), from_steps(rates[:, None]))

    def drained_shares(self, facets: Array) -> Array:
        """For each pressure node, the share of the drained area around it that lies in the facets."""
        fluid, drained = self.spaces.fluid, self.boundary.drained

        def areas_around(part: Array) -> Array:
            nodes, areas = fluid.facet_nodes(part), FacetRule(fluid.domain, part, 2).weights.sum(axis=1)
            sums = np.bincount(nodes.ravel(), np.repeat(areas, nodes.shape[1]), fluid.halo.size)
            return fluid.halo.reduce(sums.astype(float))

        inside, whole = areas_around(common_facets(drained, facets)), areas_around(drained)
        return np.divide(inside, whole, out=np.zeros(fluid.size), where=whole > 0)

    def _storage_term(self, weights: Array) -> Term:
        """The rate at which the fluid content grows, summed over the pressure's nodes with these weights."""
        row = np.concatenate([-self.system.B.transposed_times(weights), self.system.S @ weights])
        return rate_of_change(Functionals(row[None], self.system.comm), self.grid.sizes)

    def _control_terms(self, weights: Array) -> list[Term]:
        """The control's sink, summed over the pressure's nodes with these weights."""
        if self.control is None:
            return []
        wells = self.control.wells
        row = wells.means(weights[None]) if wells else weights[None]
        return [on_steps("control", Functionals(row, self.control.layout.comm), np.ones(self.grid.steps))]

    @property
    def _nowhere(self) -> Array:
        return np.full((1, self.spaces.domain.dimension), np.nan)

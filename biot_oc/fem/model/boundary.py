"""Boundary conditions: fixed values, tractions, fluxes and leakage."""

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import NOTHING, Formula
from ...config.formulas.sampling import Sampled, first_point, values_at
from ...config.formulas.schedule import instants, step_ends
from ...config.root import Config
from ...config.sections.boundary import FluidBoundary, Leakage, SolidBoundary
from ...config.time_grid import TimeGrid
from ...errors import Mistakes, bad_input
from ...parallel import anywhere, together
from ..integration.points import FacetRule
from ..integration.spaces import Component, Spaces
from .loads import LoadSum
from .selection import Selector

if TYPE_CHECKING:
    from ..manufactured.exact import ExactSolution

_LEAST_UPWARD = 1e-6
_FACET_DIGITS = np.array([6, 1])  # no cell has more than six facets


class BoundaryData:
    """Of two fixed values the later wins; tractions and fluxes add."""

    def __init__(
        self, config: Config, grid: TimeGrid, spaces: Spaces, selector: Selector, exact: "ExactSolution | None"
    ) -> None:
        boundary, self._water_weight = config.boundary, config.water_weight
        self.water_tables: list[tuple[FacetRule, Array]] = []  # with what each stores, for each unit of pressure
        self._spaces, self._grid, self._exact = spaces, grid, exact
        self.forces = LoadSum(spaces, grid, averaged=False)
        self.sinks = LoadSum(spaces, grid, averaged=True)
        self.leaks: list[tuple[FacetRule, Array]] = []
        self.fluid_entries: list[tuple[FluidBoundary, Array]] = []
        self._values: list[tuple[Array, Sampled]] = []
        mistakes = Mistakes()
        for solid in boundary.solid:
            with mistakes.collecting():
                self._add_solid(solid, _off_axis(solid, selector))
        for fluid in boundary.fluid:
            with mistakes.collecting():
                facets = _off_axis(fluid, selector)
                self._add_fluid(fluid, facets)
                if fluid.specific_yield:
                    self._add_water_table(fluid.specific_yield, facets)
        mistakes.raise_any()
        if spaces.domain.axisymmetric:
            self._fix_nodes(spaces.u[0], np.flatnonzero(spaces.domain.on_axis(spaces.solid.coordinates)), NOTHING)
        self.fixed = np.unique(np.concatenate([np.empty(0, int), *(indices for indices, _ in self._values)]))
        self.homogeneous = all(values.formula.is_zero for _, values in self._values)
        self._values = [(np.searchsorted(self.fixed, indices), values) for indices, values in self._values]

    def fixed_values(self, instant: int) -> Array:
        """In the order of `fixed`. Instants are counted as for the forces, and the first has no fixed values."""
        result = np.zeros(len(self.fixed))
        for positions, values in self._values:
            result[positions] = values.mean(instant - 1)
        return result

    @property
    def drained(self) -> Array:
        """The facets on which the pressure is fixed."""
        facets = [facets for entry, facets in self.fluid_entries if entry.pressure]
        return np.unique(np.concatenate([np.empty((0, 2), int), *facets]), axis=0)

    def natural_part(self, facets: Array) -> "BoundaryData":
        """The fluxes and leaks on some facets, and nothing else."""
        part = copy.copy(self)
        part.sinks, part.leaks, part.fluid_entries = LoadSum(self._spaces, self._grid, averaged=True), [], []
        for entry, own_facets in self.fluid_entries:
            if not entry.pressure:
                part._add_fluid(entry, common_facets(own_facets, facets))
        return part

    @property
    def _solution(self) -> "ExactSolution":
        assert self._exact is not None, "the config refuses the word `exact` without that section"
        return self._exact

    def _rule(self, facets: Array) -> FacetRule:
        return FacetRule(self._spaces.domain, facets, self._spaces.quadrature_degree)

    def _fix(self, component: Component, facets: Array, formula: Formula) -> None:
        self._fix_nodes(component, component.space.nodes_on(facets), formula)

    def _fix_nodes(self, component: Component, nodes: Array, formula: Formula) -> None:
        schedule = instants(step_ends(self._grid.instants, formula.tree).times[1:])
        values = Sampled(formula, component.space.coordinates[nodes], schedule, self._spaces.domain.comm)
        values.require_finite()
        self._values.append((np.arange(self._spaces.size)[component.part][nodes], values))

    def _add_solid(self, entry: SolidBoundary, facets: Array) -> None:
        rule = self._rule(facets)
        for axis, value in enumerate(entry.displacement or ()):
            if value != "free":
                self._fix(
                    self._spaces.u[axis], facets, value if isinstance(value, Formula) else self._solution.spec.u[axis]
                )
        for axis, value in enumerate(entry.traction or ()):
            if isinstance(value, Formula):
                self.forces.add(self._spaces.u[axis], rule, value)
            else:
                self._solution.add_traction(self.forces, facets, axis)
        if isinstance(entry.normal_load, Formula):
            for axis, component in enumerate(self._spaces.u):
                self.forces.add(component, rule, entry.normal_load, -rule.normals[..., axis])
        elif entry.normal_load:
            self._solution.add_normal_load(self.forces, facets)

    def _add_fluid(self, entry: FluidBoundary, facets: Array) -> None:
        self.fluid_entries.append((entry, facets))
        if entry.pressure:
            self._fix(
                self._spaces.p, facets, entry.pressure if isinstance(entry.pressure, Formula) else self._solution.spec.p
            )
        elif entry.leakage:
            self._add_leakage(entry.leakage, facets)
        elif isinstance(entry.flux, Formula):
            self.sinks.add(self._spaces.p, self._rule(facets), entry.flux)
        elif entry.flux:
            self._solution.add_flux(self.sinks, facets)

    def _coefficient(self, formula: Formula, rule: FacetRule, valid: Callable[[Array], Array], range_: str) -> Array:
        with together(self._spaces.domain.comm):
            for points in (rule.corners, rule.coordinates):
                values = values_at(formula, points)
                if (bad := ~valid(values)).any():
                    raise bad_input(formula.place, f"{range_}, but is {values[bad][0]:g} at {first_point(points, bad)}")
        return values

    def _add_water_table(self, specific_yield: Formula, facets: Array) -> None:
        """It rises and falls, so only the area that is seen from above counts."""
        rule = self._rule(facets)
        share = self._coefficient(specific_yield, rule, lambda v: (v >= 0) & (v <= 1), "must lie between 0 and 1")
        facing_up = np.maximum(rule.normals[..., -1], 0)
        if not anywhere(self._spaces.domain.comm, facing_up > _LEAST_UPWARD):
            raise bad_input(specific_yield.place, "a water table lies on top, and none of these facets faces up")
        self.water_tables.append((rule, share * facing_up / self._water_weight))

    def _add_leakage(self, leakage: Leakage, facets: Array) -> None:
        rule = self._rule(facets)
        if leakage.resistance:
            resistance = self._coefficient(leakage.resistance, rule, lambda v: v > 0, "must be greater than 0")
            conductance = 1 / (self._water_weight * resistance)
        else:
            assert leakage.conductance is not None
            conductance = self._coefficient(leakage.conductance, rule, _not_negative, "must not be negative")
        self.leaks.append((rule, conductance))
        if isinstance(leakage.pressure, Formula):
            self.sinks.add(self._spaces.p, rule, leakage.pressure, -conductance)
        else:  # the outer pressure at which the exact flux leaks
            self.sinks.add(self._spaces.p, rule, self._solution.spec.p, -conductance)
            self._solution.add_flux(self.sinks, facets)


def _not_negative(values: Array) -> Array:
    return values >= -1e-12 * np.abs(values).max(initial=0)


def common_facets(first: Array, second: Array) -> Array:
    """Of two sets of rows (cell, facet of that cell)."""
    return first[np.isin(first @ _FACET_DIGITS, second @ _FACET_DIGITS)]


def other_facets(first: Array, second: Array) -> Array:
    """Those of the first set that are not in the second."""
    return first[~np.isin(first @ _FACET_DIGITS, second @ _FACET_DIGITS)]


def _off_axis(entry: SolidBoundary | FluidBoundary, selector: Selector) -> Array:
    """An entry's facets. An axis is no boundary, so an entry for it alone may only say what holds there anyway."""
    facets = selector.domain.off_axis(selector.facets(entry.where))
    if isinstance(entry, FluidBoundary):
        given = [entry.flux if entry.flux else "a pressure"]
    else:
        radial, *others = entry.displacement or ["free"]
        given = [radial, *(value if value in ("free", "exact") else "a support" for value in others)]
        given += [*(entry.traction or ()), entry.normal_load or NOTHING]
    harmless = all(value.is_zero if isinstance(value, Formula) else value in ("free", "exact") for value in given)
    if not harmless and not anywhere(selector.domain.comm, len(facets)):
        cause = "this picks only the axis, a line that has no area to hold, load or drain"
        raise bad_input(entry.where[0].place, f"{cause}; start the mesh at a radius above 0, or use a well")
    return facets

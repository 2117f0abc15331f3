"""Boundary conditions: fixed values, tractions, fluxes and leakage."""

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import Formula
from ...config.formulas.sampling import Sampled, first_point, values_at
from ...config.formulas.schedule import instants, step_ends
from ...config.sections.boundary import Boundary, FluidBoundary, Leakage, SolidBoundary
from ...config.time_grid import TimeGrid
from ...errors import Mistakes, bad_input
from ...parallel import together
from ..integration.points import FacetRule
from ..integration.spaces import Component, Spaces
from .loads import LoadSum
from .selection import Selector

if TYPE_CHECKING:
    from ..manufactured.exact import ExactSolution


class BoundaryData:
    """Of two fixed values the later wins; tractions and fluxes add."""

    def __init__(
        self, boundary: Boundary, grid: TimeGrid, spaces: Spaces, selector: Selector, exact: "ExactSolution | None"
    ) -> None:
        self._spaces, self._grid, self._exact = spaces, grid, exact
        self.forces = LoadSum(spaces, grid, averaged=False)
        self.sinks = LoadSum(spaces, grid, averaged=True)
        self.leaks: list[tuple[FacetRule, Array]] = []
        self._values: list[tuple[Array, Sampled]] = []
        mistakes = Mistakes()
        for solid in boundary.solid:
            with mistakes.collecting():
                self._add_solid(solid, selector.facets(solid.where))
        for fluid in boundary.fluid:
            with mistakes.collecting():
                self._add_fluid(fluid, selector.facets(fluid.where))
        mistakes.raise_any()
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
    def _solution(self) -> "ExactSolution":
        assert self._exact is not None, "the config refuses the word `exact` without that section"
        return self._exact

    def _rule(self, facets: Array) -> FacetRule:
        return FacetRule(self._spaces.domain, facets, self._spaces.quadrature_degree)

    def _fix(self, component: Component, facets: Array, formula: Formula) -> None:
        nodes = component.space.nodes_on(facets)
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
        if entry.pressure:
            self._fix(
                self._spaces.p, facets, entry.pressure if isinstance(entry.pressure, Formula) else self._solution.spec.p
            )
        elif entry.leakage:
            self._add_leakage(entry.leakage, facets)
        elif isinstance(entry.flux, Formula):
            self.sinks.add(self._spaces.p, self._rule(facets), entry.flux)
        else:
            self._solution.add_flux(self.sinks, facets)

    def _add_leakage(self, leakage: Leakage, facets: Array) -> None:
        rule = self._rule(facets)
        with together(self._spaces.domain.comm):
            for points in (rule.corners, rule.coordinates):
                conductance = values_at(leakage.conductance, points)
                if (negative := conductance < -1e-12 * np.abs(conductance).max(initial=0)).any():
                    cause = (
                        f"must not be negative, but is {conductance[negative][0]:g} at {first_point(points, negative)}"
                    )
                    raise bad_input(leakage.conductance.place, cause)
        self.leaks.append((rule, conductance))
        if isinstance(leakage.pressure, Formula):
            self.sinks.add(self._spaces.p, rule, leakage.pressure, -conductance)
        else:  # the outer pressure at which the exact flux leaks
            self.sinks.add(self._spaces.p, rule, self._solution.spec.p, -conductance)
            self._solution.add_flux(self.sinks, facets)

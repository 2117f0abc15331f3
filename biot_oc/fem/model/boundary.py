"""Boundary conditions: fixed values, tractions, fluxes and leakage."""

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import Formula
from ...config.formulas.sampling import Sampled, first_point, values_at
from ...config.formulas.schedule import instants, step_ends
from ...config.root import Config
from ...config.sections.boundary import FluidBoundary, Leakage, SolidBoundary
from ...errors import Mistakes, bad_input
from ...parallel import largest, together
from ...progress import Listener, Notice
from ..integration.points import FacetRule
from ..integration.spaces import Component, Spaces
from .loads import LoadSum
from .selection import Selector

if TYPE_CHECKING:
    from ..manufactured.exact import ExactSolution


class BoundaryData:
    """Of two fixed values the later wins; tractions and fluxes add."""

    def __init__(self, config: Config, spaces: Spaces, selector: Selector, exact: "ExactSolution | None") -> None:
        self._spaces, self._exact, self._times = spaces, exact, config.time.nodes()
        self.forces, self.sinks = LoadSum(spaces, self._times, False), LoadSum(spaces, self._times, True)
        self.leaks: list[tuple[FacetRule, Array]] = []
        self._values: list[tuple[Array, Sampled]] = []
        mistakes = Mistakes()
        for solid in config.boundary.solid:
            with mistakes.collecting():
                self._add_solid(solid, selector.facets(solid.where))
        for fluid in config.boundary.fluid:
            with mistakes.collecting():
                self._add_fluid(fluid, selector.facets(fluid.where))
        mistakes.raise_any()
        self.fixed = np.unique(np.concatenate([np.empty(0, int), *(indices for indices, _ in self._values)]))
        self.homogeneous = all(values.formula.is_zero for _, values in self._values)
        self._values = [(np.searchsorted(self.fixed, indices), values) for indices, values in self._values]

    def fixed_values(self, step: int) -> Array:
        """At the end of a step, in the order of `fixed`."""
        result = np.zeros(len(self.fixed))
        for positions, values in self._values:
            result[positions] = values.mean(step)
        return result

    @property
    def _solution(self) -> "ExactSolution":
        assert self._exact is not None, "the config refuses the word `exact` without that section"
        return self._exact

    def _rule(self, facets: Array) -> FacetRule:
        return FacetRule(self._spaces.domain, facets, self._spaces.quadrature_degree)

    def _fix(self, component: Component, facets: Array, formula: Formula) -> None:
        nodes = component.space.nodes_on(facets)
        schedule = instants(step_ends(self._times, formula.tree).times[1:])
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

    def compare_with_exact(self, config: Config, listener: Listener) -> None:
        """Tells the user if the exact state does not meet these conditions, since no error would then converge."""
        spaces, exact, comm = self._spaces, self._solution, self._spaces.domain.comm
        forces, sinks = LoadSum(spaces, self._times, False), LoadSum(spaces, self._times, True)
        exact.add_surface_loads(forces, sinks, spaces.domain.boundary)
        for rule, conductance in self.leaks:
            sinks.add(spaces.p, rule, exact.spec.p, -conductance)
        steps = sorted({0, config.time.steps // 3, config.time.steps - 1})
        states = np.array([spaces.interpolate(exact.state, self._times[step + 1]) for step in steps])
        loads = np.array([forces[step + 1] + sinks[step] for step in steps])
        load_gap = loads - [self.forces[step + 1] + self.sinks[step] for step in steps]
        value_gap = np.zeros_like(states)
        value_gap[:, self.fixed] = states[:, self.fixed] - [self.fixed_values(step) for step in steps]
        load_gap[:, self.fixed] = 0
        value_sizes, load_sizes = exact.state_sizes()
        for index, (name, part) in enumerate((("solid", slice(0, spaces.split)), ("fluid", spaces.p.part))):
            gaps = [largest(comm, np.abs(gap[:, part])) for gap in (value_gap, load_gap)]
            if gaps[0] > 1e-7 * value_sizes[index] or gaps[1] > 1e-9 * load_sizes[index]:
                cause = (
                    "the exact solution does not meet these conditions, so errors will not fall; use the word `exact`"
                )
                listener(Notice(f"{config.place('boundary', name)}: {cause}"))

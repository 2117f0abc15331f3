"""The misfit Σ weight / 2 ∫∫ |y − target|², and its derivative."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import NOTHING, Formula
from ...config.sections.objective import Objective, Tracking
from ...config.time_grid import TimeGrid
from ...errors import Mistakes, bad_input
from ...parallel import add_up, anywhere
from ..integration.integrals import Basis, Distance, sample
from ..integration.points import CellRule, FacetRule, Rule
from ..integration.spaces import Component, Spaces
from .loads import LoadSum
from .selection import Selector

if TYPE_CHECKING:
    from ..manufactured.exact import ExactSolution


@dataclass(frozen=True)
class _Term:
    name: str
    weight: float
    distance: Distance


class Misfit:
    def __init__(
        self, objective: Objective, grid: TimeGrid, spaces: Spaces, selector: Selector, exact: "ExactSolution | None"
    ) -> None:
        self._spaces, self._grid = spaces, grid
        self._terms: list[_Term] = []
        self.surface_targets = LoadSum(spaces, grid, averaged=True)
        solid, fluid, mistakes = objective.displacement, objective.pressure, Mistakes()
        if exact and solid and fluid:
            for rule, data in exact.zones:
                self._track("displacement", solid.weight, rule, spaces.u, data.targets[:-1])
                self._track("pressure", fluid.weight, rule, [spaces.p], data.targets[-1:])
            return
        with mistakes.collecting():
            if solid and solid.weight:
                targets = solid.target or [NOTHING] * len(spaces.u)
                self._track("displacement", solid.weight, self._rule(solid, selector), spaces.u, list(targets))
        with mistakes.collecting():
            if fluid and fluid.weight:
                self._track(
                    "pressure", fluid.weight, self._rule(fluid, selector), [spaces.p], [fluid.target or NOTHING]
                )
        mistakes.raise_any()

    def _rule(self, tracking: Tracking, selector: Selector) -> Rule:
        if tracking.boundary:
            facets = selector.domain.off_axis(selector.facets(tracking.boundary))
            if not anywhere(selector.domain.comm, len(facets)):
                raise bad_input(tracking.boundary[0].place, "this picks only the axis, which has no area to track")
            return FacetRule(selector.domain, facets, self._spaces.quadrature_degree)
        return CellRule(selector.domain, selector.cells(tracking.where), self._spaces.quadrature_degree)

    def _track(self, name: str, weight: float, rule: Rule, components: list[Component], targets: list) -> None:
        basis = Basis(rule, components[0].space)
        for component, target in zip(components, targets, strict=True):
            if isinstance(target, Formula):
                distance = Distance(component, basis, sample(target, rule, self._grid.times, averaged=True))
                self._terms.append(_Term(name, weight, distance))

    @property
    def pressure_terms(self) -> list[tuple[float, Basis]]:
        return [(term.weight, term.distance.basis) for term in self._terms if term.name == "pressure"]

    @property
    def tracks(self) -> bool:
        return bool(self._terms)

    @cached_property
    def support(self) -> Array:
        """This rank's unknowns that are tracked."""
        tracked = np.zeros(self._spaces.size, bool)
        for term in self._terms:
            tracked[term.distance.component.part][term.distance.basis.support] = True
        return np.flatnonzero(tracked)

    def hessian(self, y: Array) -> Array:
        """The weighted mass matrix, times a vector or a block."""
        result = np.zeros_like(y)
        for term in self._terms:
            part = term.distance.component.part
            result[..., part] += term.weight * term.distance.basis.times_mass(y[..., part])
        return result

    def gradient(self, y: Array, step: int) -> Array:
        """weight · (y − the target's mean over a step), tested with the basis."""
        result = self.hessian(y)
        for term in self._terms:
            term.distance.load.add_to(result, step, -term.weight)
        self.surface_targets.add_to(result, step, -1.0)
        return result

    def values(self, means: Array) -> dict[str, float]:
        """For the state's mean on each step."""
        values, sizes = {"displacement": 0.0, "pressure": 0.0}, self._grid.sizes
        for term in self._terms:
            values[term.name] += term.weight / 2 * float(sizes @ term.distance.squares(means))
        for load in self.surface_targets.loads:
            linear = [load.dot(y, step) for step, y in enumerate(means)]
            values["displacement"] -= add_up(self._spaces.domain.comm, float(sizes @ linear))
        return values

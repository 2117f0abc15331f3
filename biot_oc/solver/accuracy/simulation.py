"""A case on one layout, by the split model: the curves of its goals, and the sizes to judge them by."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...arrays import Array
from ...config.root import Config
from ...config.sections.mesh import LINEAR_ELEMENTS, Elements
from ...fem import MPI
from ...fem.integration.points import CellRule
from ...fem.mesh.domain import layered_domain
from ...fem.mesh.layers.layout import Layout
from ...fem.model.quantities import Source
from ...fem.problem import Problem, discretise, with_other_rates
from ...progress import ignore
from ..flow.split import SplitModel
from ..flow.two_grid import TwoGrid
from .cases import Case
from .goals import Goal, goals_of

_ROUND_OFF = 1e-6  # of the displacement that the pressure could cause
_LEAST_STRESS = 0.01  # of the stress that the displacement could cause


def with_cheap_elements(config: Config, cell_type: str) -> Config:
    """The default ones, without bubbles. Any of a higher degree are more accurate, so their error is overstated."""
    elements = Elements.model_construct() if cell_type == "quadrilateral" else LINEAR_ELEMENTS
    return config.model_copy(update={"elements": elements.model_copy(update={"stabilise": config.elements.stabilise})})


class Simulation:
    def __init__(
        self, case: Case, layout: Layout, earlier: SplitModel | None = None, coarser: "Simulation | None" = None
    ) -> None:
        """An `earlier` model is on the same layout, and for the same case but for the rates of its wells.

        A `coarser` simulation is on the layout that this one halves.
        """
        self.layout, config = layout, with_cheap_elements(case.config, layout.features.cell_type)
        if earlier:
            problem = with_other_rates(earlier.problem, config)
            self.model = earlier.with_rates_of(problem)
        else:
            domain = layered_domain(config, layout, MPI.COMM_SELF)
            problem = discretise(config, MPI.COMM_SELF, ignore, domain, examined=False)
            sinks = case.withdrawal.loads(problem, layout) if case.withdrawal else None
            solver = _two_grid(problem, layout, coarser) if coarser and layout.features.in_3d else None
            self.model = SplitModel(problem, sinks, solver)
        self.problem = problem
        self.states = self.model.states()
        self.goals = goals_of(problem, case)

    def correct(self) -> None:
        """Takes a second round of the split."""
        self.states = self.model.corrected(self.states)
        vars(self).pop("curves", None)

    def values(self, goal: Goal) -> Array:
        sources: dict[Source, Array] = {"ends": self.states.ends, "means": self.states.means}
        return goal.quantity.values(sources)

    @cached_property
    def curves(self) -> list[tuple[Array, Array]]:
        """For each goal, as `Goal.curves` gives them."""
        return [goal.curves(self.values(goal)) for goal in self.goals]

    def on_halved_steps(self, goals: list[Goal]) -> list[Array]:
        """The curves of goals that are from the same mesh, on steps that each span two of this simulation's."""
        sizes, curves = self.problem.grid.sizes[:, None], []
        for goal, own in zip(goals, self.goals, strict=True):
            values = self.values(own)
            if own.quantity.name in ("outflow", "rate"):  # means over a step
                values[2::2] = (sizes[::2] * values[1::2] + sizes[1::2] * values[2::2]) / (sizes[::2] + sizes[1::2])
            curves.append(goal.curves(values[::2])[0])
        return curves

    def field_peak(self, goal: Goal) -> float:
        """The greatest value of the quantity's kind, anywhere on the site."""
        pressure, displacement, flow = self._peaks
        if goal.quantity.name == "drawdown":
            return pressure / self.problem.config.water_weight
        return {"pressure": pressure, "length": displacement}.get(goal.quantity.unit, flow)

    @cached_property
    def _peaks(self) -> tuple[float, float, float]:
        """Of pressure or stress, of displacement, and of the rate at which water is moved."""
        problem, ends, split = self.problem, self.states.ends, self.problem.spaces.split
        pressure, displacement = (max(part.max(), -part.min()) for part in (ends[:, split:], ends[:, :split]))
        domain = problem.spaces.domain
        material = problem.materials.at(CellRule(domain, domain.cells[:: 1 + len(domain.cells) // 500], 1))
        stiffness = np.median(material.lame + 2 * material.mu) / (domain.upper - domain.lower)[-1]
        capacities = self.model.flow.storage @ np.ones(problem.spaces.fluid.size)
        stored = np.abs(np.diff(ends[:, split:], axis=0)) @ capacities / problem.grid.sizes
        flow = max(stored.max(), np.abs(problem.given.rates).sum(axis=1).max() if problem.given else 0)
        return (
            max(pressure, _LEAST_STRESS * stiffness * displacement),
            max(displacement, _ROUND_OFF * pressure / stiffness),
            flow,
        )


def _two_grid(problem: Problem, layout: Layout, coarser: Simulation) -> Callable[[], TwoGrid]:
    """A mesh that is finer in plan is smoothed in its columns, and one that is finer in depth on its new levels."""
    coarse, columns = coarser.layout, layout.vertices[0]
    parents = np.vstack([np.arange(len(coarse.plan.points)).repeat(2).reshape(-1, 2), coarse.plan.edges])[columns]
    first, second = (coarse.in_columns(parent, layout.vertex_depths) for parent in parents.T)
    vertices, coarse_vertices = (each.spaces.solid.vertex_of_node for each in (problem, coarser.problem))
    interpolation = ((first + second) / 2)[vertices][:, coarse_vertices]
    is_new = first.max(axis=1).toarray().ravel() < 1
    groups = columns if layout.plan is not coarse.plan else np.where(is_new, -1, np.arange(layout.vertex_count))
    return partial(TwoGrid, problem.system, interpolation, groups[vertices], coarser.model.displacements)


def with_halved_steps(case: Case) -> Case:
    return replace(case, config=case.config.model_copy(update={"time": case.config.time.refined(2)}))

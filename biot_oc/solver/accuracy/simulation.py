"""A case on one layout, by the split model: the curves of its goals, and the sizes to judge them by."""

from functools import cached_property

import numpy as np

from ...arrays import Array
from ...fem.integration.points import CellRule
from ...fem.model.quantities import Source
from ..flow.split import SplitModel
from .cases import Case
from .goals import Goal, goals_of
from .models import layout_of

_ROUND_OFF = 1e-6  # of the displacement that the pressure could cause
_LEAST_STRESS = 0.01  # of the stress that the displacement could cause


class Simulation:
    def __init__(self, case: Case, model: SplitModel) -> None:
        self.model, self.problem, self.layout = model, model.problem, layout_of(model.problem)
        self.states = self.model.states()
        self.goals = goals_of(self.problem, case)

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

    def at_every_other_step(self, goals: list[Goal]) -> list[Array]:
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

"""A solved problem, as the summary and the files need it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..fem.model.quantities import Source
from ..fem.problem import Problem
from ..trajectory import Trajectory
from .control.law import Law
from .optimisers.optimum import Optimum
from .scenarios.stack import Outcome
from .sweeps import Sweeps


@dataclass(frozen=True, eq=False)
class Solved:
    sweeps: Sweeps
    states: Trajectory
    law: Law | None = None
    optimum: Optimum | None = None
    uncontrolled_objective: float = 0.0
    scenarios: Outcome | None = None

    @property
    def problem(self) -> Problem:
        return self.sweeps.problem

    @property
    def adjoints(self) -> Array | None:
        return self.optimum.evaluation.adjoints.ends if self.optimum else None

    def control_on(self, step: int) -> Array:
        """m at the layout's points: (cell, point), or (well, 1)."""
        assert self.law and self.optimum
        return self.law.values(self.optimum.control, range(step, step + 1))[0]

    def well_rates(self) -> tuple[Array, Array]:
        """The rates (step, well), and which bound each is on."""
        rates = self.sources["control"]
        return rates, active_bound(rates, *self.well_bounds())

    def well_bounds(self) -> tuple[Array, Array]:
        assert self.problem.control
        layout, periods = self.problem.control.layout, self.problem.control.periods
        lower, upper = (periods.on_steps(bound[..., 0]) for bound in layout.bounds(range(layout.steps)))
        return lower, upper

    @cached_property
    def sources(self) -> dict[Source, Array]:
        """What quantities are read from."""
        return self.sweeps.sources(self.states, self.optimum.control.loads if self.optimum else None)


def active_bound(m: Array, lower: Array, upper: Array) -> Array:
    """−1 on the lower bound, else 1 on the upper, else 0."""
    return np.where(m <= lower, -1, m >= upper).astype(np.int8)

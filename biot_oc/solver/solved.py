"""A solved problem, as the summary and the files need it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..fem.problem import Problem
from .control.law import Law
from .optimisers.optimum import Optimum
from .sweeps import Sweeps
from .trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Solved:
    sweeps: Sweeps
    states: Trajectory
    law: Law | None = None
    optimum: Optimum | None = None
    uncontrolled_objective: float = 0.0

    @property
    def problem(self) -> Problem:
        return self.sweeps.problem

    @property
    def adjoints(self) -> Array | None:
        return self.optimum.evaluation.adjoints.ends if self.optimum else None

    def control_on(self, step: int) -> Array:
        """m at the layout's points: (cell, point), or (well, 1)."""
        assert self.law and self.optimum
        return self.law.values(self.optimum.control, range(step, step + 1)).m[0]

    def well_rates(self) -> tuple[Array, Array]:
        """The rates (step, well), and which bound each is on."""
        assert self.law and self.optimum
        patch = self.law.values(self.optimum.control, range(self.law.layout.steps))
        return patch.m[..., 0], active_bound(patch.m, patch.lower, patch.upper)[..., 0]


def active_bound(m: Array, lower: Array, upper: Array) -> Array:
    """−1 on the lower bound, else 1 on the upper, else 0."""
    return np.where(m <= lower, -1, m >= upper).astype(np.int8)

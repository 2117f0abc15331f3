"""Two ways to choose the reduced basis: exactly, from wells' impulse responses, or by learning from sweeps."""

import numpy as np

from ..arrays import Array
from .model import Evaluation
from .reduced import ReducedBasis
from .sweeps import Sweeps

FEW_WELLS = 32


class ImpulseResponses:
    """Every state that wells can cause is a sum of shifted impulse responses, so on their span H_r is H."""

    exact = True

    def __init__(self, sweeps: Sweeps) -> None:
        control, self._basis = sweeps.problem.control, ReducedBasis(sweeps)
        assert control is not None and control.wells is not None
        for states in sweeps.impulse_responses(control.wells.loads.toarray()):
            self._basis.extend(states, negligible=max(1e-12, 30 * sweeps.solver.accuracy))
        self._basis.diagonalise()

    def __call__(self, loads: Array) -> Array:
        return self._basis.hessian(loads)

    def prepare(self, loads: Array, gamma: float) -> None:
        pass

    def learn(self, before: Evaluation, after: Evaluation) -> bool:
        return True


class LearntModel:
    """Starts from inverse iterations on loads in the control's region, and grows with each pair of sweeps."""

    exact = False

    def __init__(self, sweeps: Sweeps, most_vectors: int) -> None:
        self._sweeps, self._basis, self._most_vectors = sweeps, ReducedBasis(sweeps), most_vectors
        self._random = np.random.default_rng(0)  # every rank draws the same numbers
        # A direct solver does a block of solves several times faster than one by one; an iterative one does not.
        self._block = min(32 if sweeps.solver.name == "direct" else 12, most_vectors // 10)
        self._broad = False

    def __call__(self, loads: Array) -> Array:
        return self._basis.hessian(loads)

    def _sketch(self, rows: Array, count: int) -> Array:
        """A few combinations of a trajectory's steps, which span nearly all of it."""
        return rows if len(rows) <= count else self._random.standard_normal((count, len(rows))) @ rows

    def _inverse_iterations(self, loads: Array, count: int, negligible: float) -> None:
        for _ in range(count):
            new = self._basis.extend(self._basis.responses(loads), negligible)
            loads = self._sweeps.problem.system.fluid_content(new)

    def _scattered_loads(self, count: int) -> Array:
        """Waves over the control's region. They depend on positions alone, and so not on the partition."""
        problem = self._sweeps.problem
        assert problem.control is not None
        if problem.control.wells:
            return self._sweeps.spread(self._random.standard_normal((count, len(problem.control.wells.names))))
        sites, fluid = problem.control.sites, problem.spaces.fluid
        sizes = np.bincount(sites.cell_nodes.ravel(), (sites.weights @ np.abs(sites.basis)).ravel(), sites.halo.size)
        positions = (fluid.coordinates - fluid.domain.lower) / (fluid.domain.upper - fluid.domain.lower)
        waves = self._random.standard_normal((count, positions.shape[1])) * np.geomspace(2, 24, count)[:, None]
        return np.cos(waves @ positions.T + self._random.uniform(0, np.pi, (count, 1))) * sites.halo.reduce(
            sizes.astype(float)
        )

    def prepare(self, loads: Array, gamma: float) -> None:
        import os

        self._inverse_iterations(self._sweeps.spread(self._sketch(loads, self._block // 4)), 4, 1e-4)
        if not self._broad:
            self._broad = True
            self._inverse_iterations(
                self._scattered_loads(int(os.environ.get("NB", 2 * self._block))), int(os.environ.get("NI", 3)), 1e-6
            )
        self._basis.diagonalise()

    def learn(self, before: Evaluation, after: Evaluation) -> bool:
        if self._basis.size + 2 * self._block > self._most_vectors:
            return False
        import os

        system, fluid = self._sweeps.problem.system, self._sweeps.problem.spaces.p.part
        pressures = after.adjoints[:-1, fluid] - before.adjoints[:-1, fluid]
        missed = self._sketch(pressures - self._basis.adjoint_pressures(after.loads - before.loads), self._block)
        self._basis.extend(
            self._sketch(after.states[1:] - before.states[1:], self._block), float(os.environ.get("NG", 1e-7))
        )
        self._basis.extend(self._basis.responses(system.K @ missed), float(os.environ.get("NG2", 1e-3)))
        self._basis.diagonalise()
        return True

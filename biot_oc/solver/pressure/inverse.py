"""H⁻¹ of the pressure-only model, and a preconditioner for Newton's matrix H⁻¹ + D.

With F the operator of the steps, H⁻¹ = F Q⁻¹ Fᵀ. Pearson and Wathen's (F + E) Q⁻¹ (F + E)ᵀ, with E Q⁻¹ Eᵀ near D,
is close to that matrix for every γ and κ. It needs steps of order 1, and a pressure that is tracked everywhere.
"""

import numpy as np

from ...arrays import Array, Operator
from ...fem.problem import Problem
from ...parallel import add_up, anywhere
from ..control.law import Slope
from ..control.patch import Mass
from .factor import Factor
from .levels import level_correction
from .matrices import Matrices, times
from .model import PressureModel, march

_STALE = 0.05  # by which a step's E may change before it is factored again


class Inverse:
    """Takes and returns arrays on this rank's nodes."""

    def __init__(self, problem: Problem, matrices: Matrices, mass: Mass, model: PressureModel) -> None:
        assert problem.misfit is not None
        self._matrices, self._grid, self._comm = matrices, problem.grid, problem.comm
        self._fixed = problem.system.fixed_fluid
        ((self._weight, _),) = problem.misfit.pressure_terms
        pattern = self._pattern = (
            abs(matrices.storage) + abs(matrices.conduction) + abs(matrices.tracked)
        ).sorted_indices()
        rows = np.repeat(np.arange(matrices.size), np.diff(pattern.indptr))
        self._storage, self._conduction = (
            each[rows, pattern.indices] for each in (matrices.storage, matrices.conduction)
        )
        mass_rows = np.repeat(np.arange(len(mass.row_starts) - 1), np.diff(mass.row_starts))
        self._positions = matrices.positions_in(pattern, mass_rows, mass.columns)
        self._tracked = Factor(matrices.tracked)
        self._factors: dict[int, tuple[Array, Factor]] = {}
        self.follow(model)

    def follow(self, model: PressureModel) -> None:
        self._model, self._untrack = model, model.misfit.inverse(self._tracked)

    def __call__(self, field: Array) -> Array:
        """The loads that cause a field."""
        pressures = self._untrack(self._sinks(self._matrices.whole(field), later=True))
        return self._matrices.owned(self._sinks(pressures, later=False))

    def shifts(self, field: Array) -> Array:
        """No load moves a fixed node."""
        nodes = field[:, self._fixed] if anywhere(self._comm, len(self._fixed)) else field
        return add_up(self._comm, nodes.sum(axis=1, keepdims=True)) / add_up(self._comm, nodes.shape[1])

    def _sinks(self, pressures: Array, later: bool) -> Array:
        """What `march` needs to give these pressures: forwards in time, or backwards from the later steps."""
        changes = -np.diff(pressures, axis=0, append=0) if later else np.diff(pressures, axis=0, prepend=0)
        return -self._model.storage(changes) / self._grid.sizes[:, None] - times(self._matrices.conduction, pressures)

    def preconditioner(self, slope: Slope) -> Operator:
        matrices, steps = self._matrices, range(self._grid.steps)
        shares = [np.bincount(self._positions, entries, self._pattern.nnz + 1)[:-1] for entries in slope.entries]
        for step, matching in enumerate(add_up(self._comm, np.array(shares)) * np.sqrt(slope.gamma * self._weight)):
            self._factor(step, matching)

        def solve(step: int, load: Array) -> tuple[Array, Array]:
            pressure = self._factors[step][1](load)
            return pressure, matrices.storage @ pressure

        def apply(loads: Array) -> Array:
            pressures = march(self._grid, steps, matrices.whole(loads), solve)
            return matrices.owned(march(self._grid, reversed(steps), times(matrices.tracked, pressures), solve))

        if not slope.keeps_totals:
            return apply
        correct = level_correction(self._comm, self._grid.sizes, lambda z: self(z) + slope(z), self._levels())
        return (lambda loads: apply(loads) + correct(loads)) if correct else apply

    def _levels(self) -> Array:
        """For each step, a field near 1 where the law has slope, which falls away smoothly to the fixed nodes."""
        levels = np.empty((self._grid.steps, self._matrices.size))
        for step, (matching, factor) in self._factors.items():
            values = self._storage + self._grid.sizes[step] * matching
            row_sums = np.add.reduceat(values, self._pattern.indptr[:-1])
            levels[step] = factor(row_sums)
        return self._matrices.owned(levels)

    def _factor(self, step: int, matching: Array) -> None:
        values = self._storage + self._grid.sizes[step] * (self._conduction + matching)
        if step not in self._factors:
            matrix = self._pattern.copy()
            matrix.data[:] = values
            self._factors[step] = matching, Factor(matrix)
        old, factor = self._factors[step]
        if np.abs(matching - old).sum() > _STALE * np.abs(old).sum():
            factor.update(values)
            self._factors[step] = matching, factor

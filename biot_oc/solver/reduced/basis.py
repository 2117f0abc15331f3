"""A basis of states that are in equilibrium without forces, A U + Bᵀ P = 0.

Such a state is the answer to a pressure load r = (C + h K) P, where C P is its fluid content and h the size of one of
the steps. P · r is an inner product on them. Each vector is kept with its load, so no product needs A.
"""

import numpy as np

from ...arrays import Array
from ...parallel import add_up
from ..sweeps import Sweeps
from .modes import Modes

_GRAM_ROUND_OFF = 1e-13
_ROWS_AT_ONCE = 32


class ReducedBasis:
    """Orthonormal. The `states`, and their `loads`, are rows."""

    def __init__(self, sweeps: Sweeps) -> None:
        problem, sizes = sweeps.problem, sweeps.problem.grid.implicit_sizes
        self._sweeps, self._system, self._comm = sweeps, problem.system, problem.comm
        self._fluid = problem.spaces.p.part
        # Inverse iteration resolves times from the shortest step to the whole span best with a size between them.
        self.step = sweeps.solver.nearest_own_size(np.sqrt(sizes.min() * sizes.sum()))
        self._states, self._loads = np.empty((0, problem.spaces.size)), np.empty((0, problem.spaces.fluid.size))
        self._conduction = self._misfit = np.empty((0, 0))
        self.size = 0

    @property
    def states(self) -> Array:
        return self._states[: self.size]

    @property
    def pressures(self) -> Array:
        return self.states[:, self._fluid]

    @property
    def loads(self) -> Array:
        return self._loads[: self.size]

    def contents(self) -> Array:
        """C P for each state, but at the fixed nodes."""
        return self.loads - self.step * (self._system.K @ self.pressures)

    def loads_of(self, states: Array) -> Array:
        return self._system.fluid_content(states) + self.step * (self._system.K @ states[:, self._fluid])

    def _products(self, left: Array, right: Array) -> Array:
        return add_up(self._comm, left @ right.T)

    def _squares(self, states: Array, loads: Array) -> Array:
        return add_up(self._comm, np.vecdot(states[:, self._fluid], loads))

    def extend(self, loads: Array, negligible: float) -> Array:
        """Adds and returns the directions in which the loads' answers leave the basis by over a negligible share.

        The loads lose their part in the basis before they are solved for, so even a tiny remainder is in equilibrium.
        """
        loads = loads.astype(float)
        loads[:, self._system.fixed_fluid] = 0
        known = np.zeros(len(loads))
        for _ in range(2):  # the second pass removes what round-off left
            parts = self._products(loads, self.pressures)
            loads -= parts @ self.loads
            known += np.vecdot(parts, parts)
        states = self.answers(loads)
        squares = self._squares(states, loads)
        new = squares > negligible**2 * (known + np.abs(squares))
        if not new.any():
            return states[new]

        # Each is scaled to 1, so that a small remainder is not lost in the round-off of a large one.
        scale = squares[new, None] ** -0.5
        share = np.sqrt(squares[new] / (known[new] + squares[new]))
        states, loads = self._orthonormal(states[new] * scale, loads[new] * scale, negligible / share.max())
        parts = self._products(loads, self.pressures)
        states, loads = self._orthonormal(states - parts @ self.states, loads - parts @ self.loads, 0.5)
        self._append(states, loads)
        return states

    def answers(self, loads: Array) -> Array:
        block = np.zeros((len(loads), self._states.shape[1]))
        block[:, self._fluid] = -loads
        return self._sweeps.solver.solve(self.step, block) if len(block) else block

    def _orthonormal(self, states: Array, loads: Array, shortest: float) -> tuple[Array, Array]:
        gram = self._products(states[:, self._fluid], loads)
        values, vectors = np.linalg.eigh((gram + gram.T) / 2)
        noise = max(_GRAM_ROUND_OFF, self._sweeps.solver.accuracy) * values.max(initial=0)
        keep = values > max(shortest**2, noise)
        mixing = (vectors[:, keep] / np.sqrt(values[keep])).T
        return mixing @ states, mixing @ loads

    def _append(self, states: Array, loads: Array) -> None:
        size = self.size + len(states)
        if size > len(self._states):
            self.reserve(3 * size // 2)
        self._states[self.size : size] = states
        self._loads[self.size : size] = loads
        self.size = size

    def reserve(self, count: int) -> None:
        """Makes room for so many vectors in all, which spares copying them as they come."""
        self._states, self._loads = (_grown(rows[: self.size], count) for rows in (self._states, self._loads))

    def modes(self) -> Modes:
        new = self.pressures[len(self._conduction) :]
        self._conduction = _bordered(self._conduction, self._products(self.pressures, self._system.K @ new))
        return Modes(self._sweeps.problem.grid, self._conduction, self.step)

    def misfit(self) -> Array:
        """The tracked mass matrix, in this basis."""
        misfit, new = self._sweeps.problem.misfit, self.states[len(self._misfit) :]
        assert misfit is not None
        everywhere = len(misfit.support) == self.states.shape[1]
        support = slice(None) if everywhere else misfit.support  # a slice makes no copy
        tracked = self.states if everywhere else self.states.take(misfit.support, axis=1)
        columns = [np.empty((self.size, 0))]
        for start in range(0, len(new), _ROWS_AT_ONCE):
            columns.append(tracked @ misfit.hessian(new[start : start + _ROWS_AT_ONCE])[:, support].T)
        self._misfit = _bordered(self._misfit, add_up(self._comm, np.hstack(columns)))
        return self._misfit


def sketch(rows: Array, count: int, random: np.random.Generator) -> Array:
    """A few combinations of a trajectory's steps, which span nearly all of it."""
    return rows if len(rows) <= count else random.standard_normal((count, len(rows))) @ rows


def _grown(rows: Array, count: int) -> Array:
    grown = np.empty((count, rows.shape[1]))
    grown[: len(rows)] = rows
    return grown


def _bordered(matrix: Array, columns: Array) -> Array:
    """A symmetric matrix with further columns, and their rows."""
    old = len(matrix)
    return np.block([[matrix, columns[:old]], [columns[:old].T, (columns[old:] + columns[old:].T) / 2]])

"""A Galerkin model of H on states that are in equilibrium without forces, A U + Bᵀ P = 0.

On such states −L is an inner product. In a basis that is orthonormal in it and diagonalises K, a time
step multiplies each coefficient by a number, and H_r costs three dense products.
"""

import numpy as np

from ...arrays import Array
from ...parallel import add_up
from ..sweeps import Sweeps


class ReducedBasis:
    def __init__(self, sweeps: Sweeps) -> None:
        self._sweeps, self._system = sweeps, sweeps.problem.system
        self._fluid, self._comm = sweeps.problem.spaces.p.part, sweeps.problem.comm
        self._states = np.empty((0, sweeps.problem.spaces.size))
        self._conduction = self._misfit = np.empty((0, 0))
        self.size = 0

    @property
    def states(self) -> Array:
        return self._states[: self.size]

    def responses(self, loads: Array) -> Array:
        """The states that pressure loads cause in one step."""
        block = np.zeros((len(loads), self._states.shape[1]))
        block[:, self._fluid] = loads
        return self._sweeps.solver.solve(block) if len(block) else block

    def _images(self, states: Array) -> Array:
        """−L y. The solid's rows are round-off, but without them the product would not be symmetric."""
        fluid = self._system.fluid_content(states) + self._system.step * (self._system.K @ states[:, self._fluid])
        return np.hstack([-self._system.internal_force(states), fluid])

    def _products(self, left: Array, right: Array) -> Array:
        return add_up(self._comm, left @ right.T)

    def extend(self, candidates: Array, negligible: float, rebalance: bool = False) -> Array:
        """Adds and returns the directions in which candidates leave the basis by more than a negligible share.

        A tiny remainder has lost its equilibrium to round-off. `rebalance` restores that, with a solve for each.
        """
        images = self._images(candidates)
        squares = add_up(self._comm, np.einsum("kn,kn->k", candidates, images))
        scale = np.where(squares > 0, squares, np.inf)[:, None] ** -0.5
        candidates, images = candidates * scale, images * scale
        for floor in (negligible, 0.5):  # the second pass removes what round-off left of the basis
            if self.size:
                candidates = candidates - self._products(images, self.states) @ self.states
                images = self._images(candidates)
            gram = self._products(candidates, images)
            values, vectors = np.linalg.eigh((gram + gram.T) / 2)
            keep = values > max(floor**2, 1e-13 * values.max(initial=0))
            if not keep.any():
                return candidates[:0]
            mixing = (vectors[:, keep] / np.sqrt(values[keep])).T
            candidates, images = mixing @ candidates, mixing @ images
            if rebalance and floor == negligible:
                images = self._images(candidates := self.responses(-images[:, self._fluid]))
        # A direction that is mostly round-off is not in equilibrium, and would spoil the others.
        solid = slice(0, self._fluid.start)
        imbalance = add_up(self._comm, np.einsum("kn,kn->k", candidates[:, solid], images[:, solid]))
        candidates = candidates[np.abs(imbalance) < 1e-3]
        if self.size + len(candidates) > len(self._states):
            grown = np.empty((3 * (self.size + len(candidates)) // 2, candidates.shape[1]))
            grown[: self.size] = self.states
            self._states = grown
        self._states[self.size : self.size + len(candidates)] = candidates
        self.size += len(candidates)
        return candidates

    def diagonalise(self) -> None:
        """Call after extending, before use."""
        misfit, new = self._sweeps.problem.misfit, self.states[len(self._conduction) :]
        assert misfit is not None
        pressures = np.ascontiguousarray(self.states[:, self._fluid])
        self._conduction = _bordered(self._conduction, self._products(pressures, self._system.K @ new[:, self._fluid]))
        columns = [self.states @ misfit.hessian(new[start : start + 32]).T for start in range(0, len(new), 32)]
        self._misfit = _bordered(self._misfit, add_up(self._comm, np.hstack([np.empty((self.size, 0)), *columns])))
        rates, modes = np.linalg.eigh(self._conduction)
        self._decay = np.clip(1 - self._system.step * rates, 0, 1)
        self._modal_misfit = self._system.step**2 * (modes.T @ self._misfit @ modes)
        self._pressures = modes.T @ pressures
        self._fields = self._sweeps.observe(self._pressures)

    def _adjoint(self, loads: Array) -> Array:
        control = self._sweeps.problem.control
        assert control is not None
        states = add_up(control.layout.comm, loads @ self._fields.T)
        _accumulate(states, self._decay)
        adjoints = states @ self._modal_misfit
        _accumulate(adjoints[::-1], self._decay)
        return adjoints

    def hessian(self, loads: Array) -> Array:
        return self._adjoint(loads) @ self._fields

    def adjoint_pressures(self, loads: Array) -> Array:
        return self._adjoint(loads) @ self._pressures


def _accumulate(rows: Array, decay: Array) -> None:
    for earlier, row in zip(rows, rows[1:], strict=False):  # noqa: RUF007
        row += decay * earlier


def _bordered(matrix: Array, columns: Array) -> Array:
    """A symmetric matrix with further columns, and their rows."""
    old = len(matrix)
    return np.block([[matrix, columns[:old]], [columns[:old].T, (columns[old:] + columns[old:].T) / 2]])

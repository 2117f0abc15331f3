"""Biot's equations for the pressure alone: C ṗ + K p = −b, with the misfit ½ p · Q p.

The true C and Q are dense. Here they are sparse matrices, corrected to be true on a reduced basis.
Outside the basis the displacement's misfit is left out, so the pressure's must outweigh it there.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse

from ...arrays import Array, Operator
from ...config.time_grid import TimeGrid
from ...fem.problem import Problem
from ..reduced.basis import ReducedBasis
from .factor import Factor
from .matrices import Matrices, times

_DEPENDENT = 1e-10  # a squared length, over the largest, below which a direction is round-off
_NEGLIGIBLE = 1e-3  # a correction's share of the matrix that it corrects


class Corrected:
    """A sparse matrix, plus Σ signᵢ vᵢ vᵢᵀ."""

    def __init__(self, matrix: sparse.csr_array, vectors: Array, signs: Array) -> None:
        self.matrix, self.vectors, self.signs = matrix, vectors, signs

    def __call__(self, rows: Array) -> Array:
        return times(self.matrix, rows) + (rows @ self.vectors.T * self.signs) @ self.vectors

    def inverse(self, solve: Operator) -> Operator:
        """By Woodbury's formula, where `solve` inverts the sparse part or that part plus another."""
        solved = solve(self.vectors)
        capacitance = np.linalg.inv(np.diag(self.signs) + self.vectors @ solved.T)
        return lambda loads: solve(loads) - loads @ solved.T @ capacitance @ solved


class PressureModel:
    """Of the basis as it is now. Arrays have a row for each step, and a column for each free node."""

    def __init__(self, problem: Problem, matrices: Matrices, basis: ReducedBasis, factors: dict[float, Factor]) -> None:
        """`factors` are of the sparse step matrices, by the size of the step."""
        self.matrices, self.grid = matrices, problem.grid
        pressures, contents = matrices.whole(basis.pressures), matrices.whole(basis.contents())
        # As BFGS does: what the sparse matrix says on the basis is taken out, and the truth is put in.
        sparse_contents = times(matrices.storage, pressures)
        taken = _orthonormaliser(sparse_contents @ pressures.T) @ sparse_contents
        mixing = _orthonormaliser(contents @ pressures.T)
        self._pressures, self._contents = mixing @ pressures, mixing @ contents
        signs = np.repeat([-1.0, 1.0], [len(taken), len(mixing)])
        self.storage = Corrected(matrices.storage, np.vstack([taken, self._contents]), signs)
        self._steps = {size: self.storage.inverse(factor) for size, factor in factors.items()}

        on_basis = basis.misfit() - times(matrices.tracked, pressures) @ pressures.T
        self.misfit = Corrected(matrices.tracked, *self._displacement_directions(mixing @ on_basis @ mixing.T))

    def _displacement_directions(self, on_basis: Array) -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(on_basis)
        directions = vectors.T @ self._pressures
        kept = values > np.maximum(_NEGLIGIBLE * np.vecdot(directions, times(self.matrices.tracked, directions)), 0)
        return (vectors[:, kept] * np.sqrt(values[kept])).T @ self._contents, np.ones(kept.sum())

    def _solve(self, step: int, load: Array) -> tuple[Array, Array]:
        size = self.grid.implicit_sizes[step]
        pressure = self._steps[size](load)
        return pressure, load - size * (self.matrices.conduction @ pressure)

    def hessian(self, loads: Array) -> Array:
        steps = range(self.grid.steps)
        pressures = march(self.grid, steps, loads, self._solve)
        return march(self.grid, reversed(steps), self.misfit(pressures), self._solve)


def march(
    grid: TimeGrid, steps: Iterable[int], sinks: Array, solve: Callable[[int, Array], tuple[Array, Array]]
) -> Array:
    """The mean pressures, from rest. `solve(step, load)` gives an implicit solve's pressure and fluid content."""
    means, content = np.empty_like(sinks), np.zeros(sinks.shape[1])
    for step in steps:
        drawn = grid.implicit_sizes[step] * sinks[step]
        means[step], reached = solve(step, content - drawn)
        if grid.order == 2:
            end, reached = solve(step, content + grid.extrapolation * (reached - content) - drawn)
            means[step] += grid.theta * (end - means[step])
        content = reached
    return means


def _orthonormaliser(gram: Array) -> Array:
    """Rows that combine vectors with this Gram matrix into orthonormal ones."""
    values, vectors = np.linalg.eigh((gram + gram.T) / 2)
    kept = values > _DEPENDENT * values.max(initial=0)
    return (vectors[:, kept] / np.sqrt(values[kept])).T

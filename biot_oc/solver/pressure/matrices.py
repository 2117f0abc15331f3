"""The sparse matrices of the pressure-only model. Every rank holds them whole, on the nodes that are not fixed."""

from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...fem.problem import Problem
from ...parallel import add_up, from_all


class Matrices:
    def __init__(self, problem: Problem) -> None:
        assert problem.misfit is not None
        self._problem, self._fluid, self._comm = problem, problem.spaces.fluid, problem.comm
        is_fixed = np.zeros(self._fluid.global_size)
        is_fixed[self._fluid.first_number + problem.system.fixed_fluid] = 1
        self._free = np.flatnonzero(add_up(self._comm, is_fixed) == 0)
        self._own = (self._free >= self._fluid.first_number) & (
            self._free < self._fluid.first_number + self._fluid.size
        )
        self._own_nodes = self._free[self._own] - self._fluid.first_number
        self.size = len(self._free)
        self.storage = self._from_petsc(problem.system.drained_storage.petsc)
        self.conduction = self._from_petsc(problem.system.K.petsc)
        self.tracked = self.from_shares([weight * basis.mass() for weight, basis in problem.misfit.pressure_terms])

    def whole(self, owned: Array) -> Array:
        """From rows of this rank's nodes to rows of all free nodes."""
        rows = np.zeros((len(owned), self.size))
        rows[:, self._own] = owned[:, self._own_nodes]
        return add_up(self._comm, rows)

    def owned(self, whole: Array) -> Array:
        rows = np.zeros((len(whole), self._fluid.size))
        rows[:, self._own_nodes] = whole[:, self._own]
        return rows

    def _joined(self, values: Array, rows: Array, columns: Array) -> sparse.csr_array:
        values, rows, columns = map(np.concatenate, zip(*from_all(self._comm, (values, rows, columns)), strict=True))
        return sparse.csr_array((values, (rows, columns)), (self._fluid.global_size,) * 2)

    def _on_free(self, matrix: sparse.csr_array) -> sparse.csr_array:
        return matrix[self._free][:, self._free].sorted_indices()

    def _from_petsc(self, matrix: Any) -> sparse.csr_array:
        starts, columns, values = matrix.getValuesCSR()
        return self._on_free(
            self._joined(values, np.repeat(np.arange(*matrix.getOwnershipRange()), np.diff(starts)), columns)
        )

    def from_shares(self, shares: list[sparse.csr_array]) -> sparse.csr_array:
        """The sum of all ranks' matrices on their owned and ghost nodes."""
        share, numbers = sum(shares, sparse.csr_array((self._fluid.halo.size,) * 2)).tocoo(), self._fluid.global_numbers
        return self._on_free(self._joined(share.data, numbers[share.row], numbers[share.col]))

    def positions_in(self, pattern: sparse.csr_array, rows: Array, columns: Array) -> Array:
        """Where entries on this rank's nodes lie among a matrix's values; past the end for those of fixed nodes."""
        numbers = np.full(self._fluid.global_size, -1)
        numbers[self._free] = np.arange(self.size)
        rows, columns = (numbers[self._fluid.global_numbers[each]] for each in (rows, columns))
        keys = np.repeat(np.arange(self.size), np.diff(pattern.indptr)) * self.size + pattern.indices
        return np.where((rows >= 0) & (columns >= 0), np.searchsorted(keys, rows * self.size + columns), len(keys))


def times(matrix: Any, rows: Array) -> Array:
    return (matrix @ rows.T).T

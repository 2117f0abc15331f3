"""The reduced model with the limits' rows: G and Gᵀ beside H."""

import numpy as np

from ...arrays import Array
from ...fem.model.limits import Limit
from ...fem.model.quantities import Source
from ..sweeps import Sweeps, add_direct_pulls
from .basis import ReducedBasis
from .model import ReducedModel, product

_VALUES_AT_ONCE = 2**22


class ReducedResponses(ReducedModel):
    """Everything here is linear: it is what the control adds to the uncontrolled problem."""

    def __init__(self, sweeps: Sweeps, basis: ReducedBasis) -> None:
        super().__init__(sweeps, basis)
        self.limits = sweeps.problem.limits.in_basis(basis.states).in_basis(self.modes.vectors.T)
        if sweeps.problem.control and sweeps.problem.control.wells:
            del self.pressures  # as large as the mesh, and only a model that learns needs them
        self.tracks = bool(self.misfit.any())
        self._batch = max(_VALUES_AT_ONCE // (len(self._sizes) * max(basis.size, 1)), 1)

    def _sources(self, loads: Array) -> dict[Source, Array]:
        states = self.states(loads)
        return {"ends": states.ends, "means": states.means, "control": self._periods.on_steps(loads)}

    def values(self, loads: Array) -> Array:
        """G b"""
        return self.limits.values(self._sources(loads), with_data=False)

    def field(self, loads: Array, multipliers: Array) -> Array:
        """H b + Gᵀ λ"""
        return self._pulled(self._misfit_derivative(self.sinks_of(loads)), multipliers)

    def pull(self, multipliers: Array) -> Array:
        """Gᵀ λ"""
        return self._pulled(np.zeros((len(self._sizes), len(self.fields))), multipliers)

    def _pulled(self, on_means: Array, multipliers: Array) -> Array:
        pulls = list(self.limits.transposed(multipliers))
        on_ends, direct = np.zeros_like(on_means), np.zeros((len(self._sizes), self.fields.shape[1]))
        for term, weights in pulls:
            if term.source == "means":
                on_means += term.functionals.transposed(weights)
            elif term.source == "ends":
                on_ends += term.functionals.transposed(weights[1:])
        add_direct_pulls(direct, pulls, self._sizes)
        return self.adjoint(on_means, on_ends) @ self.fields + self._periods.means(direct)

    # The rest is for wells, whose rates are few enough for dense matrices. A rate's index is (period, well), flattened.

    def hessian_matrix(self) -> Array:
        """The misfit's second derivative by the rates."""
        periods, wells = len(self._periods), self.fields.shape[1]
        matrix = np.eye(periods * wells)
        for start in range(0, len(matrix), self._batch):
            block = matrix[start : start + self._batch]
            fields = self.hessian(block.reshape(-1, periods, wells).swapaxes(0, 1))
            block[:] = (fields.swapaxes(0, 1) * self._periods.sizes[:, None]).reshape(block.shape)
        return (matrix + matrix.T) / 2

    def rows(self, indices: Array) -> Array:
        """Some rows of G."""
        result, owners = (
            np.empty((len(indices), len(self._periods), self.fields.shape[1])),
            self.limits.owners(indices),
        )
        for owner, part in enumerate(self.limits.parts):
            own = np.flatnonzero(owners == owner)
            own = own[np.argsort(indices[own])]  # so that a batch has few different entries
            for start in range(0, len(own), self._batch):
                batch = own[start : start + self._batch]
                entries, places = np.unravel_index(indices[batch] - self.limits.starts[owner], part.shape)
                result[batch] = self._rows_of(part, entries, places).swapaxes(0, 1)
        return result.reshape(len(indices), -1)

    def _rows_of(self, part: Limit, entries: Array, places: Array) -> Array:
        """With the shape (period, row, well)."""
        distinct, entry_of_row = np.unique(entries, return_inverse=True)
        result = np.zeros((len(self._periods), len(places), self.fields.shape[1]))
        for term, weights in part.quantity.transposed(part.entries[distinct].T.toarray()):
            in_time = self._in_time(term.source, weights[-len(self._sizes) :, :, None])
            rows = self._periods.reduced(np.add, in_time)[:, entry_of_row] * term.functionals.rows[places]
            result += rows if term.source == "control" else product(rows, self.fields)
        return result

    def _in_time(self, source: Source, weights: Array) -> Array:
        """The derivative of a weighted sum over time by each step's sink. It is the same for all places."""
        if source == "control":
            return weights
        on_modes = np.repeat(weights, len(self.fields), axis=-1)
        if source == "means":
            return self.modes.backward(on_modes)
        return self.modes.backward(np.zeros_like(on_modes), on_modes)

    def influences(self) -> list[Array]:
        """For each limit, (well, place): how far a steady unit rate moves the place, at the first or the last entry."""
        wells = self.fields.shape[1]
        sources = self._sources(np.broadcast_to(np.eye(wells), (len(self._periods), wells, wells)))
        result = []
        for part in self.limits.parts:
            moves = np.zeros((2, wells, part.shape[1]))
            for term, weights in part.quantity.transposed(part.entries[[0, -1]].T.toarray()):
                moves += product(np.tensordot(weights, sources[term.source], (0, 0)), term.functionals.rows.T)
            result.append(np.abs(moves).max(axis=0))
        return result

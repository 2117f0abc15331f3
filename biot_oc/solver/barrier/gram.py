"""Blocks of Q = G D Gᵀ, which says how the rows answer to one another's multipliers.

Q is the covariance that the rows would have if the loads were noise with the covariance D. In the modes, that
covariance is carried from step to step, so no row of G is ever formed.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...parallel import add_up
from ..control.patch import Mass
from ..reduced.responses import ReducedResponses
from .slope import Slope

_ROUND_OFF = 1e-10


class Gram:
    """For rows that read the state at the steps' ends. A reading is one place of one limit at one time."""

    def __init__(self, responses: ReducedResponses, mass: Mass) -> None:
        self._limits, self._mass = responses.limits, mass
        self._keep, self._feed, *_ = responses.modes.step_factors
        self._fields = np.ascontiguousarray(mass.layout.halo.extend(responses.fields).T)
        self._unhindered = self._projected(mass.matrix)
        parts = self._limits.parts
        self._reads_ends = [[term.source for term in part.quantity.terms] == ["ends"] for part in parts]
        self.covered = np.repeat(self._reads_ends, np.diff(self._limits.starts))
        self.times = np.concatenate([np.repeat(part.ends, part.shape[1]) for part in parts])
        self._first_places = np.cumsum([0, *(part.shape[1] for part in parts)])

    def blocks(self, slope: Slope, groups: list[Array]) -> list[Array]:
        """Q for each group of rows."""
        readings = [self._readings(rows) for rows in groups]
        covariances = [np.zeros((len(times), len(times))) for times, _, _ in readings]
        # For each group, how the present state varies with each reading so far.
        carried = [np.empty_like(functionals) for _, functionals, _ in readings]
        last = max((times[-1] for times, _, _ in readings), default=0)
        for time, state in zip(range(1, last + 1), self._state_covariances(slope), strict=False):
            for (times, functionals, _), covariance, links in zip(readings, covariances, carried, strict=True):
                if time <= times[-1]:
                    start, stop = np.searchsorted(times, [time, time + 1])
                    links[:start] *= self._keep[time - 1]
                    links[start:stop] = functionals[start:stop] @ state
                    covariance[start:stop, :stop] = functionals[start:stop] @ links[:stop].T
                    covariance[:start, start:stop] = covariance[start:stop, :start].T
        return [mixing @ (mixing @ each).T for (_, _, mixing), each in zip(readings, covariances, strict=True)]

    def _readings(self, rows: Array) -> tuple[Array, Array, sparse.csr_array]:
        """Their times in order, their functionals, and how the rows are made of them."""
        limits, count, pieces = self._limits, self._first_places[-1], []
        owners = limits.owners(rows)
        for owner in np.unique(owners):
            part, own = limits.parts[owner], np.flatnonzero(owners == owner)
            entries, places = np.unravel_index(rows[own] - limits.starts[owner], part.shape)
            in_time = (part.entries @ part.quantity.terms[0].in_time)[entries].tocoo()
            keys = in_time.col.astype(int) * count + self._first_places[owner] + places[in_time.row]
            pieces.append((in_time.data, own[in_time.row], keys))
        weights, positions, keys = map(np.concatenate, zip(*pieces, strict=True))
        moving = keys >= count  # nothing moves the state at t = 0
        keys, columns = np.unique(keys[moving], return_inverse=True)
        times, places = np.divmod(keys, count)
        functionals = np.empty((len(keys), self._fields.shape[1]))
        for part, (first, stop) in zip(limits.parts, pairwise(self._first_places), strict=True):
            if (within := (first <= places) & (places < stop)).any():
                functionals[within] = part.quantity.terms[0].functionals.rows[places[within] - first]
        mixing = sparse.csr_array((weights[moving], (positions[moving], columns)), (len(rows), len(keys)))
        return times, functionals, mixing

    def _state_covariances(self, slope: Slope) -> Iterator[Array]:
        """At t_1 … t_N, in one array that is overwritten."""
        law, control, state = slope.law, slope.control, np.zeros_like(self._unhindered)
        for steps, patch in law.patches(control.field, control.multipliers, not law.layout.linear):
            for step, entries in enumerate(patch.slope_entries(), steps.start):
                feed = self._feed[step] / np.sqrt(slope.gamma * law.layout.sizes[step])
                added = self._load_covariance(law.mass.block_diagonal(entries[None]), slope.damping)
                for matrix, factors in ((state, self._keep[step]), (added, feed)):
                    matrix *= factors
                    matrix *= factors[:, None]
                state += added
                yield state

    def _load_covariance(self, free: sparse.csr_array, damping: float) -> Array:
        """From the mass matrix of the points that are free to move, or of the others if they are fewer."""
        layout, held = self._mass.layout, self._mass.matrix - free
        hindered = held.diagonal() > _ROUND_OFF * free.diagonal()
        if hindered.sum() < np.count_nonzero(free.diagonal()):
            covariance = (1 + damping) * self._unhindered - self._projected(held, hindered)
        else:
            covariance = damping * self._unhindered + self._projected(free)
        covariance = add_up(layout.comm, covariance)
        if layout.total is not None and (measure := add_up(layout.comm, free.sum())) > 0:
            uniform = add_up(layout.comm, free.sum(axis=0) @ self._fields)
            covariance -= np.outer(uniform, uniform / measure)
        return covariance

    def _projected(self, matrix: sparse.csr_array, used: Array | None = None) -> Array:
        nodes = np.flatnonzero(matrix.diagonal() if used is None else used)
        fields = self._fields[nodes]
        return fields.T @ (matrix[nodes][:, nodes] @ fields)

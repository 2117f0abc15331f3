"""Exchange of ghost values between ranks, for arrays with any number of leading axes."""

from typing import Any

import numpy as np

from .arrays import Array
from .parallel import Alone, Comm


class Halo:
    """The last axis of an array holds this rank's `owned` nodes and, once extended, its ghosts after them."""

    def __init__(self, owned: int, comm: Comm = Alone, index_map: Any = None) -> None:
        self.owned = self.size = owned
        self.comm = comm
        if comm.size > 1:
            self.size += index_map.num_ghosts
            order = np.argsort(index_map.owners, kind="stable")
            self._ghosts = owned + order
            self._ghost_counts = np.bincount(index_map.owners, minlength=comm.size)
            wanted = comm.alltoall(np.split(index_map.ghosts[order], np.cumsum(self._ghost_counts)[:-1]))
            self._shared = np.concatenate(wanted) - index_map.local_range[0]
            self._shared_counts = np.array([len(nodes) for nodes in wanted])

    def _exchange(self, values: Array, sent: Array, received: Array) -> Array:
        outgoing = np.ascontiguousarray(np.moveaxis(values, -1, 0), dtype=float)
        incoming = np.empty((received.sum(), *outgoing.shape[1:]))
        width = int(np.prod(outgoing.shape[1:]))
        self.comm.Alltoallv([outgoing, sent * width], [incoming, received * width])
        return np.moveaxis(incoming, 0, -1)

    def extend(self, values: Array) -> Array:
        """Owned values, followed by the ghosts' values from their owners."""
        if self.comm.size == 1:
            return values
        result = np.empty((*values.shape[:-1], self.size))
        result[..., : self.owned] = values
        result[..., self._ghosts] = self._exchange(values[..., self._shared], self._shared_counts, self._ghost_counts)
        return result

    def reduce(self, values: Array) -> Array:
        """Owned values, with every rank's contribution to them added."""
        if self.comm.size == 1:
            return values
        result = np.array(values[..., : self.owned], dtype=float)
        incoming = self._exchange(values[..., self._ghosts], self._ghost_counts, self._shared_counts)
        ends = np.cumsum(self._shared_counts)
        for start, end in zip(ends - self._shared_counts, ends, strict=True):
            result[..., self._shared[start:end]] += incoming[..., start:end]
        return result

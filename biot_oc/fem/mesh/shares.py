"""Hands each rank its share of what rank 0 knows about the whole mesh's cells or facets."""

import numpy as np

from ...arrays import Array
from ...parallel import Comm, from_all, on_root
from ...transfer import gather_rows, scatter_rows
from .element_blocks import Label


class Shares:
    """`ids` number this rank's entities as the whole mesh does. All ranks make each call, with rank 0's arguments."""

    def __init__(self, comm: Comm, ids: Array) -> None:
        self._comm = comm
        self._counts = np.array(from_all(comm, len(ids)))
        self._ids = gather_rows(comm, ids)  # of one rank after another

    def of_values(self, values: Array) -> Array:
        """From a value for every entity of the whole mesh, those of this rank's."""
        return scatter_rows(self._comm, values[self._ids], self._counts)

    def of_groups(self, groups: dict[Label, Array]) -> dict[Label, Array]:
        """Each group's members on this rank, as indices into its `ids`. Members that no rank has are left out."""
        order = np.argsort(self._ids)
        known = np.append(self._ids[order], -1)  # a search past the end finds no member
        shares = {}
        for label in on_root(self._comm, lambda: list(groups)):
            members = groups[label] if self._comm.rank == 0 else self._ids[:0]
            found = np.searchsorted(known[:-1], members)
            shares[label] = self._hand_out(order[found[known[found] == members]])
        return shares

    def _hand_out(self, positions: Array) -> Array:
        """Positions among all ranks' ids become indices on the ranks that have them."""
        ends = np.cumsum(self._counts)
        owners = np.searchsorted(ends, positions, side="right")
        indices = positions - (ends - self._counts)[owners]
        by_owner = np.argsort(owners, kind="stable")
        return scatter_rows(self._comm, indices[by_owner], np.bincount(owners, minlength=self._comm.size))

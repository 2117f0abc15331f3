"""Moves arrays of a whole mesh's size between rank 0 and the other ranks.

Before MPI 4, counts and offsets are 32-bit, so no pickled message can pass 2 GiB. These go as buffers, in chunks.
"""

import math
from collections.abc import Iterator

import numpy as np

from .arrays import Array
from .parallel import Comm, from_all

_CHUNK_BYTES = 2**28


def gather_rows(comm: Comm, rows: Array) -> Array:
    """The ranks' arrays joined along the first axis, on rank 0. The others get it with length 0."""
    if comm.size == 1:
        return rows
    counts, dtypes = zip(*from_all(comm, (len(rows), rows.dtype)), strict=True)
    own = np.ascontiguousarray(rows, dtype=np.result_type(*set(dtypes)))
    joined = np.empty((sum(counts) if comm.rank == 0 else 0, *own.shape[1:]), own.dtype)
    for own_chunk, joined_chunk, sizes in _chunks(comm, own, joined, np.array(counts)):
        comm.Gatherv(own_chunk, [joined_chunk, sizes] if comm.rank == 0 else None)
    return joined


def scatter_rows(comm: Comm, joined: Array, counts: Array) -> Array:
    """This rank's share of rank 0's array, of which each in turn gets its count. Only rank 0's arguments matter."""
    if comm.size == 1:
        return joined
    counts, row_shape, dtype = comm.bcast((counts, joined.shape[1:], joined.dtype))
    own = np.empty((counts[comm.rank], *row_shape), dtype)
    for own_chunk, joined_chunk, sizes in _chunks(comm, own, np.ascontiguousarray(joined), counts):
        comm.Scatterv([joined_chunk, sizes] if comm.rank == 0 else None, own_chunk)
    return own


def _chunks(comm: Comm, own: Array, joined: Array, counts: Array) -> Iterator[tuple[Array, Array, Array]]:
    """For each chunk of the joined array: this rank's bytes in it, all its bytes, and how many are each rank's."""
    row_bytes = own.itemsize * math.prod(own.shape[1:])
    edges = row_bytes * np.cumsum([0, *counts], dtype=np.int64)
    own_bytes, joined_bytes = own.reshape(-1).view(np.uint8), joined.reshape(-1).view(np.uint8)
    done = 0
    for start in range(0, edges[-1], _CHUNK_BYTES):
        stop = start + _CHUNK_BYTES
        sizes = np.diff(np.clip(edges, start, stop))
        yield own_bytes[done : done + sizes[comm.rank]], joined_bytes[start:stop], sizes
        done += sizes[comm.rank]

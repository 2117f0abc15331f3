"""Collective operations that keep all ranks in step, also when one of them meets an error.

Values are pickled, so they must be small. Arrays that grow with the mesh go through transfer.py.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from .arrays import Array
from .errors import BiotError

Comm = Any
T = TypeVar("T")


class Alone:
    """Stands in for a communicator where every rank holds the same data, or MPI is not installed."""

    rank, size = 0, 1


def add_up(comm: Comm, values: Any) -> Any:
    """The sum over ranks of a number or an array."""
    if comm.size == 1:
        return values
    local = np.array(values, dtype=float, order="C")
    total = np.empty_like(local)
    comm.Allreduce(local, total)
    return total if total.ndim else float(total)


def from_all(comm: Comm, value: T) -> list[T]:
    return [value] if comm.size == 1 else comm.allgather(value)


def largest(comm: Comm, values: Array, axis: int | None = None) -> Any:
    return np.max(from_all(comm, np.max(np.asarray(values, float), axis=axis, initial=-np.inf)), axis=0)


def smallest(comm: Comm, values: Array, axis: int | None = None) -> Any:
    return -largest(comm, -values, axis)


def anywhere(comm: Comm, flags: Any) -> bool:
    return any(from_all(comm, bool(np.any(flags))))


def dot(comm: Comm, left: Array, right: Array) -> float:
    return add_up(comm, float(np.vdot(left, right)))


@contextmanager
def together(comm: Comm) -> Iterator[None]:
    """Raise on every rank an error that the block raises on any. The block must not communicate."""
    failure = None
    try:
        yield
    except BiotError as error:
        if comm.size == 1:
            raise
        failure = error
    for shared in from_all(comm, failure):
        if shared is not None:
            raise shared


def on_root(comm: Comm, action: Callable[[], T]) -> T:
    """Do something on rank 0 alone, and give every rank its result or its error."""
    with together(comm):
        result: Any = action() if comm.rank == 0 else None
    return result if comm.size == 1 else comm.bcast(result)

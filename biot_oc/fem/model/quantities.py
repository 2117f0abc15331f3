"""Quantities: whatever is linear in the state and the control, with a name, a unit and a place.

Probes, limits, the budget and observations all read these. Every rank gets every value.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...parallel import Alone, Comm, add_up
from ..integration.spaces import Spaces

# What a term reads: the state at t_0 … t_N, its mean on each step, or the control's loads on each step.
Source = Literal["ends", "means", "control"]
_STATES_AT_ONCE = 32


class Functionals:
    """A row for each place, sparse or dense. Each rank holds the columns of its own unknowns."""

    def __init__(self, rows: Any, comm: Comm = Alone) -> None:
        self.rows, self._comm = rows, comm

    def __call__(self, vectors: Array) -> Array:
        """From (vector, unknown) to (vector, place)."""
        starts = range(0, len(vectors), _STATES_AT_ONCE)
        blocks = [(self.rows @ self._columns(vectors[start : start + _STATES_AT_ONCE]).T).T for start in starts]
        return add_up(self._comm, np.concatenate([np.empty((0, self.rows.shape[0])), *blocks]))

    def _columns(self, vectors: Array) -> Array:
        return vectors

    def transposed(self, weights: Array) -> Array:
        """From a weight for each place to a vector."""
        return weights @ self.rows


class CellFunctionals(Functionals):
    """Each rank holds what its own cells add to every row, on its owned and ghost unknowns."""

    def __init__(self, rows: sparse.csr_array, spaces: Spaces) -> None:
        self._spaces, self._used = spaces, np.unique(rows.indices)
        super().__init__(rows[:, self._used], spaces.domain.comm)

    def _columns(self, vectors: Array) -> Array:
        return self._spaces.extend(vectors)[:, self._used]

    def transposed(self, weights: Array) -> Array:
        extended = np.zeros(self._spaces.extended_size)
        extended[self._used] = weights @ self.rows
        return self._spaces.reduce(extended)


@dataclass(frozen=True, eq=False)
class Term:
    """The functionals of each of a source's rows, mixed by `in_time` into values at t_0 … t_N."""

    source: Source
    in_time: sparse.csr_array
    functionals: Functionals


@dataclass(frozen=True, eq=False)
class Quantity:
    """Values have the shape (time, place). What belongs to a step stands at the step's end, and is 0 at t_0."""

    name: str
    unit: str  # in words, such as "length / time"
    positions: Array  # (place, axis); a sum has one place, whose position is NaN
    terms: tuple[Term, ...]
    given: Array | float = 0.0  # what the data add, apart from the state
    cumulative: bool = False  # whether all of that is added up over time
    wells: tuple[str, ...] = ()  # whose bores the places are, if they are bores

    def values(self, sources: Mapping[Source, Array], with_data: bool = True) -> Array:
        """The control may be missing from the sources, and then counts as 0."""
        values = np.zeros((len(sources["ends"]), len(self.positions))) + (self.given if with_data else 0)
        for term in self.terms:
            if term.source in sources:
                values += term.in_time @ term.functionals(sources[term.source])
        return np.cumsum(values, axis=0) if self.cumulative else values

    def transposed(self, weights: Array) -> Iterator[tuple[Term, Array]]:
        """For weights on the values at each time: each term, with its weights for each of its source's rows."""
        if self.cumulative:
            weights = np.cumsum(weights[::-1], axis=0)[::-1]
        return ((term, term.in_time.T @ weights) for term in self.terms)

    def in_basis(self, basis: Array) -> "Quantity":
        """For states that are given as combinations of the basis's rows."""
        terms = (
            term if term.source == "control" else replace(term, functionals=Functionals(term.functionals(basis).T))
            for term in self.terms
        )
        return replace(self, terms=tuple(terms))


def at_ends(functionals: Functionals, steps: int) -> Term:
    return Term("ends", sparse.eye_array(steps + 1, format="csr"), functionals)


def on_steps(source: Source, functionals: Functionals, factors: Array) -> Term:
    """A factor for each step, times the functionals of that step's row."""
    count = len(factors)
    return Term(source, sparse.diags_array(factors, offsets=-1, shape=(count + 1, count), format="csr"), functionals)


def rate_of_change(functionals: Functionals, sizes: Array) -> Term:
    diagonals = [np.append(0, 1 / sizes), -1 / sizes]
    return Term("ends", sparse.diags_array(diagonals, offsets=[0, -1], format="csr"), functionals)


def from_steps(values: Array) -> Array:
    """Values on the steps, (step, place), as a quantity holds them."""
    return np.vstack([np.zeros((1, values.shape[1])), values])

"""The limits of all cases as one set of rows. Each limit has the places of one case after another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...fem.model.limits import Limit, Limits
from ..reduced.responses import ReducedResponses


class Stack:
    """Case 0 is the config's own."""

    def __init__(self, names: Sequence[str], cases: Sequence[Limits]) -> None:
        self.names: list[str | None] = [None, *names]
        by_limit = list(zip(*(case.parts for case in cases), strict=True))
        self.limits = Limits([_side_by_side(parts) for parts in by_limit])
        self.case_of_place = [np.repeat(np.arange(len(cases)), [part.shape[1] for part in parts]) for parts in by_limit]
        by_row = (
            np.tile(places, part.shape[0]) for part, places in zip(self.limits.parts, self.case_of_place, strict=True)
        )
        self.case_of_row = np.concatenate(list(by_row))
        self.rows = [np.flatnonzero(self.case_of_row == case) for case in range(len(cases))]

    def joined(self, by_case: Sequence[Array]) -> Array:
        values = np.empty(self.limits.size)
        for rows, own in zip(self.rows, by_case, strict=True):
            values[rows] = own
        return values


def _side_by_side(parts: Sequence[Limit]) -> Limit:
    """It has bounds and places, and no terms to compute values with."""
    positions = np.vstack([part.quantity.positions for part in parts])
    wells = tuple(well for part in parts for well in part.quantity.wells)
    lower, upper = np.hstack([part.lower for part in parts]), np.hstack([part.upper for part in parts])
    return replace(
        parts[0],
        quantity=replace(parts[0].quantity, positions=positions, terms=(), wells=wells),
        lower=lower,
        upper=upper,
    )


def outlines(limits: Limits) -> Limits:
    """Without the terms, which would keep a whole problem in memory."""
    return Limits([replace(part, quantity=replace(part.quantity, terms=())) for part in limits.parts])


class StackedResponses:
    """Only the first case has a misfit."""

    def __init__(self, stack: Stack, cases: Sequence[ReducedResponses]) -> None:
        self._stack, self._cases = stack, cases
        self.limits, self.tracks = stack.limits, cases[0].tracks

    def _each(self) -> Iterator[tuple[ReducedResponses, Array]]:
        return zip(self._cases, self._stack.rows, strict=True)

    def values(self, loads: Array) -> Array:
        return self._stack.joined([case.values(loads) for case in self._cases])

    def field(self, loads: Array, multipliers: Array) -> Array:
        return np.sum([case.field(loads, multipliers[rows]) for case, rows in self._each()], axis=0)

    def rows(self, indices: Array) -> Array:
        owners = self._stack.case_of_row[indices]
        blocks = [
            case.rows(np.searchsorted(rows, indices[owners == number]))
            for number, (case, rows) in enumerate(self._each())
            if (owners == number).any()
        ]
        return np.vstack(blocks)[np.argsort(np.argsort(owners, kind="stable"))]

    def hessian_matrix(self) -> Array:
        return self._cases[0].hessian_matrix()

    def influences(self) -> list[Array]:
        return [np.hstack(parts) for parts in zip(*(case.influences() for case in self._cases), strict=True)]


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a plan fares in all cases."""

    stack: Stack
    values: Array
    # Of the best plan for the config's own case alone, if there is one.
    bold_objective: float | None = None
    bold_volume: float | None = None

    def tightest_names(self) -> set[str | None]:
        """Of the cases that leave some limit the least room."""
        limits = self.stack.limits
        beyond = limits.split(np.maximum(self.values - limits.upper, limits.lower - self.values))
        cases = (
            places[rows.max(axis=0).argmax()] for rows, places in zip(beyond, self.stack.case_of_place, strict=True)
        )
        return {self.stack.names[case] for case in cases}

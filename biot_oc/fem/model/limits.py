"""Limits as rows: lower ≤ value ≤ upper, one for each place and time. All limits' rows make one flat vector."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...config.formulas.conditions import holds_at
from ...config.formulas.expression import Formula
from ...config.formulas.sampling import Sampled, describe_point
from ...config.formulas.schedule import instants, step_ends
from ...config.sections.limits import Limit as LimitSection
from ...config.time_grid import TimeGrid
from ...errors import Mistakes, PlaceOf, bad_input, quoted
from .measures import Measures
from .quantities import Quantity, Source, Term

_ROUND_OFF = 1e-12


@dataclass(frozen=True, eq=False)
class Limit:
    """An entry is one of the times at which the limit holds or, with `per`, one window."""

    name: str
    quantity: Quantity
    ends: Array  # for each entry, the index of its time
    entries: sparse.csr_array  # from the values at t_0 … t_N to the entries
    lower: Array  # (entry, place); infinite where there is no bound
    upper: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.ends), len(self.quantity.positions)


class Limits:
    """A row's multiplier is positive where the row presses on its upper bound, and negative on its lower."""

    def __init__(self, parts: Sequence[Limit] = ()) -> None:
        self.parts = list(parts)
        self.starts = np.cumsum([0, *(np.prod(part.shape) for part in parts)])
        self.size = int(self.starts[-1])

    def __bool__(self) -> bool:
        return bool(self.parts)

    @cached_property
    def lower(self) -> Array:
        return np.concatenate([np.empty(0), *(part.lower.ravel() for part in self.parts)])

    @cached_property
    def upper(self) -> Array:
        return np.concatenate([np.empty(0), *(part.upper.ravel() for part in self.parts)])

    def split(self, flat: Array) -> list[Array]:
        """A view for each limit, with the shape (entry, place)."""
        pieces = zip(self.parts, self.starts, self.starts[1:], strict=False)
        return [flat[start:stop].reshape(part.shape) for part, start, stop in pieces]

    def owners(self, rows: Array) -> Array:
        """The number of each row's limit."""
        return np.searchsorted(self.starts, rows, side="right") - 1

    def values(self, sources: Mapping[Source, Array], with_data: bool = True) -> Array:
        parts = (part.entries @ part.quantity.values(sources, with_data) for part in self.parts)
        return np.concatenate([np.empty(0), *(values.ravel() for values in parts)])

    def transposed(self, multipliers: Array) -> Iterator[tuple[Term, Array]]:
        """The derivative of multipliers · values: terms, each with its weights for each of its source's rows."""
        for part, weights in zip(self.parts, self.split(multipliers), strict=True):
            if weights.any():
                yield from part.quantity.transposed(part.entries.T @ weights)

    def in_basis(self, basis: Array) -> "Limits":
        return Limits([replace(part, quantity=part.quantity.in_basis(basis)) for part in self.parts])


def build_limits(measures: Measures) -> Limits:
    config, mistakes, parts = measures.config, Mistakes(), []
    for name, section in config.limits.items():
        place_of = partial(config.place, "limits", name)
        with mistakes.collecting():
            parts.append(_limit(name, section, measures.quantity(section, place_of), measures.grid, place_of))
    mistakes.raise_any()
    return Limits(parts)


def _limit(name: str, section: LimitSection, quantity: Quantity, grid: TimeGrid, place_of: PlaceOf) -> Limit:
    try:
        edges = (grid.windows(section.per) if section.per else grid.periods()).edges
    except ValueError as error:
        raise bad_input(place_of("per"), f"windows must end on steps, but {error}") from None
    kept = _meeting(section.during, grid, edges[1:], "window" if section.per else "step")
    starts, ends = edges[:-1][kept], edges[1:][kept]
    identity = sparse.eye_array(grid.steps + 1, format="csr")
    entries = identity[ends] - identity[starts] if section.per else identity[ends]

    lower = _bound(section.min, -np.inf, quantity.positions, grid, ends)
    upper = _bound(section.max, np.inf, quantity.positions, grid, ends)
    if section.min and section.max:
        _require_ordered(section.min, section.max, lower, upper, quantity.positions, grid.times[ends])
    return Limit(name, quantity, ends, entries, np.minimum(lower, upper), upper)


def _meeting(during: Formula | None, grid: TimeGrid, ends: Array, noun: str) -> Array:
    times = grid.times[ends]
    if during is None:
        return np.ones(len(times), bool)
    truth = holds_at(during.tree, times)
    if np.isnan(truth).any():
        raise bad_input(during.place, f"{quoted(during.text)} is not finite at t = {times[np.isnan(truth)][0]:g}")
    if not truth.any():
        span = f"the {noun}s end from {grid.span(ends[0], ends[-1])}"
        raise bad_input(during.place, f"no {noun} ends at a time that meets {quoted(during.text)}; {span}")
    return truth == 1


def _bound(formula: Formula | None, default: float, positions: Array, grid: TimeGrid, ends: Array) -> Array:
    shape = len(ends), len(positions)
    if formula is None:
        return np.broadcast_to(default, shape)
    schedule = instants(step_ends(grid.times, formula.tree).times[ends])
    values = Sampled(formula, positions if formula.varies_in_space else positions[:1], schedule)
    return np.broadcast_to([values.mean(entry) for entry in range(len(ends))], shape)


def _require_ordered(low: Formula, high: Formula, lower: Array, upper: Array, positions: Array, times: Array) -> None:
    with np.errstate(over="ignore"):
        crossed = lower - upper > _ROUND_OFF * np.maximum(np.abs(lower), np.abs(upper))
    if crossed.any():
        entry, place = np.argwhere(crossed)[0]
        when = f" at t = {times[entry]:g}" * ("t" in low.tree.variables | high.tree.variables)
        where = f" at {describe_point(positions[place])}" * (low.varies_in_space or high.varies_in_space)
        values = f"{lower[entry, place]:g} > {upper[entry, place]:g}"
        raise bad_input(low.place, f"min is above max ({values}){when}{where}")

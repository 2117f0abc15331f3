"""Solves a programme without ever building all its rows: solve, add the worst few, and repeat."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ...arrays import Array
from ..control.gauge import Gauge
from ..control.law import Law
from ..control.rates import NO_BOUND, rate_bounds
from .libraries import Library, library_for
from .variables import BOX, HUGE_RATE, Goal, Variables, rate_scales

if TYPE_CHECKING:
    from ...fem.model.limits import Limits

_IMMOVABLE = 1e-10  # of a row's size, by rates of the wells' own scales
_ROWS_IN_A_ROUND = 1000
_MOST_GROWTHS = 3  # of a well's scale, after which a rate without a bound counts as endless
_NO_GAIN = 1e-9  # of the objective


class Responses(Protocol):
    """What the rates add to the limits' rows, and to the field."""

    limits: "Limits"
    tracks: bool

    def values(self, loads: Array) -> Array: ...

    def field(self, loads: Array, multipliers: Array) -> Array: ...

    def rows(self, indices: Array) -> Array: ...

    def hessian_matrix(self) -> Array: ...

    def influences(self) -> list[Array]: ...


@dataclass(frozen=True, eq=False)
class Terms:
    """How each limit is treated. One that may give way does so at a cost, by the same share at all its rows."""

    allowances: Array  # by which each may be exceeded, relative to its size; infinite to leave it out
    giving: Sequence[int] = ()
    room: Array | None = None  # by which each is loosened besides, in its own units

    def room_of(self, owners: Array) -> Array:
        return np.zeros(len(owners)) if self.room is None else self.room[owners]


@dataclass(frozen=True, eq=False)
class Found:
    rates: Array
    multipliers: Array  # of all rows
    total_multipliers: Array
    given_way: Array  # for each limit
    solved: bool
    endless: Array | None = None  # as `Variables.on_the_box`, if the objective has no least value


class RowSearch:
    """The rows that have mattered are kept from one programme to the next."""

    def __init__(
        self, responses: Responses, law: Law, goal: Goal, offsets: Array, period_of_step: Array, accuracy: float
    ) -> None:
        """The rows' values are offsets + G m. Those that pass their bound by a share of `accuracy` are added."""
        self.offsets, self.limits = offsets, responses.limits
        self.responses, self._law, self._accuracy = responses, law, accuracy
        influences = responses.influences()
        self._scales = rate_scales(law, goal, _rates_that_matter(self.limits, offsets, influences, law))
        moved = responses.values(scrambled(self._scales + law.zeros()))
        self.gauge = Gauge(self.limits, offsets, moved)
        self.movable = np.abs(moved) > _IMMOVABLE * self.gauge.nearer_sizes(offsets)
        self._groups = _groups(self.limits, influences, period_of_step)
        self._owners = self.limits.owners(np.arange(self.limits.size))
        self._rows, self._signs = np.empty(0, int), np.empty(0)
        self._matrix = np.empty((0, law.zeros().size))

    def correct(self, offsets: Array, rates: Array) -> None:
        """Takes better offsets, and the scale of the plan that they come from."""
        self.offsets = offsets
        if rates.any():
            self._scales = self._scales * np.max(np.abs(rates) / self._scales)
            self.gauge = Gauge(self.limits, offsets, self.responses.values(scrambled(rates)))

    def values(self, rates: Array) -> Array:
        return self.offsets + self.responses.values(rates)

    def solve(self, goal: Goal | None, terms: Terms, go_on: Callable[[float], bool] = lambda _: True) -> Found:
        """Without a goal, the limits give way as little as they can. `go_on` is told each round's worst excess."""
        if goal and self._resting_is_best(goal):
            rates = self._law.zeros()
            return Found(rates, np.zeros(self.limits.size), rates[:, 0], np.zeros(len(self.limits.parts)), True)
        scales, growths = self._scales, np.zeros(len(self._scales), int)
        lower, upper = rate_bounds(self._law)
        earlier: tuple[float, Found] | None = None
        while True:
            variables = Variables(self._law, scales)
            found, finished = self._solve_in_box(variables, goal, terms, go_on)
            value = goal.value(self._law, found.rates) if goal else found.given_way.sum()
            if earlier and not found.solved:  # the scales have grown too far apart
                return earlier[1]
            if earlier and value >= earlier[0] - _NO_GAIN * abs(earlier[0]):
                return replace(earlier[1], endless=None)
            stopped = variables.on_the_box(found.rates)
            if not (finished and found.solved and stopped.any()) or (goal is None and value == 0):
                self._scales = scales if found.solved else self._scales
                return found

            unbounded = np.where(stopped > 0, upper, -lower) >= HUGE_RATE
            if (endless := stopped * (unbounded & (growths >= _MOST_GROWTHS - 1))).any():
                found = replace(found, endless=endless)
                if growths.max() >= _MOST_GROWTHS:
                    return found
            earlier, growing = (value, found), stopped.any(axis=0)
            scales, growths = np.where(growing, BOX * scales, scales), growths + growing

    def _resting_is_best(self, goal: Goal) -> bool:
        """With nothing to gain and nothing to mend, a programme would have no size to be scaled by."""
        (lower, upper), total = rate_bounds(self._law), self._law.layout.total
        demanded = np.clip(0, lower, upper).any() or (total is not None and total.any())
        return not (goal.field.any() or demanded or self.gauge.worst_excess(self.offsets))

    def _solve_in_box(
        self, variables: Variables, goal: Goal | None, terms: Terms, go_on: Callable[[float], bool]
    ) -> tuple[Found, bool]:
        programme, unit = variables.programme(goal) if goal else (variables.elastic_programme(len(terms.giving)), 1.0)
        library = library_for(programme)
        held = np.flatnonzero(np.isfinite(terms.allowances[self._owners[self._rows]]))
        self._hand_over(library, held, variables, terms)
        while True:
            answer = library.solve()
            rates, given_way = variables.rates(answer.y), np.zeros(len(self.limits.parts))
            given_way[list(terms.giving)] = answer.y[len(variables) :]
            rows, signs = self._rows[held], self._signs[held]
            weights = unit * answer.of_rows * signs / self._sizes(rows, signs)
            multipliers = np.bincount(rows, weights, self.limits.size).astype(float)
            found = Found(
                rates, multipliers, variables.total_multipliers(answer.of_equations, unit), given_way, answer.solved
            )
            if not answer.solved:
                return found, True
            rows, signs, worst = self._worst_rows(self.values(rates), terms, given_way)
            if not go_on(worst) or not len(rows):
                return found, not len(rows)
            new = self._keep(rows, signs)
            self._hand_over(library, new, variables, terms)
            held = np.append(held, new)

    def _worst_rows(self, values: Array, terms: Terms, given_way: Array) -> tuple[Array, Array, float]:
        """The worst new row of each group, the side that each is exceeded on, and the worst excess of all."""
        room, allowances = terms.room_of(self._owners), terms.allowances + given_way
        over, under = self.gauge.over(values - room), self.gauge.under(values + room)
        over[self._rows[self._signs > 0]] = under[self._rows[self._signs < 0]] = -np.inf
        excess = np.where(self.movable, np.maximum(over, under) - allowances[self._owners], -np.inf)
        rows = np.flatnonzero(excess > self._accuracy)
        rows = rows[np.argsort(-excess[rows], kind="stable")]
        _, firsts = np.unique(self._groups[rows], return_index=True)
        rows = rows[np.sort(firsts)[:_ROWS_IN_A_ROUND]]
        return rows, np.where(over[rows] > under[rows], 1.0, -1.0), float(excess.max(initial=0))

    def _keep(self, rows: Array, signs: Array) -> Array:
        """Returns their places among the kept rows."""
        self._rows, self._signs = np.append(self._rows, rows), np.append(self._signs, signs)
        self._matrix = np.vstack([self._matrix, self.responses.rows(rows)])
        return np.arange(len(self._rows) - len(rows), len(self._rows))

    def _sizes(self, rows: Array, signs: Array) -> Array:
        return np.where(signs > 0, self.gauge.upper_sizes[rows], self.gauge.lower_sizes[rows])

    def _hand_over(self, library: Library, kept: Array, variables: Variables, terms: Terms) -> None:
        rows, signs = self._rows[kept], self._signs[kept]
        factors, owners = signs / self._sizes(rows, signs), self._owners[rows]
        bounds = np.where(signs > 0, self.limits.upper[rows], self.limits.lower[rows]) + signs * terms.room_of(owners)
        slacks = -1.0 * (owners[:, None] == np.array(terms.giving, int))
        G = np.hstack([variables.columns(self._matrix[kept]) * factors[:, None], slacks])
        library.add_rows(G, factors * (bounds - self.offsets[rows]) + terms.allowances[owners])


def scrambled(rates: Array) -> Array:
    """Rates of about the same size, in which nothing cancels by design."""
    return rates * np.random.default_rng(0).uniform(0.5, 1.5, rates.shape)


def _rates_that_matter(limits: "Limits", offsets: Array, influences: list[Array], law: Law) -> Array:
    """For each well, the least steady rate that moves some limit by its own size."""
    least = np.full(law.layout.halo.owned, np.inf)
    for part, uncontrolled, influence in zip(limits.parts, limits.split(offsets), influences, strict=True):
        sizes = [np.abs(each) for each in (part.lower, part.upper, uncontrolled)]
        size = max(each.max(initial=0, where=each < NO_BOUND) for each in sizes)
        with np.errstate(all="ignore"):
            least = np.fmin(least, size / influence.max(axis=1)) if size else least
    return least


def _groups(limits: "Limits", influences: list[Array], period_of_step: Array) -> Array:
    """Rows of one limit and one period that answer most to one well are nearly alike, and one stands for them all."""
    groups, first = [np.empty(0, int)], 0
    for part, influence in zip(limits.parts, influences, strict=True):
        numbers = first + len(influence) * period_of_step[part.ends - 1, None] + influence.argmax(axis=0)
        groups.append(numbers.ravel())
        first = numbers.max() + 1
    return np.concatenate(groups)

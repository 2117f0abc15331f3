"""How the solved problem stands against each limit: for the summary, and over time for the figure."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..fem.model.limits import Limit
from ..solver.control.gauge import Gauge, excesses
from ..solver.solved import Solved

_TOUCHING = 1e-6  # of a limit's size, unless the tolerance is looser
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Standing:
    """Arrays have the shape (entry, place)."""

    limit: Limit
    times: Array
    values: Array
    multipliers: Array | None  # None unless a plan was found within the limits
    shadow_price: float | None
    over: Array  # relative to the bound's size, and negative where there is room
    under: Array
    excess: float
    touching: float
    slack: float  # coordinates below this are round-off
    cases: list[str | None]  # for each place, the scenario; None for the config's own case

    def summary(self) -> dict[str, Any]:
        beyond, quantity = np.maximum(self.over, self.under), self.limit.quantity
        holds, reached = bool(beyond.max() <= self.touching), self.times[beyond.max(axis=1) >= -self.touching]
        entry, place = row = self._tightest(beyond)
        is_upper, position = self.over[row] >= self.under[row], quantity.positions[place]
        own = self.values[:, [case is None for case in self.cases]]
        return {
            "of": quantity.name,
            "least": float(own.min()),
            "greatest": float(own.max()),
            **({"scenario": self.cases[place]} if own.size < self.values.size else {}),
            "excess": self.excess,
            "holds": holds,
            "binds": bool(holds and len(reached)),
            "shadow_price": self.shadow_price,
            "reached": reached[[0, -1]].tolist() if len(reached) else None,
            "tightest": {
                "t": float(self.times[entry]),
                "at": np.where(np.abs(position) < self.slack, 0, position).tolist()
                if np.isfinite(position).all()
                else None,
                "value": float(self.values[row]),
                "side": "max" if is_upper else "min",
                "bound": float((self.limit.upper if is_upper else self.limit.lower)[row]),
                **({"well": quantity.wells[place]} if quantity.wells else {}),
            },
        }

    def _tightest(self, beyond: Array) -> tuple[int, int]:
        """Of the rows that touch their bound, the one that costs most. Otherwise the one with the least room."""
        priced = self.multipliers is not None and self.multipliers.any() and beyond.max() <= self.touching
        merit = np.abs(self.multipliers) if self.multipliers is not None and priced else beyond
        first = np.argmax(merit >= merit.max() - _TIE * abs(merit.max()))  # round-off shall not break a tie
        entry, place = np.unravel_index(first, merit.shape)
        return int(entry), int(place)

    def history(self) -> dict[str, Array]:
        """At each time, for each side that has a bound: the value that is worst against it, and the bound there."""
        history, entries = {"t": self.times}, np.arange(len(self.times))
        sides = {"min": (self.limit.lower, -1), "max": (self.limit.upper, 1)}
        for side, (bounds, sign) in sides.items():
            if np.isfinite(bounds).any():
                # A huge bound swallows the values in a difference, so its own extreme is taken off first.
                shifts = sign * bounds - (sign * bounds).min(axis=1, keepdims=True)
                worst = entries, (sign * self.values - shifts).argmax(axis=1)
                history |= {side: bounds[worst], f"against_{side}": self.values[worst]}
        return history


def standings(solved: Solved) -> list[Standing]:
    problem, optimum, limits = solved.problem, solved.optimum, solved.problem.limits
    if not limits:
        return []
    if outcome := solved.scenarios:
        limits, values = outcome.stack.limits, outcome.values
        cases = [[outcome.stack.names[case] for case in places] for places in outcome.stack.case_of_place]
    else:
        values = optimum.evaluation.values if optimum else limits.values(solved.sources)
        cases = [[None] * part.shape[1] for part in limits.parts]
    gauge = (optimum and optimum.gauge) or Gauge(limits, values)
    multipliers = optimum.evaluation.multipliers if optimum and optimum.feasible is not False else None
    rows = [limits.split(flat) for flat in (values, gauge.over(values), gauge.under(values))]
    weights = [None] * len(limits.parts) if multipliers is None else limits.split(multipliers)
    prices = [None if each is None else float(np.abs(each).sum()) for each in weights]
    if optimum and optimum.shadow_prices is not None:
        prices = optimum.shadow_prices.tolist()
    touching = max(_TOUCHING, problem.config.solver.tolerance if optimum else 0)
    slack = problem.spaces.domain.slack
    return [
        Standing(limit, problem.grid.times[limit.ends], own, weight, price, over, under, excess, touching, slack, case)
        for limit, case, weight, price, excess, own, over, under in zip(
            limits.parts, cases, weights, prices, excesses(limits, values), *rows, strict=True
        )
    ]

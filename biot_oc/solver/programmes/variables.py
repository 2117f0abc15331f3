"""The rates as a programme's variables, which are all of about size 1."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..control.law import Law
from ..control.rates import NO_BOUND, rate_bounds
from .libraries import Programme

# Before it has its rows, a programme may be unbounded. So no variable may pass this, until its scale has grown.
BOX = 1e3
HUGE_RATE = 1e12  # a bound from here on is a way to write that there is none
_NOTHING = 1e-9  # a plan whose variables are all below this is the libraries' way to say 0


@dataclass(frozen=True, eq=False)
class Goal:
    """The objective, less its value without control: field · m + ½ mᵀ · hessian · m + the law's cost."""

    field: Array
    hessian: Array | None
    size: float = 0.0  # of the objective's terms, once that is known

    def value(self, law: Law, rates: Array) -> float:
        value = law.dot(rates, self.field + law.cost.gamma / 2 * rates + law.cost.sparsity * np.sign(rates))
        return value + (0 if self.hessian is None else rates.ravel() @ self.hessian @ rates.ravel() / 2)


def rate_scales(law: Law, goal: Goal, limited_at: Array) -> Array:
    """For each well, the least rate at which something stops it: a bound, a limit, a total or a curvature."""
    lower, upper = rate_bounds(law)
    curvature = law.cost.gamma * law.layout.sizes[:, None] + np.zeros_like(lower)
    if goal.hessian is not None:
        curvature += goal.hessian.sum(axis=1).reshape(lower.shape)
    with np.errstate(all="ignore"):
        unconstrained = law.layout.sizes @ np.abs(goal.field) / np.abs(curvature).sum(axis=0)
    forced = np.abs(np.clip(0, lower, upper))
    demand = 0 if law.layout.total is None else (np.abs(law.layout.total) + forced.sum(axis=1)).max()
    bounds = np.abs([lower, upper])
    widest = bounds.max(axis=(0, 1), initial=0, where=bounds < HUGE_RATE)
    candidates = np.array(np.broadcast_arrays(widest, limited_at, unconstrained, demand))
    scales = np.where((candidates > 0) & (candidates < NO_BOUND), candidates, np.inf).min(axis=0)
    scales[np.isinf(scales)] = scales[np.isfinite(scales)].max(initial=0) or 1
    return np.maximum(scales, np.maximum(forced.max(axis=0), demand / len(scales)))


class Variables:
    """Each stands for factor · y of one rate. For the cost |m|, a rate has one variable for each sign."""

    def __init__(self, law: Law, scales: Array) -> None:
        self._law, (self._lowest, self._highest) = law, rate_bounds(law)
        self._box = np.broadcast_to(BOX * scales, self._lowest.shape)
        lower, upper = np.maximum(self._lowest, -self._box).ravel(), np.minimum(self._highest, self._box).ravel()
        self._rates, signs = np.arange(lower.size), np.ones(lower.size)
        if law.cost.sparsity:
            withdrawing, injecting = np.flatnonzero((upper > 0) | (lower >= 0)), np.flatnonzero(lower < 0)
            self._rates = np.concatenate([withdrawing, injecting])
            signs = np.repeat([1.0, -1.0], [len(withdrawing), len(injecting)])
            lower, upper = (
                np.maximum(np.concatenate([own[withdrawing], -other[injecting]]), 0)
                for own, other in ((lower, upper), (upper, lower))
            )
        self._periods, wells = np.unravel_index(self._rates, self._lowest.shape)
        self._factors, self._total_size = signs * scales[wells], scales.max()
        self._lower, self._upper = lower / scales[wells], upper / scales[wells]

    def __len__(self) -> int:
        return len(self._rates)

    def columns(self, by_rate: Array) -> Array:
        return by_rate[..., self._rates] * self._factors

    def programme(self, goal: Goal) -> tuple[Programme, float]:
        """The programme, and what one unit of its objective is worth."""
        sizes, cost = self._law.layout.sizes, self._law.cost
        c = self.columns((sizes[:, None] * goal.field).ravel())
        c += cost.sparsity * sizes[self._periods] * np.abs(self._factors)
        Q = None if goal.hessian is None else self.columns(self.columns(goal.hessian).T)
        if cost.gamma:
            Q = np.zeros((len(self), len(self))) if Q is None else Q
            Q[np.diag_indices(len(self))] += cost.gamma * sizes[self._periods] * self._factors**2
        unit = goal.size / len(self) or max(np.abs(c).max(), 0 if Q is None else Q.max()) or 1.0
        return Programme(None if Q is None else Q / unit, c / unit, self._lower, self._upper, *self._totals()), unit

    def elastic_programme(self, slacks: int) -> Programme:
        """With further variables from 0 up, whose sum is the objective."""
        A, b = self._totals()
        c = np.repeat([0.0, 1.0], [len(self), slacks])
        lower, upper = np.append(self._lower, np.zeros(slacks)), np.append(self._upper, np.full(slacks, np.inf))
        return Programme(None, c, lower, upper, np.pad(A, ((0, 0), (0, slacks))), b)

    def _totals(self) -> tuple[Array, Array]:
        if (total := self._law.layout.total) is None:
            return np.empty((0, len(self))), np.empty(0)
        members = self._periods == np.arange(len(total))[:, None]
        reachable = np.clip(total, self._lowest.sum(axis=1), self._highest.sum(axis=1))
        return members * self._factors / self._total_size, reachable / self._total_size

    def total_multipliers(self, of_equations: Array, unit: float) -> Array:
        sizes = self._law.layout.sizes
        return -of_equations * unit / (self._total_size * sizes) if len(of_equations) else np.zeros(len(sizes))

    def rates(self, y: Array) -> Array:
        """Exactly on a bound where the variable is, and adding up to the total but for round-off."""
        y = y[: len(self)] * (np.abs(y[: len(self)]).max() > _NOTHING)
        rates = np.bincount(self._rates, self._factors * y, self._lowest.size).reshape(self._lowest.shape)
        for bound in (self._lowest, self._highest):
            rates = np.where(np.isclose(rates, bound, rtol=1e-14, atol=0), bound, rates)
        rates = np.clip(rates, self._lowest, self._highest)
        if self._law.layout.total is not None:
            room = np.minimum(np.minimum(rates - self._lowest, self._highest - rates), np.abs(rates))
            missing, freest = self._law.layout.total - rates.sum(axis=1), (np.arange(len(rates)), room.argmax(axis=1))
            rates[freest] += np.clip(missing, -room[freest], room[freest])
        return rates

    def on_the_box(self, rates: Array) -> Array:
        """For each rate: 1 or −1 if it is stopped by the box, above or below, and not by a bound; else 0."""
        far_out = np.abs(rates) > 0.99 * self._box
        return np.sign(rates) * (far_out & (np.where(rates > 0, self._highest, -self._lowest) > self._box))

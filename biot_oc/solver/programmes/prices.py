"""Shadow prices. Where more rows touch their bounds than the plan needs, many multipliers prove it optimal.

Loosening a limit then gains only the least sum that its own can have, since another row stands right behind it.
"""

import numpy as np
from scipy import linalg

from ...arrays import Array
from ..control.law import Law
from ..control.rates import rate_bounds
from .search import Found, RowSearch, Terms
from .variables import Goal

_LEAST_NUDGE = 1e-5  # of a limit's size: far above the libraries' accuracy
_ON_A_BOUND = 1e-7  # of the well's largest rate
_DEPENDENT = 1e-9  # rows' least singular value, over their greatest
_MISSED = 1e-6  # by a step of the rates, as a share of the rows' wanted change
_MOST_ENTRIES = 10_000_000


def shadow_prices(search: RowSearch, law: Law, goal: Goal, found: Found, tolerance: float) -> Array:
    """For each limit, by how much the objective falls for each unit that it alone is loosened."""
    limits, prices = search.limits, _sums(search, found)
    if not prices.any():
        return prices
    values, strictly = search.values(found.rates), np.zeros(len(prices))
    sizes = search.gauge.nearer_sizes(values)
    for index in np.flatnonzero((prices > 0) & _in_doubt(search, law, found, values, tolerance)):
        pressing = limits.split(found.multipliers)[index] != 0
        room = strictly.copy()
        room[index] = max(_LEAST_NUDGE, tolerance) * limits.split(sizes)[index][pressing].max()
        loosened = search.solve(goal, Terms(strictly, room=room))
        if loosened.solved:
            prices[index] = min(prices[index], _sums(search, loosened)[index])
    return prices


def _sums(search: RowSearch, found: Found) -> Array:
    return np.array([np.abs(part).sum() for part in search.limits.split(found.multipliers)])


def _in_doubt(search: RowSearch, law: Law, found: Found, values: Array, tolerance: float) -> Array:
    """A limit's sum is unique if the free rates can move its touching rows alike, and leave all the others'."""
    gauge, count = search.gauge, len(search.limits.parts)
    at_upper = np.flatnonzero(search.movable & ((gauge.over(values) >= -tolerance) | (found.multipliers > 0)))
    at_lower = np.flatnonzero(search.movable & ((gauge.under(values) >= -tolerance) | (found.multipliers < 0)))
    rows, free = np.append(at_upper, at_lower), _free_rates(law, found.rates)
    if not free.any() or len(rows) * found.rates.size > _MOST_ENTRIES:
        return np.ones(count, bool)

    factors = np.append(1 / gauge.upper_sizes[at_upper], -1 / gauge.lower_sizes[at_lower])
    matrix = search.responses.rows(rows) * factors[:, None]
    wanted = np.abs(factors)[:, None] * (search.limits.owners(rows)[:, None] == np.arange(count))
    if law.layout.total is not None:
        periods, wells = found.rates.shape
        matrix = np.vstack([matrix, np.abs(matrix).max() * np.repeat(np.eye(periods), wells, axis=1)])
        wanted = np.pad(wanted, ((0, periods), (0, 0)))
    matrix = matrix[:, free.ravel()]
    steps = linalg.lstsq(matrix, wanted, cond=_DEPENDENT, lapack_driver="gelsy")[0]
    return np.abs(matrix @ steps - wanted).max(axis=0) > _MISSED * wanted.max(axis=0)


def _free_rates(law: Law, rates: Array) -> Array:
    """Those on no bound, nor on the kink of the cost |m|."""
    lower, upper = rate_bounds(law)
    distance = np.minimum(rates - lower, upper - rates)
    if law.cost.sparsity:
        distance = np.minimum(distance, np.abs(rates))
    return distance > _ON_A_BOUND * np.abs(rates).max(axis=0)

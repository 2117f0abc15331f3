"""When a programme has no answer: the least that the limits must give way, and which of them are to blame."""

import numpy as np

from ...arrays import Array
from ..control.conflict import Conflict
from ..control.gauge import excesses
from .search import Found, RowSearch, Terms

_MOST_EXAMINED = 12  # limits, each of which costs two more programmes
_IN_THE_WAY = 1e-9  # the least gain, for each share that a limit gives way


def least_excess(search: RowSearch) -> Found:
    count = len(search.limits.parts)
    return search.solve(None, Terms(np.zeros(count), range(count)))


def diagnose(search: RowSearch, least: Found, tolerance: float) -> Conflict:
    """`least` is the plan that exceeds the limits least. Its multipliers show which limits are in its way."""
    limits, count = search.limits, len(search.limits.parts)
    names = [part.name for part in limits.parts]
    sizes = np.where(least.multipliers > 0, search.gauge.upper_sizes, search.gauge.lower_sizes)
    pressures = np.array([np.abs(part).sum() for part in limits.split(least.multipliers * sizes)])
    involved = np.flatnonzero((pressures > _IN_THE_WAY) | (least.given_way > tolerance)).tolist()
    if least.given_way.max(initial=0) <= tolerance:
        involved = []

    hopeless = _immovable_excesses(search, tolerance)
    for index in involved[:_MOST_EXAMINED]:
        alone = search.solve(None, Terms(np.where(np.arange(count) == index, 0, np.inf), [index]))
        if alone.solved and alone.given_way[index] > tolerance:
            hopeless[index] = excesses(limits, search.values(alone.rates))[index]
    opposed = involved if len(involved) > 1 and not set(involved) <= hopeless.keys() else []

    remedies = {}
    for index in [] if hopeless else opposed[:_MOST_EXAMINED]:
        loosened = search.solve(None, Terms(np.zeros(count), [index]))
        if loosened.solved:
            remedies[names[index]] = excesses(limits, search.values(loosened.rates))[index]
    return Conflict(
        {names[index]: amount for index, amount in sorted(hopeless.items())},
        tuple(names[index] for index in opposed),
        remedies,
    )


def _immovable_excesses(search: RowSearch, tolerance: float) -> dict[int, float]:
    """Rows that no rate moves are in no programme, and are judged as they stand."""
    limits = search.limits
    broken = ~search.movable & (search.gauge.beyond(search.offsets) > tolerance)
    values: Array = np.where(broken, search.offsets, np.clip(search.offsets, limits.lower, limits.upper))
    return {index: amount for index, amount in enumerate(excesses(limits, values)) if amount}

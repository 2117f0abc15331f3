"""From the rows of plans to each well's rate over the whole time."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..errors import Mistake, Place, quoted
from .files.plans import Moment, Spell
from .files.tables import Table
from .time_grid import TimeGrid

_ROUND_OFF = 1e-12
_MOST_ROUNDING = 0.1  # of a row's length; more is a gap, however few digits its times have


def spell_faults(name: str, rows: list[Spell], end: float) -> Iterator[Mistake]:
    """Gaps and overlaps among a well's rows, which are in the order of their starts."""

    def mistake(spell: Spell, column: str, cause: str) -> Mistake:
        return Mistake(Place(spell.file, spell.line, column), cause)

    def gap(since: float, until: float) -> str:
        return f"a gap: {quoted(name)} has no rate from t = {since:.10g} to {until:.10g}; for a pause, give the rate 0"

    if rows[0].start.time > _ROUND_OFF * _length(rows[0]):
        yield mistake(rows[0], "t_start", gap(0, rows[0].start.time))
    for earlier, later in pairwise(rows):
        if _same(earlier.end, later.start, min(_length(earlier), _length(later))):
            continue
        if earlier.end.time < later.start.time:
            yield mistake(later, "t_start", gap(earlier.end.time, later.start.time))
        else:
            span = f"from t = {later.start.time:.10g} to {min(earlier.end.time, later.end.time):.10g}"
            other = f"line {earlier.line}" + f" of {earlier.file}" * (earlier.file != later.file)
            yield mistake(later, "t_start", f"an overlap: {quoted(name)} has another rate {span}, on {other}")
    last = max(rows, key=lambda spell: spell.end.time)
    if last.end.time < end and not _same(last.end, Moment(end), _length(last)):
        cause = f"the plan for {quoted(name)} stops at t = {last.end.time:.10g}, short of the end at {end:.10g}"
        yield mistake(last, "t_end", f"{cause}; add rows, or shorten time.end")


def _length(spell: Spell) -> float:
    return spell.end.time - spell.start.time


def _same(one: Moment, other: Moment, length: float) -> bool:
    rounding = min(max(one.rounding, other.rounding), _MOST_ROUNDING * length)
    return abs(one.time - other.time) <= rounding + _ROUND_OFF * abs(one.time)


def spell_rates(rows: list[Spell], grid: TimeGrid) -> Table:
    changes = [min(earlier.end, later.start, key=lambda each: each.rounding) for earlier, later in pairwise(rows)]
    times = [rows[0].start.time, *(_unrounded(moment, grid) for moment in changes)]
    return Table(np.maximum.accumulate(times), np.array([spell.rate for spell in rows]), stepwise=True)


def _unrounded(moment: Moment, grid: TimeGrid) -> float:
    """The end of a step, if that is what was rounded."""
    try:
        nearest = float(grid.times[grid.index_of(moment.time)])
    except ValueError:
        return moment.time
    return nearest if abs(nearest - moment.time) <= moment.rounding else moment.time

"""Picks one gauge's rows from a table that lists the readings of several, as databases export them."""

from collections import defaultdict
from itertools import pairwise

from ...errors import bad_input, quoted
from .columns import GAPS, Columns
from .headings import Names, is_value
from .time_columns import read_times

_PLACES = ("well", "bore", "borehole", "piezometer", "gauge", "probe", "station", "point", "location", "site", "series")
_LABELS = {"id", "name", "sensor", "logger", *(place + end for place in _PLACES for end in ("", "id", "name", "no"))}
_MOST_NAMED = 5


def rows_of_gauge(table: Columns, gauge: str, when: list[int], value: int, comma: bool) -> Columns:
    """All rows, unless a column names the gauge. Raises InputError if they are of several others."""
    others = [column for column in table.filled() if column not in (*when, value)]
    finder = Names([gauge])
    labels = [column for column in others if table.heads[column].called(_LABELS)]
    if not is_value(gauge):  # a number could stand in any column by chance
        labels += [column for column in others if any(map(finder.find, table.cells(column)))]
    for cells in map(table.cells, labels):
        if all(cells) and any(map(finder.find, cells)):
            return table.only(bool(finder.find(cell)) for cell in cells)
    read = table.only(cell.lower() not in GAPS for cell in table.cells(value))
    for column in labels if read.rows else ():
        if names := _read_side_by_side(read.cells(column), read_times(read, when, comma)):
            listed = ", ".join(map(quoted, names[:_MOST_NAMED])) + ", …" * (len(names) > _MOST_NAMED)
            advice = f"call the series {quoted(gauge)} by one of these names, and give the name on every row"
            raise bad_input(table.place(None, column), f"the rows are of several places: {listed}; {advice}")
    return table


def _read_side_by_side(labels: list[str], times: list[float]) -> list[str]:
    """The labels, if their times overlap. Those of rows do not, nor those of a logger and the one that replaced it."""
    times_of, label = defaultdict(list), ""
    for cell, time in zip(labels, times, strict=True):
        label = cell or label  # a spreadsheet may name only the first row of a block
        times_of[label].append(time)
    spans = sorted((min(each), max(each)) for each in times_of.values())
    overlap = any(later[0] < earlier[1] or later == earlier for earlier, later in pairwise(spans))
    return list(times_of) if overlap else []

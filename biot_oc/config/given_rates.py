"""The rates that files give to wells: plans with a row for each spell, and tables with a column for each well."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..errors import InputError, Mistake, Mistakes, Place, quoted, suggestion
from .files.plans import Spell, is_plan, read_plan
from .files.rate_tables import RateTable, names_a_well, read_rate_table
from .files.rows import MOST_MISTAKES
from .files.sheets import Sheet, read_sheet
from .files.tables import Table
from .plan_rates import spell_faults, spell_rates
from .root import Config
from .sections.sources import Source

_MOST_NAMES = 10  # in a note


@dataclass
class GivenRates:
    rates: dict[str, Table] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_rates(
    config: Config, wells: Collection[str], plans: Sequence[Path], rates: Source | None = None
) -> GivenRates:
    """Together the files give each of the wells exactly one rate at every time."""
    spells, tables = _read(config, wells, plans, rates)
    given, mistakes, sources = GivenRates(), Mistakes(), {name: rows[0].file for name, rows in spells.items()}
    for name, rows in spells.items():
        rows.sort(key=lambda spell: spell.start.time)
        mistakes.found += spell_faults(name, rows, config.time.grid.end)
    for table in tables:
        for name, column in table.rates.items():
            if name not in wells or name in sources:
                mistakes.add(table.place, _unwanted(config, name, sources.get(name)))
            sources[name], given.rates[name] = table.place.file, _from_the_start(column)
        given.notes += (f"{table.place}: {doubt}" for doubt in _doubts(table, config))
    mistakes.found += (_without_rates(config, name, tables, plans) for name in wells if name not in sources)
    if mistakes.found:
        raise InputError(*mistakes.found[:MOST_MISTAKES])
    given.rates |= {name: spell_rates(rows, config.time.grid) for name, rows in spells.items()}
    return given


def _read(
    config: Config, wells: Collection[str], plans: Sequence[Path], rates: Source | None
) -> tuple[dict[str, list[Spell]], list[RateTable]]:
    spells, tables, mistakes = dict[str, list[Spell]](), list[RateTable](), Mistakes()
    conventions, dimension = config._context.conventions, config._context.well_rate

    def take(sheet: Sheet, surely_wide: bool) -> None:
        if not is_plan(sheet) and (surely_wide or names_a_well(sheet, wells)):
            tables.append(read_rate_table(sheet, config.wells, conventions, dimension))
            return
        for name, rows in read_plan(sheet, wells, conventions, dimension).items():
            spells.setdefault(name, []).extend(rows)

    if rates:
        with mistakes.collecting():
            take(read_sheet(rates.file, rates.sheet), surely_wide=True)
    for path in plans:
        with mistakes.collecting():
            take(read_sheet(path), surely_wide=False)
    mistakes.raise_any()
    return spells, tables


def _unwanted(config: Config, name: str, other_file: str | None) -> str:
    column = f"there is a column for {quoted(name)}"
    if name in config.controlled_wells and not other_file:
        return f"{column}, whose rate is controlled; remove it, or give such rates to `simulate --plan`"
    source = other_file or config.place_of_well(name)
    return f"{column}, which already has its rate from {source}; keep one"


def _without_rates(config: Config, name: str, tables: list[RateTable], plans: Sequence[Path]) -> Mistake:
    if not tables:
        file = plans[-1] if plans else config.loads.rates and config.loads.rates.file
        return Mistake(Place(str(file)), f"the well {quoted(name)} has no rows; for an idle one, give the rate 0")
    table = next((table for table in tables if suggestion(name, table.others)), tables[0])
    near = suggestion(name, table.others).replace("did you mean", "is it misspelt as")
    cause = f"the well {quoted(name)} has no column of rates{near}; for an idle one, give the rate 0"
    return Mistake(table.place, cause)


def _from_the_start(column: Table) -> Table:
    """Before its first row a well is idle."""
    if column.times[0] <= 0:
        return column
    return Table(np.append(0.0, column.times), np.append(0.0, column.values), stepwise=True)


def _doubts(table: RateTable, config: Config) -> Iterator[str]:
    def when(time: float) -> str:
        return config.calendar.describe(time) if config.calendar else f"t = {time:.10g}"

    if table.others:
        names = ", ".join(map(quoted, table.others[:_MOST_NAMES])) + ", …" * (len(table.others) > _MOST_NAMES)
        yield f"these columns match no well, and are left out: {names}"
    if not table.rates:
        return
    times, end = next(iter(table.rates.values())).times, config.time.grid.end
    advice = "check the units and the origin of its times"
    if times[0] >= end:
        yield f"no row is reached, so its wells stay idle: the first is at {when(times[0])}; {advice}"
    elif times[0] > 0:
        yield f"its wells are idle until the first row, at {when(times[0])}"
    elif times[0] < 0 and times[-1] < 0 and len(times) > 1:
        yield f"all rows lie before the start, so the last, at {when(times[-1])}, holds throughout; {advice}"

"""A table of scenarios: a row for each, a column for each parameter, and perhaps one of names."""

from collections.abc import Mapping, Sequence

from ...errors import Place, bad_input, quoted, unknown
from .columns import Columns, Conventions, find_columns
from .headings import Heading, Names, is_value
from .sheets import Sheet
from .units import NUMBER, Dimension

_NAME_HEADS = ("scenario", "name", "case", "id")


def scenarios_in(
    sheet: Sheet, parameters: Mapping[str, Dimension | None], conventions: Conventions
) -> dict[str, tuple[dict[str, float | str], Place]]:
    """Each one's values and place. Without names, they are numbered."""
    finder = Names(parameters)

    def known(head: Heading) -> object:
        return finder.heading_for(head) or head.called(_NAME_HEADS)

    table = find_columns(sheet, known, conventions)
    table.require_even_rows()
    columns: dict[str, int] = {}
    names = [str(number) for number in range(1, len(table.rows) + 1)]
    for column in table.filled():
        head = table.heads[column]
        if parameter := finder.heading_for(head):
            if columns.setdefault(parameter, column) != column:
                raise bad_input(table.place(), f"two columns are called {quoted(parameter)}")
        elif head.called(_NAME_HEADS) or (column == 0 and not head.text):
            names = [cell.removeprefix("'") or name for cell, name in zip(table.cells(column), names, strict=True)]
        elif any(map(is_value, table.cells(column))):  # anything else is a remark
            raise bad_input(table.place(), unknown("parameter", head.name, parameters))
    if not columns:
        raise bad_input(table.place(), "expected a header that names parameters, and a row for each scenario")

    comma = table.has_decimal_comma(columns.values())
    values = {parameter: _values(table, column, comma, parameters[parameter]) for parameter, column in columns.items()}
    scenarios: dict[str, tuple[dict[str, float | str], Place]] = {}
    for row, (name, (line, _)) in enumerate(zip(names, table.rows, strict=True)):
        if name in scenarios:
            raise bad_input(table.place(line), f"the scenario {quoted(name)} is repeated")
        scenarios[name] = {parameter: series[row] for parameter, series in values.items()}, table.place(line)
    return scenarios


def _values(table: Columns, column: int, comma: bool, wanted: Dimension | None) -> Sequence[float | str]:
    """A bare parameter has no dimension to check the header's by. So its values keep one, for the formulas to check."""
    factor, found = table.unit(column, wanted)
    numbers, units = table.numbers(column, comma, factor), table.conventions.units
    if units and wanted is None and found and found != NUMBER:
        return [f"{number!r} {units.name(found)}" for number in numbers]
    return numbers

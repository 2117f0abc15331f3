"""CSV, JSON and LaTeX files."""

import csv
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..config.files.dates import Calendar

NORMS = ("u", "p", "w", "r", "m")
ERROR_COLUMNS = ("pair", "level", "h", "dt", "dofs", *(f"{kind}_{name}" for name in NORMS for kind in ("e", "rate")))
SWEEP_COLUMNS = ("gamma", "misfit", "control_l2_norm", "objective", "error_bound")
SWEEP_NUMBERS = (*SWEEP_COLUMNS, "net_volume", "yield", "relative_gap")
SWEEP_UNITS = ("value_unit", "volume_unit")  # only with `units`
SWEEP_ERRORS = ("mesh_error", "step_error")  # only where the mesh measures them
SHADOW_PRICE = "shadow_price."  # and a limit's name make a column
PAIR_NAMES = {"mini": "MINI", "taylor-hood": "Taylor–Hood"}
Row = dict[str, Any]


def as_cell(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run a name such as =HYPERLINK(…); a leading apostrophe keeps it text.
        return (
            f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r")) else value
        )
    return "" if math.isnan(value) else repr(float(value) + 0.0) if isinstance(value, float) else str(value)


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(map(as_cell, row) for row in rows)


def write_records(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    write_csv(path, columns, ([row[column] for column in columns] for row in rows))


def to_json(summary: Mapping[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def _dates(calendar: Calendar | None, **columns: Array) -> tuple[list[str], list[list[str]]]:
    """The heads of these columns of times as dates, and their cells for each time. None without a calendar."""
    rows = zip(*columns.values(), strict=True)
    if calendar is None:
        return [], [[] for _ in rows]
    return list(columns), [list(map(calendar.describe, row)) for row in rows]


def write_probes(
    path: Path, times: Array, names: list[str], records: Mapping[str, Array], calendar: Calendar | None
) -> None:
    axes = "xyz"[: records["u"].shape[-1]]
    entries = sorted(combinations_with_replacement(range(len(axes)), 2), key=lambda pair: pair[0] != pair[1])
    columns = {
        "p": records["p"],
        **{f"u_{axis}": records["u"][..., i] for i, axis in enumerate(axes)},
        **{f"stress_{axes[i]}{axes[j]}": records["stress"][..., i, j] for i, j in entries},
        **{f"flux_{axis}": records["flux"][..., i] for i, axis in enumerate(axes)},
        **{name: values for name, values in records.items() if name not in ("p", "u", "stress", "flux")},
    }
    values = np.stack(list(columns.values()), axis=-1)
    heads, dates = _dates(calendar, date=times)
    rows = (
        [time, name, *row, *date]
        for time, block, date in zip(times, values, dates, strict=True)
        for name, row in zip(names, block, strict=True)
    )
    write_csv(path, ["t", "probe", *columns, *heads], rows)


def write_wells(path: Path, times: Array, rates: Mapping[str, Sequence[float]], calendar: Calendar | None) -> None:
    heads, dates = _dates(calendar, date_start=times[:-1], date_end=times[1:])
    rows = (
        [times[k], times[k + 1], name, series[k], *date]
        for k, date in enumerate(dates)
        for name, series in rates.items()
    )
    write_csv(path, ["t_start", "t_end", "well", "rate", *heads], rows)


def write_budget(path: Path, times: Array, names: list[str], rates: Array, calendar: Calendar | None) -> None:
    heads, dates = _dates(calendar, date_start=times[:-1], date_end=times[1:])
    rows = ([times[k], times[k + 1], *rates[k], *date] for k, date in enumerate(dates))
    write_csv(path, ["t_start", "t_end", *map(as_cell, names), *heads], rows)


def formatted_errors(row: Row, blank: str) -> list[str]:
    """Each norm's error and rate, as a table shows them."""
    formats = [(row[f"{kind}_{name}"], spec) for name in NORMS for kind, spec in (("e", ".3e"), ("rate", ".2f"))]
    return [blank if math.isnan(value) else format(value, spec) for value, spec in formats]


def write_latex(path: Path, rows: Sequence[Row]) -> None:
    heads = ["pair", "$h$", r"$\Delta t$", "unknowns", *(head for name in NORMS for head in (f"$e_{name}$", "rate"))]
    lines = [r"\begin{tabular}{l" + "r" * (len(heads) - 1) + "}", r"\hline", " & ".join(heads) + r" \\"]
    for index, row in enumerate(rows):
        first = index == 0 or rows[index - 1]["pair"] != row["pair"]
        pair = PAIR_NAMES[row["pair"]].replace("–", "--") * first
        cells = [pair, f"$2^{{{-row['level']}}}$", f"{row['dt']:.3g}", str(row["dofs"]), *formatted_errors(row, "--")]
        lines += [r"\hline"] * first + [" & ".join(cells) + r" \\"]
    path.write_text("\n".join([*lines, r"\hline", r"\end{tabular}", ""]), encoding="ascii")

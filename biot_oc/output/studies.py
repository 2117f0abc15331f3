"""Stores and reads the tables of a convergence study and of a sweep."""

import csv
import io
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from ..config import input_limits
from ..config.derived.swept import GAMMA
from ..config.files.text import read_text
from ..errors import Place, bad_input
from . import hdf5
from .folder import staged
from .tables import (
    ERROR_COLUMNS,
    SHADOW_PRICE,
    SWEEP_COLUMNS,
    SWEEP_ERRORS,
    SWEEP_NUMBERS,
    SWEEP_UNITS,
    Row,
    write_latex,
    write_records,
)

CONVERGENCE_FILES = ("convergence.h5", "errors.csv", "errors.tex", "convergence.png")
SWEEP_FILES = ("sweep.csv", "sweep.png")
_FURTHER_SWEEP_COLUMNS = ("key", "value", "status", "feasible", "net_volume", "yield", "relative_gap")
_TRUTH = {True: "true", False: "false", None: ""}


@dataclass(frozen=True)
class StoredStudy:
    rows: list[Row]
    complete: bool
    fingerprint: str  # of everything that the rows depend on


def write_convergence(folder: Path, study: StoredStudy, config: str) -> None:
    with staged(folder, CONVERGENCE_FILES) as staging:
        write_records(staging / "errors.csv", ERROR_COLUMNS, study.rows)
        write_latex(staging / "errors.tex", study.rows)
        with hdf5.create(staging / "convergence.h5", "convergence", config) as file:
            file.attrs.update(complete=study.complete, fingerprint=study.fingerprint)
            for column in ERROR_COLUMNS:
                values = [row[column] for row in study.rows]
                file[column] = np.array(values, h5py.string_dtype() if column == "pair" else None)


def read_convergence(folder: Path) -> StoredStudy:
    with hdf5.open_stored(folder / "convergence.h5") as file:
        columns = [(file[name].asstr() if name == "pair" else file[name])[:].tolist() for name in ERROR_COLUMNS]
        rows = [dict(zip(ERROR_COLUMNS, values, strict=True)) for values in zip(*columns, strict=True)]
        return StoredStudy(rows, bool(file.attrs["complete"]), file.attrs["fingerprint"])


def write_sweep(folder: Path, rows: list[Row]) -> None:
    prices = [name for name in rows[0] if name.startswith(SHADOW_PRICE)]
    columns = [*SWEEP_COLUMNS, *_FURTHER_SWEEP_COLUMNS, *prices, "failure"]
    columns += [name for name in (*SWEEP_UNITS, *SWEEP_ERRORS) if name in rows[0]]
    with staged(folder, SWEEP_FILES) as staging:
        write_records(staging / "sweep.csv", columns, (row | {"feasible": _TRUTH[row["feasible"]]} for row in rows))


def read_sweep(path: Path) -> list[Row]:
    """A file that has only the first columns is a sweep over γ."""

    def read(cells: dict[str, str]) -> Row:
        numbers = (*SWEEP_NUMBERS, *SWEEP_ERRORS)
        names = [*SWEEP_COLUMNS, *(name for name in cells if name in numbers or name.startswith(SHADOW_PRICE))]
        return {
            **dict.fromkeys(SWEEP_NUMBERS, math.nan),
            **{name: float(cells[name] or "nan") for name in names},
            "key": cells.get("key") or GAMMA,
            "value": _number_or_text(cells.get("value") or cells["gamma"]),
            "status": cells.get("status") or "optimal",
            **{name: cells[name] for name in SWEEP_UNITS if name in cells},
        }

    return _read_rows(path, SWEEP_COLUMNS, read)


def _number_or_text(cell: str) -> float | str:
    try:
        return float(cell) if math.isfinite(float(cell)) else cell
    except ValueError:
        return cell.removeprefix("'") if not cell.endswith("'") else cell


def read_records(path: Path, columns: tuple[str, ...]) -> list[Row]:
    """errors.csv."""

    def read(cells: dict[str, str]) -> Row:
        return {name: cells[name] if name == "pair" else float(cells[name] or "nan") for name in columns}

    return _read_rows(path, columns, read)


def _read_rows(path: Path, columns: tuple[str, ...], read: Callable[[dict[str, str]], Row]) -> list[Row]:
    reader = csv.DictReader(io.StringIO(read_text(path, input_limits.TABLE_BYTES)), restkey="", restval="")
    try:
        rows = list(map(read, reader))
    except (KeyError, ValueError, csv.Error):
        rows = []
    if not rows:
        raise bad_input(
            Place(str(path), reader.line_num or None), f"expected rows with the columns {', '.join(columns)}"
        )
    return rows

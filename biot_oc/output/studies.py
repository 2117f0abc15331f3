"""Stores and reads the tables of a convergence study and of a sweep over γ."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from ..config import input_limits
from ..config.files.text import read_text
from ..errors import Place, bad_input
from . import hdf5
from .folder import staged
from .tables import ERROR_COLUMNS, SWEEP_COLUMNS, Row, write_latex, write_records

CONVERGENCE_FILES = ("convergence.h5", "errors.csv", "errors.tex", "convergence.png")
SWEEP_FILES = ("sweep.csv", "sweep.png")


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
    with staged(folder, SWEEP_FILES) as staging:
        write_records(staging / "sweep.csv", SWEEP_COLUMNS, rows)


def read_records(path: Path, columns: tuple[str, ...]) -> list[Row]:
    """errors.csv or sweep.csv."""
    reader = csv.DictReader(io.StringIO(read_text(path, input_limits.TABLE_BYTES)))
    try:
        rows = [
            {name: row[name] if name == "pair" else float(row[name] or "nan") for name in columns} for row in reader
        ]
    except (KeyError, ValueError, csv.Error):
        rows = []
    if not rows:
        raise bad_input(
            Place(str(path), reader.line_num or None), f"expected rows with the columns {', '.join(columns)}"
        )
    return rows

"""Stores and reads the files of a fit."""

import csv
import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..arrays import Array
from ..config.files.dates import Calendar
from ..config.files.units import Units
from ..errors import Place, bad_input
from .folder import recover, staged
from .tables import as_cell, to_json, write_csv
from .wording import Wording

FIT_FILES = ("fit.json", "residuals.csv", "model.csv", "parameters.yaml", "scenarios.csv", "fit.png")
INTERRUPTED = "interrupted"
_READINGS = ("t", "observed", "modelled")


@dataclass(frozen=True, eq=False)
class StoredFit:
    summary: dict[str, Any]  # as in fit.json
    readings: Array  # rows of t, observed and modelled, series after series
    curves: Array  # rows of t and each series' modelled value, at the ends of the steps
    scenarios: Array | None = None  # (scenario, parameter)

    @property
    def wording(self) -> Wording:
        """For times."""
        units, start = self.summary["units"] and Units(**self.summary["units"]), self.summary["start"]
        return Wording(units, start and Calendar(datetime.fromisoformat(start), units), False, self.curves[-1, 0])

    def by_series(self) -> dict[str, Array]:
        counts = [series["readings"] for series in self.summary["series"].values()]
        return dict(zip(self.summary["series"], np.split(self.readings, np.cumsum(counts)[:-1]), strict=True))

    def residual_rows(self) -> Iterator[dict[str, Any]]:
        calendar = self.wording.calendar
        for name, rows in self.by_series().items():
            for time, observed, modelled in rows.tolist():
                row = {"series": name, "t": time, "observed": observed, "modelled": modelled}
                row["residual"] = observed - modelled
                row["weighted"] = row["residual"] / self.summary["series"][name]["error"]
                yield row | ({"date": calendar.describe(time)} if calendar else {})

    def scenario_values(self) -> dict[str, dict[str, float]]:
        rows = [] if self.scenarios is None else self.scenarios.tolist()
        names = self.summary["parameters"]
        return {f"draw-{index:02}": dict(zip(names, row, strict=True)) for index, row in enumerate(rows, 1)}


def write_fit(folder: Path, fit: StoredFit) -> None:
    summary, rows = fit.summary, list(fit.residual_rows())
    with staged(folder, FIT_FILES) as staging:
        (staging / "fit.json").write_text(to_json(summary), encoding="utf-8")
        (staging / "parameters.yaml").write_text(_parameters_text(summary), encoding="utf-8")
        write_csv(staging / "residuals.csv", list(rows[0]), (row.values() for row in rows))
        write_csv(staging / "model.csv", ["t", *map(as_cell, summary["series"])], fit.curves.tolist())
        if scenarios := fit.scenario_values():
            lines = ([name, *values.values()] for name, values in scenarios.items())
            write_csv(staging / "scenarios.csv", ["scenario", *summary["parameters"]], lines)


def _parameters_text(summary: dict[str, Any]) -> str:
    content = {"units": summary["units"]} if summary["units"] else {}
    content |= {} if summary["converged"] else {"converged": False}
    content["parameters"] = {name: entry["value"] for name, entry in summary["parameters"].items()}
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
    return f"# From biot-oc fit. Give this file to any command with --parameters.\n{text}"


def holds_finished_fit(folder: Path) -> bool:
    """What cannot be read counts as one, and so is kept."""
    recover(folder)
    try:
        return json.loads((folder / "fit.json").read_bytes())["failure"] != INTERRUPTED
    except FileNotFoundError:
        return False
    except (OSError, ValueError, KeyError, TypeError):
        return True


def read_fit(folder: Path) -> StoredFit:
    """Without its scenarios."""
    try:
        summary = json.loads((folder / "fit.json").read_bytes())
        with (folder / "residuals.csv").open(encoding="utf-8-sig", newline="") as file:
            readings = np.array([[row[name] for name in _READINGS] for row in csv.DictReader(file)], float)
        with (folder / "model.csv").open(encoding="utf-8-sig", newline="") as file:
            curves = np.array(list(csv.reader(file))[1:], float)
        counts = [series["readings"] for series in summary["series"].values()]
        if len(readings) == sum(counts) and curves.shape[1] == 1 + len(counts):
            return StoredFit(summary, readings, curves)
    except (OSError, ValueError, LookupError, TypeError, csv.Error):
        pass
    raise bad_input(Place(str(folder)), "fit.json, residuals.csv and model.csv are not as one fit wrote them")

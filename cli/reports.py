"""What the other commands print when they are done."""

import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console

from biot_oc.config.derived.swept import GAMMA, setting
from biot_oc.config.formulas.sampling import describe_point
from biot_oc.memory import gigabytes
from biot_oc.output.tables import NORMS, SHADOW_PRICE, SWEEP_COLUMNS, SWEEP_ERRORS, Row, formatted_errors
from biot_oc.output.wording import counted, percent

from .text import show, table

if TYPE_CHECKING:
    from biot_oc.studies.check import Report


def show_examples(examples: dict[str, str]) -> None:
    show(table((), examples.items()))


def show_new_example(paths: list[Path], command: str) -> None:
    show(f"Wrote {', '.join(map(str, paths))}. Next:", f"  biot-oc {command} {shlex.quote(str(paths[0]))}")


def show_convergence(rows: list[Row], folder: Path) -> None:
    heads = ["level", "dofs", *(head for name in NORMS for head in (f"e_{name}", "rate"))]
    for pair in dict.fromkeys(row["pair"] for row in rows):
        lines = [
            [str(row["level"]), str(row["dofs"]), *formatted_errors(row, "")] for row in rows if row["pair"] == pair
        ]
        # Twelve columns do not fit a narrow terminal.
        narrow = Console().is_terminal and Console().width < 100
        for columns in ([*range(6)], [0, *range(6, 12)]) if narrow else (range(12),):
            show(table([heads[i] for i in columns], ([line[i] for i in columns] for line in lines), pair))
    show(f"Results are in {folder}")


def show_sweep(rows: list[Row], folder: Path) -> None:
    key, prices = rows[0]["key"], [name for name in rows[0] if name.startswith(SHADOW_PRICE)]
    if key == GAMMA and not prices and all(row["gamma"] and math.isnan(row["yield"]) for row in rows):
        heads = {name: name for name in SWEEP_COLUMNS}
    else:
        heads = {"value": key, "status": "status", "objective": "objective", "net_volume": "net volume"}
        heads |= {"relative_gap": "relative gap"} | {name: name.replace(SHADOW_PRICE, "price: ", 1) for name in prices}
    heads |= {name: name.replace("_", " ") for name in SWEEP_ERRORS if name in rows[0]}
    show(table(list(heads.values()), ([_sweep_cell(name, row[name]) for name in heads] for row in rows)))
    if prices:
        show("A limit's shadow price is by how much the objective falls for each unit that it is loosened.")
    if SWEEP_ERRORS[0] in heads:
        show("The errors are the most that the mesh and the steps may have moved any probe, bore or limit.")
    show(f"Results are in {folder}")


def _sweep_cell(name: str, value: float | str) -> str:
    if isinstance(value, str):
        return value
    if name in SWEEP_ERRORS and not math.isnan(value):
        return percent(value)
    spec = ".1e" if name in ("error_bound", "relative_gap") else ".4g" if name.startswith(SHADOW_PRICE) else ".6g"
    return "" if math.isnan(value) else format(value + 0, spec)


def sweep_failures(rows: list[Row]) -> list[str]:
    def line(row: Row) -> str:
        outcome = " did not converge" if row["status"] == "not converged" else ""
        return f"{setting(row['key'], row['value'])}{outcome}: {row['failure']}"

    return [line(row) for row in rows if row["failure"]]


def show_check(config: Path, report: "Report") -> None:
    import numpy as np

    span = f"{describe_point(np.array(report.lower))} to {describe_point(np.array(report.upper))}"
    memory = f"about {gigabytes(report.memory)} with the {report.linear_solver} solver"
    lines = [
        ("Mesh", f"{report.cells:,} {report.cell_type} cells, from {span}"),
        ("Size", f"{report.dofs:,} unknowns in each of {counted(report.steps, 'step')}"),
        ("Memory", f"{memory}; {gigabytes(report.available_memory)} is available"),
    ]
    if report.is_first_mesh:
        lines.append(("", "These are of the first mesh. A solve refines it as far as mesh.accuracy needs."))
    show(table((), lines))
    area, volume = ("length", "area") if len(report.lower) == 2 and not report.axisymmetric else ("area", "volume")
    for heads, parts in (
        (("region", "cells", volume), report.regions),
        (("boundary", "facets", area), report.boundaries),
        (("condition", "facets", area), report.conditions),
    ):
        show(table(heads, ((part.name, f"{part.count:,}", f"{part.size:.6g}") for part in parts)))
    if (test := report.gradient) and not any(test.remainders):
        show("The Taylor test passed: the objective is linear, and its gradient leaves no remainder.")
    elif test:
        rates = ["", *(f"{rate:.3f}" for rate in test.rates)]
        rows = [
            (f"{h:g}", f"{remainder:.4e}", rate)
            for h, remainder, rate in zip(test.steps, test.remainders, rates, strict=True)
        ]
        show(
            table(("Taylor step", "remainder", "rate"), rows),
            f"The Taylor test {'passed' if test.passed else 'FAILED'}: the rate should be 2.",
        )
    show(f"{config} is valid.")

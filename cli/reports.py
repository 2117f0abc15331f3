"""What the other commands print when they are done."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console

from biot_oc.config.formulas.sampling import describe_point
from biot_oc.memory import gigabytes
from biot_oc.output.tables import NORMS, SWEEP_COLUMNS, Row, formatted_errors

from .text import counted, show, table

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
    lines = [
        [f"{row[name]:.1e}" if name == "error_bound" else f"{row[name]:.6g}" for name in SWEEP_COLUMNS] for row in rows
    ]
    show(table(SWEEP_COLUMNS, lines), f"Results are in {folder}")


def show_check(config: Path, report: "Report") -> None:
    import numpy as np

    span = f"{describe_point(np.array(report.lower))} to {describe_point(np.array(report.upper))}"
    memory = f"about {gigabytes(report.memory)} with the {report.linear_solver} solver"
    lines = [
        ("Mesh", f"{report.cells:,} {report.cell_type} cells, from {span}"),
        ("Size", f"{report.dofs:,} unknowns in each of {counted(report.steps, 'step')}"),
        ("Memory", f"{memory}; {gigabytes(report.available_memory)} is available"),
    ]
    show(table((), lines))
    area, volume = ("length", "area") if len(report.lower) == 2 and not report.axisymmetric else ("area", "volume")
    for heads, parts in (
        (("region", "cells", volume), report.regions),
        (("boundary", "facets", area), report.boundaries),
        (("condition", "facets", area), report.conditions),
    ):
        show(table(heads, ((part.name, f"{part.count:,}", f"{part.size:.6g}") for part in parts)))
    if test := report.gradient:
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

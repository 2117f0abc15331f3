"""What each command prints when it is done. Users' names never pass through Rich's markup."""

import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from biot_oc.config.formulas.sampling import describe_point
from biot_oc.memory import gigabytes
from biot_oc.output.tables import NORMS, SWEEP_COLUMNS, Row, formatted_errors

if TYPE_CHECKING:
    from biot_oc.studies.check import Report
    from biot_oc.studies.run import Result


def _print(*items: Any) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    for item in items:
        console.print(item, soft_wrap=isinstance(item, str))


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> Table:
    """Without heads, a list of labelled lines."""
    table = Table(
        title=title,
        title_justify="left",
        box=box.SIMPLE_HEAD if heads else None,
        show_header=bool(heads),
        pad_edge=False,
        collapse_padding=len(heads) > 8,
    )
    for index, head in enumerate(heads or ("", "")):
        table.add_column(
            head,
            justify="right" if index and heads else "left",
            style="" if heads or index else "bold",
            overflow="fold",
        )
    for row in rows:
        table.add_row(*("".join(letter if letter.isprintable() else " " for letter in cell) for cell in row))
    return table


def show_examples(examples: dict[str, str]) -> None:
    _print(_table((), examples.items()))


def show_new_example(paths: list[Path], command: str) -> None:
    _print(f"Wrote {', '.join(map(str, paths))}. Next:", f"  biot-oc {command} {shlex.quote(str(paths[0]))}")


def show_result(result: "Result") -> None:
    summary, tables = result.summary, []
    lines = _control_lines(summary) if "control" in summary else []
    if "errors" in summary:
        lines.append(("Errors", ", ".join(f"{name} {value:.3e}" for name, value in summary["errors"].items())))
    work = f"{summary['dofs']:,} unknowns, {len(result.time) - 1:,} steps, {_counted(summary['sweeps'], 'sweep')}"
    lines.append(("Work", f"{work}, {summary['linear_solver']} solver, {summary['seconds']['total']:.1f} s"))
    if summary.get("wells"):
        sizes = result.problem.grid.sizes
        rows = [
            (name, *(f"{value:.4g}" for value in (min(q), max(q), sizes @ q))) for name, q in summary["wells"].items()
        ]
        tables.append(_table(("well", "lowest rate", "highest rate", "net volume"), rows))
    if summary["probes"]:
        axes = "xyz"[: result.problem.spaces.domain.dimension]
        rows = [
            (name, *(f"{value + 0:.6g}" for value in (probe["p"], *probe["u"])))
            for name, probe in summary["probes"].items()
        ]
        tables.append(_table((f"probe at t = {result.time[-1]:g}", "p", *(f"u_{axis}" for axis in axes)), rows))
    _print(_table((), lines), *tables, f"Results are in {result.directory}")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _control_lines(summary: dict[str, Any]) -> list[tuple[str, str]]:
    objective, before, control = summary["objective"], summary["uncontrolled_objective"], summary["control"]
    if objective["total"] < before:
        change = f"down {1 - objective['total'] / before:.3%} from {before:.6g} without control"
    else:
        change = f"against {before:.6g} with m = 0" + ", which the constraints rule out" * (
            objective["total"] > before and summary["converged"]
        )
    outcome = "converged" if summary["converged"] else "NOT CONVERGED"
    volumes = "{withdrawn:.5g} withdrawn, {injected:.5g} injected, net {net_volume:.5g} (positive withdraws)"
    bounds = "{at_lower:.1%} of the control on the lower, {at_upper:.1%} on the upper; {at_zero:.1%} is zero"
    bound = f"error bound {summary['error_bound']:.1e} (relative, certified)"
    return [
        ("Objective", f"{objective['total']:.6g}, {change}"),
        ("  made of", ", ".join(f"{name} {objective[name]:.4g}" for name in ("displacement", "pressure", "control"))),
        ("Volume", volumes.format(**control)),
        ("Bounds", bounds.format(**control)),
        ("Accuracy", f"{outcome} after {_counted(summary['iterations'], 'iteration')}; {bound}"),
        ("", "The bound covers the optimisation, not the mesh or the time step; refine those to judge them."),
    ]


def show_convergence(rows: list[Row], folder: Path) -> None:
    heads = ["level", "dofs", *(head for name in NORMS for head in (f"e_{name}", "rate"))]
    for pair in dict.fromkeys(row["pair"] for row in rows):
        lines = [
            [str(row["level"]), str(row["dofs"]), *formatted_errors(row, "")] for row in rows if row["pair"] == pair
        ]
        # Twelve columns do not fit a narrow terminal.
        narrow = Console().is_terminal and Console().width < 100
        for columns in ([*range(6)], [0, *range(6, 12)]) if narrow else (range(12),):
            _print(_table([heads[i] for i in columns], ([line[i] for i in columns] for line in lines), pair))
    _print(f"Results are in {folder}")


def show_sweep(rows: list[Row], folder: Path) -> None:
    lines = [
        [f"{row[name]:.1e}" if name == "error_bound" else f"{row[name]:.6g}" for name in SWEEP_COLUMNS] for row in rows
    ]
    _print(_table(SWEEP_COLUMNS, lines), f"Results are in {folder}")


def show_check(config: Path, report: "Report") -> None:
    import numpy as np

    span = f"{describe_point(np.array(report.lower))} to {describe_point(np.array(report.upper))}"
    memory = f"about {gigabytes(report.memory)} with the {report.linear_solver} solver"
    lines = [
        ("Mesh", f"{report.cells:,} {report.cell_type} cells, from {span}"),
        ("Size", f"{report.dofs:,} unknowns in each of {_counted(report.steps, 'step')}"),
        ("Memory", f"{memory}; {gigabytes(report.available_memory)} is available"),
    ]
    _print(_table((), lines))
    area, volume = ("length", "area") if len(report.lower) == 2 and not report.axisymmetric else ("area", "volume")
    for heads, parts in (
        (("region", "cells", volume), report.regions),
        (("boundary", "facets", area), report.boundaries),
        (("condition", "facets", area), report.conditions),
    ):
        _print(_table(heads, ((part.name, f"{part.count:,}", f"{part.size:.6g}") for part in parts)))
    if test := report.gradient:
        rates = ["", *(f"{rate:.3f}" for rate in test.rates)]
        rows = [
            (f"{h:g}", f"{remainder:.4e}", rate)
            for h, remainder, rate in zip(test.steps, test.remainders, rates, strict=True)
        ]
        _print(
            _table(("Taylor step", "remainder", "rate"), rows),
            f"The Taylor test {'passed' if test.passed else 'FAILED'}: the rate should be 2.",
        )
    _print(f"{config} is valid.")

"""The closing summary of `fit`."""

from typing import TYPE_CHECKING, Any

from biot_oc.output.accuracy import accuracy_lines, error_cells, error_heads
from biot_oc.output.wording import counted, labelled, number

from .text import show, table

if TYPE_CHECKING:
    from biot_oc.studies.fit import FitResult

_MOST_CORRELATED = 8  # parameters in the table; fit.json has them all


def show_fit(result: "FitResult") -> None:
    summary, parameters = result.summary, result.summary["parameters"]
    outcome = "converged" if result.converged else "NOT converged"
    lines = [
        ("Fit", f"{outcome} after {counted(summary['trials'], 'simulation')}"),
        (
            "RMSE",
            f"{number(summary['rmse'], 3)} {summary['rmse_unit']}".rstrip()
            + f", over {summary['readings']:,} readings",
        ),
    ]
    show(table((), [*lines, *accuracy_lines(summary, "series of readings")]))
    heads = ("parameter", "value", "standard error", "95 % interval", "first guess")
    show(table(heads, (_parameter_row(*item) for item in parameters.items())))
    if 1 < len(parameters) <= _MOST_CORRELATED:
        rows = (
            [name, *("" if value is None else f"{value:.2f}" for value in row.values())]
            for name, row in summary["correlation"].items()
        )
        show(table(("correlation", *parameters), rows))
    series_heads = ("series", "of", "readings", "RMSE", "error", *error_heads(summary))
    show(table(series_heads, ([*_series_row(*item), *error_cells(item[1])] for item in summary["series"].items())))
    show(f"Results are in {result.directory}")


def _parameter_row(name: str, entry: dict[str, Any]) -> list[str]:
    error = "unknown" if entry["standard_error"] is None else number(entry["standard_error"], 3)
    interval = " to ".join(map(number, entry["interval"]))
    return [labelled(name, entry["unit"]), number(entry["value"]), error, interval, number(entry["first_guess"])]


def _series_row(name: str, entry: dict[str, Any]) -> list[str]:
    error = number(entry["error"], 3) + ", estimated" * (not entry["error_given"])
    return [name, labelled(entry["of"], entry["unit"]), f"{entry['readings']:,}", number(entry["rmse"], 3), error]

"""Curves: probes and wells over time, the optimiser's progress, and convergence."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..stored import StoredResult
from ..tables import NORMS, PAIR_NAMES, Row
from .limits import limits_figure
from .style import SIGN_OF_M, as_text, direction, panels

_MOST_LABELS = 16


def history_figures(result: StoredResult) -> dict[str, Any]:
    drawers = {
        "probes.png": (result.probes, _probes),
        "wells.png": (result.wells or result.given_wells, _wells),
        "limits.png": (result.limits, limits_figure),
        "optimiser.png": (result.summary.get("history"), _optimiser),
    }
    return {name: draw(result) for name, (content, draw) in drawers.items() if content}


def _finish(figure: Any, grid: Any, legend: bool = True) -> Any:
    for axes in grid.flat:
        axes.grid(alpha=0.3)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    if legend and len(labels) <= _MOST_LABELS:
        figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 7))
    return figure


def _probes(result: StoredResult) -> Any:
    dimension, displacement = result.points.shape[1], result["probes/u"]
    series = {"pressure p (+ above hydrostatic)": result["probes/p"]}
    series |= {f"$u_{'xyz'[i]}$ ({direction(i, dimension)})": displacement[..., i] for i in range(dimension)}
    figure, grid = panels("Probes", 1, len(series), (4.0, 3.4))
    for axes, (label, values) in zip(grid[0], series.items(), strict=True):
        for name, curve in zip(result.probes, values.T, strict=True):
            axes.plot(result.time, curve, label=as_text(name))
        axes.set(xlabel="time t", ylabel=label)
    return _finish(figure, grid)


def _wells(result: StoredResult) -> Any:
    figure, grid = panels("Well rates", 1, 1, (8.0, 3.8))
    axes = grid[0, 0]
    if result.wells:
        _controlled_wells(axes, result)
    for name, rate in zip(result.given_wells, result["given_wells/rates"].T if result.given_wells else (), strict=True):
        label, dashes = (f"{as_text(name)} (given)", ":") if result.wells else (as_text(name), "-")
        axes.stairs(rate, result.time, baseline=None, linewidth=1.8, linestyle=dashes, label=label)
    axes.axhline(0, color="0.5", linewidth=0.6)
    axes.set(xlabel="time t", ylabel=f"rate ({SIGN_OF_M})")
    return _finish(figure, grid)


def _controlled_wells(axes: Any, result: StoredResult) -> None:
    rates, active = result["control/m"], result["control/active"] != 0
    middles = (result.time[1:] + result.time[:-1]) / 2
    for name, rate, on_bound in zip(result.wells, rates.T, active.T, strict=True):
        colour = axes.stairs(rate, result.time, baseline=None, linewidth=1.8, label=as_text(name)).get_edgecolor()
        axes.plot(middles[on_bound], rate[on_bound], "o", color=colour, markersize=3.5)
    if len(result.wells) > 1:
        axes.stairs(rates.sum(axis=1), result.time, baseline=None, color="black", linestyle="--", label="all wells")
    if active.any():
        axes.plot([], [], "o", color="0.4", markersize=3.5, label="on a bound")


def _optimiser(result: StoredResult) -> Any:
    history, (figure, grid) = result.summary["history"], panels("The optimiser's progress", 1, 2)
    iterations, (left, right) = [entry["iteration"] for entry in history], grid[0]
    left.plot(iterations, [entry["objective"] for entry in history], "o-", label="full model")
    left.axhline(result.summary["uncontrolled_objective"], color="black", linestyle="--", label="with m = 0")
    left.set(xlabel="iteration", ylabel="objective", xlim=(-0.3, iterations[-1] + 0.3))
    left.legend()
    if estimates := result.summary["newton_estimates"]:
        right.semilogy(*np.maximum(estimates, 1e-17).T, ".:", color="0.45", label="Newton's estimate")
    by_gap = "relative_gap" in history[0]
    curves = (
        {"relative_gap": "certified gap", "excess": "worst excess"} if by_gap else {"error_bound": "certified bound"}
    )
    for key, label in curves.items():
        right.semilogy(
            iterations, np.maximum(np.array([entry[key] for entry in history], float), 1e-17), "o-", label=label
        )
    right.axhline(result.config["solver"]["tolerance"], color="black", linestyle="--", label="tolerance")
    right.set(xlabel="iteration", ylabel="relative size" if by_gap else "relative error of m", xlim=left.get_xlim())
    right.legend()
    for axes in grid.flat:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _finish(figure, grid, legend=False)


def convergence_figure(rows: list[Row]) -> Any:
    pairs = list(dict.fromkeys(row["pair"] for row in rows))
    figure, grid = panels("Errors against the exact solution", 1, len(pairs), (5.4, 4.4))
    for axes, pair in zip(grid[0], pairs, strict=True):
        own = [row for row in rows if row["pair"] == pair]
        h, errors = np.array([row["h"] for row in own]), {name: [row[f"e_{name}"] for row in own] for name in NORMS}
        for (name, values), marker in zip(errors.items(), "os^vD", strict=True):
            if not np.isnan(values).all():
                style = {"linestyle": "--", "fillstyle": "none"} if name in "wr" else {}
                axes.loglog(h, values, marker=marker, label=f"$e_{name}$", **style)
        for order, dashes in ((1, ":"), (2, "-.")):
            start = np.nanmin([values[0] for values in errors.values()]) / 2
            axes.loglog(
                h, start * (h / h[0]) ** order, color="0.45", linestyle=dashes, linewidth=1, label=f"order {order}"
            )
        axes.set_xscale("log", base=2)
        axes.set(title=as_text(PAIR_NAMES.get(pair, pair)), xlabel="mesh size h", ylabel="error")
    return _finish(figure, grid)

"""Probes, bores, wells and the water budget over time."""

from typing import Any

import numpy as np

from ...arrays import Array
from ..stored import StoredResult
from ..wording import labelled, number
from .axes import on_time_axis, time_axis
from .series import MOST_CURVES, draw_bands, finish, height_of_bands
from .style import SIGN_OF_M, as_text, direction, panels

_WIDTH, _TOTAL_HEIGHT = 9.0, 1.9  # inches
_FALLS = ("drawdown", "subsidence")  # their axes point down


def probes_figure(result: StoredResult) -> Any:
    wording, dimension, moves = result.wording, result.points.shape[1], result["probes/u"]
    if result.drawdown_weight:
        series = {wording.label(of): result[f"probes/{of}"] for of in _FALLS}
    else:
        series = {wording.label("pressure p", "p", "+ above hydrostatic"): result["probes/p"]}
        series |= {
            wording.label(f"$u_{'xyz'[i]}$", "u", direction(i, dimension)): moves[..., i] for i in range(dimension)
        }
    return _at_places(result, "Probes", result.probes, series)


def bores_figure(result: StoredResult) -> Any:
    return _at_places(
        result, "Drawdown in the bores", result.bores, {result.wording.label("drawdown"): result["bores/drawdown"]}
    )


def _at_places(result: StoredResult, title: str, names: list[str], series: dict[str, Array]) -> Any:
    wording, width = result.wording, max(_WIDTH / len(series), 4.0)
    if len(names) > MOST_CURVES:
        figure, grid = panels(title, 1, len(series), (width + 0.6, height_of_bands(len(names))))
        for axes, (label, values) in zip(grid[0], series.items(), strict=True):
            draw_bands(axes, wording, result.time, names, values[1:], label)
        return figure
    figure, grid = panels(title, 1, len(series), (width, 3.4))
    for axes, (label, values) in zip(grid[0], series.items(), strict=True):
        axes.plot(on_time_axis(wording, result.time), values, label=[as_text(name) for name in names])
        axes.set_ylabel(label)
        axes.yaxis.set_inverted(label.startswith(_FALLS))
        time_axis(axes, wording)
    return finish(figure, grid)


def wells_figure(result: StoredResult) -> Any:
    """Controlled wells come first."""
    wording, count = result.wording, len(result.wells)
    names = [*result.wells, *(name + " (given)" * bool(count) for name in result.given_wells)]
    paths = ["control/m"] * bool(count) + ["given_wells/rates"] * bool(result.given_wells)
    rates, times = np.hstack([result[path] for path in paths]), on_time_axis(wording, result.time)
    label = wording.label("rate", sign=SIGN_OF_M)
    total, total_label = (
        rates[:, : count or None].sum(axis=1),
        "all " + "controlled " * (0 < count < len(names)) + "wells",
    )
    if len(names) > MOST_CURVES:
        heights = _TOTAL_HEIGHT, height_of_bands(len(names))
        figure, grid = panels("Well rates", 2, 1, (_WIDTH, sum(heights) / 2), height_ratios=heights)
        grid[0, 0].stairs(total, times, fill=True, color="C0", alpha=0.7)
        grid[0, 0].set(title=total_label, ylabel=wording.label("rate"))
        time_axis(grid[0, 0], wording)
        grid[0, 0].set_xlabel("")
        draw_bands(grid[1, 0], wording, result.time, names, rates, label)
        return figure
    figure, grid = panels("Well rates", 1, 1, (_WIDTH, 3.8))
    axes, middles = grid[0, 0], (times[1:] + times[:-1]) / 2
    active = result["control/active"] != 0 if count else np.zeros(0, bool)
    for index, (name, rate) in enumerate(zip(names, rates.T, strict=True)):
        style = {"color": f"C{index}", "linewidth": 1.8, "linestyle": ":" if 0 < count <= index else "-"}
        axes.stairs(rate, times, baseline=None, label=as_text(name, 32), **style)
        if index < count:
            axes.plot(middles[active[:, index]], rate[active[:, index]], "o", color=f"C{index}", markersize=3.5)
    if (count or len(names)) > 1:
        axes.stairs(total, times, baseline=None, color="black", linestyle="--", label=total_label)
    if active.any():
        axes.plot([], [], "o", color="0.4", markersize=3.5, label="on a bound")
    axes.axhline(0, color="0.5", linewidth=0.6)
    axes.set_ylabel(label)
    time_axis(axes, wording)
    return finish(figure, grid)


def budget_figure(result: StoredResult) -> Any | None:
    """Where the water goes is stacked above the axis, and where it comes from below. None if none moves."""
    wording, names, rates = result.wording, result.budget, result["budget/rates"]
    if not rates.any():
        return None
    if len(names) > MOST_CURVES:
        kept = np.sort(np.argsort(-np.abs(rates).max(axis=0))[: MOST_CURVES - 1])
        names = [*(names[index] for index in kept), "all others"]
        rates = np.column_stack([rates[:, kept], np.delete(rates, kept, axis=1).sum(axis=1)])
    figure, grid = panels("Water budget", 1, 2, (_WIDTH / 2, 3.6), width_ratios=(2.2, 1))
    (over_time, totals), times = grid[0], on_time_axis(wording, result.time)
    colours, labels = [f"C{index}" for index in range(len(names))], list(map(as_text, names))
    for parts in (np.maximum(rates, 0), np.minimum(rates, 0)):
        for part, top, colour in zip(parts.T, np.cumsum(parts, axis=1).T, colours, strict=True):
            over_time.stairs(top, times, baseline=top - part, fill=True, color=colour, linewidth=0)
    for label, colour in zip(labels, colours, strict=True):
        over_time.fill_between([], [], color=colour, label=label)
    over_time.axhline(0, color="black", linewidth=0.6)
    over_time.use_sticky_edges = False
    over_time.set(title="water goes to (+) and comes from (−)", ylabel=wording.label("rate"))
    time_axis(over_time, wording)
    volumes = np.diff(result.time) @ rates
    totals.barh(range(len(names)), volumes, color=colours, tick_label=labels)
    for row, volume in enumerate(volumes):  # on the side of the axis that the bar leaves empty
        totals.text(0, row, f" {number(volume, 3)} ", ha="right" if volume > 0 else "left", va="center", fontsize=8)
    reach = 1.05 * np.abs(volumes).max() or 1.0
    totals.set(title="over the whole time", xlabel=labelled("net volume", wording.unit("volume")), xlim=(-reach, reach))
    totals.set_xticks([0])
    totals.invert_yaxis()
    return finish(figure, grid)

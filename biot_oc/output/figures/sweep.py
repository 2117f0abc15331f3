"""A sweep's figure: the yield or the objective against the varied value; over γ, misfit against effort."""

from typing import Any

import numpy as np

from ...config.derived.swept import GAMMA
from ..tables import SHADOW_PRICE, Row
from ..wording import labelled
from .style import as_text, panels

_WIDE_RANGE = 30  # a ratio past which an axis is logarithmic
_SAME = 1e-9
_MOST_TICKS = 8
_LONGEST_KEY = 60
_MARKS = {"infeasible": "x", "unbounded": "^", "failed": "s"}


def sweep_figure(rows: list[Row]) -> Any:
    over_gamma = rows[0]["key"].lower() == GAMMA
    answered = all(row["status"] not in _MARKS for row in rows)
    tracks_only = any(row["misfit"] > 0 for row in rows) and all(np.isnan(row["yield"]) for row in rows)
    return _trade_off(rows) if over_gamma and answered and tracks_only else _against_value(rows)


def _unit(rows: list[Row], of: str) -> str:
    return as_text(max(row.get(f"{of}_unit", "") for row in rows))  # a value that failed may have none


def _scale(values: list[float]) -> str:
    return "log" if 0 < _WIDE_RANGE * min(values) < max(values) else "linear"


def _against_value(rows: list[Row]) -> Any:
    numeric = not any(isinstance(row["value"], str) for row in rows)
    rows = sorted(rows, key=lambda row: row["value"]) if numeric else rows
    places = np.array([row["value"] for row in rows] if numeric else range(len(rows)))
    key, curves = as_text(rows[0]["key"], _LONGEST_KEY), _curves(rows)
    subject = "Yield" if "net_volume" in curves else "The objective"
    figure, grid = panels(f"{subject} against {key}", 1, len(curves), (6.4 if len(curves) == 1 else 4.6, 3.8))
    for axes, (column, label) in zip(grid[0], curves.items(), strict=True):
        axes.plot(places, [row[column] for row in rows], "o-" if numeric else "o")
        _mark_shortfalls(axes, places, rows, column)
        axes.set(xlabel=labelled(key, _unit(rows, "value") * numeric), ylabel=label)
        axes.grid(alpha=0.3)
        if not numeric:
            labels = [row["value"] if isinstance(row["value"], str) else f"{row['value']:g}" for row in rows]
            axes.set_xticks(places, map(as_text, labels), rotation=20, horizontalalignment="right")
        elif places[0] == 0 and len(positive := places[places > 0]) and _scale(list(positive)) == "log":
            first, last = np.floor(np.log10(positive[[0, -1]]))
            axes.set_xscale("symlog", linthresh=10**first)
            axes.set_xticks([0, *10 ** np.arange(first, last + 1, 1 + (last - first) // _MOST_TICKS)])
        else:
            axes.set_xscale(_scale(list(places)))
        axes.autoscale_view()
    handles, labels = grid[0, 0].get_legend_handles_labels()
    if labels:
        figure.legend(handles, labels, loc="outside lower center", ncols=len(labels))
    return figure


def _curves(rows: list[Row]) -> dict[str, str]:
    """The columns to draw, and their labels. An objective that is only the yield would repeat it."""
    yielding = [row for row in rows if not np.isnan(row["yield"])]
    curves = {"net_volume": labelled("net volume withdrawn", _unit(rows, "volume"))} if yielding else {}
    if not yielding or any(abs(row["objective"] + row["yield"]) > _SAME * abs(row["yield"]) for row in yielding):
        curves["objective"] = "objective"
    section, _, rest = rows[0]["key"].partition(".")
    limit = rest.rpartition(".")[0]
    if section.lower() == "limits" and SHADOW_PRICE + limit in rows[0]:
        unit = _unit(rows, "value") if rest.rpartition(".")[2].lower() in ("min", "max") else ""
        curves[SHADOW_PRICE + limit] = labelled(f"shadow price of {as_text(limit)}", unit and f"for each {unit}")
    return curves


def _mark_shortfalls(axes: Any, places: Any, rows: list[Row], column: str) -> None:
    """A value without an answer is marked on the horizontal axis."""
    statuses = np.array([row["status"] for row in rows])
    for status, marker in _MARKS.items():
        if len(own := places[statuses == status]):
            on_axis = {"transform": axes.get_xaxis_transform(), "clip_on": False, "zorder": 3}
            axes.plot(own, np.zeros(len(own)), marker, color="C3", markersize=8, label=status, **on_axis)
    if (short := statuses == "not converged").any():
        values = np.array([row[column] for row in rows])
        axes.plot(places[short], values[short], "o", color="C3", markerfacecolor="white", label="not converged")


def _trade_off(rows: list[Row]) -> Any:
    figure, grid = panels("Misfit against effort", 1, 1, (6.4, 4.2))
    axes, rows = grid[0, 0], sorted(rows, key=lambda row: row["gamma"])
    efforts, misfits = [row["control_l2_norm"] for row in rows], [row["misfit"] for row in rows]
    axes.plot(efforts, misfits, "o-")
    for set_scale, values in ((axes.set_xscale, efforts), (axes.set_yscale, misfits)):
        set_scale(_scale(values))
    axes.margins(0.18)
    axes.autoscale_view()
    groups: list[tuple[Any, Any, list[float]]] = []  # points too near to tell apart share a label
    for row, *position in zip(rows, efforts, misfits, strict=True):
        pixel = axes.transData.transform(position)
        if not groups or (np.abs(pixel - groups[-1][0]) > (50, 12)).any():
            groups.append((pixel, position, []))
        groups[-1][2].append(row["gamma"])
    for _, position, gammas in groups:
        label = f"γ = {gammas[0]:.3g}" + f"\nto {gammas[-1]:.3g}" * (len(gammas) > 1)
        axes.annotate(label, position, xytext=(5, 5), textcoords="offset points", fontsize=8)
    axes.set(xlabel="effort: the L² norm of the control", ylabel="misfit")
    axes.grid(alpha=0.3)
    return figure

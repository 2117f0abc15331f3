"""Each limit's worst value over time, against its bound."""

from typing import Any

import numpy as np

from ..listings import shadow_price
from ..stored import StoredResult
from ..wording import Wording
from .axes import on_time_axis, time_axis
from .style import as_text, panels

_MOST_PANELS, _COLUMNS = 12, 3
_FAR = 20  # a bound this many times further out than the values would flatten them, and is only named
_FLAT = 1e-4
_COLOURS = {"max": "C0", "min": "C2"}


def limits_figure(result: StoredResult) -> Any:
    """Of many limits, those that are exceeded or bind come first."""
    standings = list(result.summary["limits"].values())
    order = sorted(range(len(standings)), key=lambda i: (standings[i]["holds"], not standings[i]["binds"]))
    shown = sorted(order[:_MOST_PANELS])
    columns = min(len(shown), _COLUMNS) if len(shown) != 4 else 2
    title = "Limits" if len(shown) == len(order) else f"Limits: the {len(shown)} tightest of {len(order)}"
    title += ", at their worst over all scenarios" * ("scenarios" in result.summary)
    figure, grid = panels(title, -(-len(shown) // columns), columns, (max(4.2, 8 / columns), 3.0))
    for axes, index in zip(grid.flat, shown, strict=False):
        draw_limit(axes, result, index, standings[index])
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    return figure


def draw_limit(axes: Any, result: StoredResult, index: int, standing: dict[str, Any]) -> None:
    group, name = f"limits/{index}", result.limits[index]
    times, wording = result[f"{group}/t"], result.wording
    # A line must not bridge the times that `during` leaves out.
    strides = np.diff(np.searchsorted(result.time, times))
    gaps = np.flatnonzero((strides > 1) & ("per" not in result.config["limits"][name])) + 1
    for side, colour in _COLOURS.items():
        if f"{group}/{side}" in result:
            values, bounds = result[f"{group}/against_{side}"], result[f"{group}/{side}"]
            near = np.abs(bounds) <= max(_FAR * np.abs(values).max(), 0 if values.any() else np.inf)
            t, values, bounds = (
                np.insert(each, gaps, np.nan)
                for each in (on_time_axis(wording, times), values, np.where(near, bounds, np.nan))
            )
            axes.plot(t, values, ".-", color=colour, markersize=4, label="greatest" if side == "max" else "least")
            label = side if near.any() else f"{side}, far off"
            is_short = np.diff([0, *gaps, len(times)]).min() < 4  # a dashed line would hardly show
            axes.plot(t, bounds, "--", color="C3", marker="_" * int(is_short), markersize=18, label=label)
    tightest = standing["tightest"]
    place = on_time_axis(wording, tightest["t"]), tightest["value"]
    axes.plot(*place, "o", color="black", fillstyle="none", markersize=8, label="tightest")
    axes.set(title=f"{as_text(name)}: {_status(standing, wording)}", ylabel=_label(result, name, standing))
    time_axis(axes, wording, margin=0.03)
    low, high = axes.get_ylim()
    if high - low < _FLAT * abs(high):  # or round-off would fill the panel
        axes.set_ylim(high - 0.1 * abs(high), high + 0.1 * abs(high))
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)


def _label(result: StoredResult, name: str, standing: dict[str, Any]) -> str:
    section = result.config["limits"][name]
    what = "difference in " * ("between" in section) + standing["of"] + ", change over a window" * ("per" in section)
    return result.wording.label(what, standing["of"])


def _status(standing: dict[str, Any], wording: Wording) -> str:
    if not standing["holds"]:
        return f"exceeded by {wording.amount(standing['excess'], standing['of'], 3)}"
    price = f"\nshadow price {shadow_price(standing, wording, 3)}" if standing["shadow_price"] else ""
    return f"binds{price}" if standing["binds"] else "holds"

"""A fit's figure: for each quantity, the readings against the model, and the residuals under them."""

from typing import Any

import numpy as np

from ...arrays import Array
from ..fit import StoredFit
from ..wording import Wording, labelled
from .axes import on_time_axis, time_axis
from .style import as_text, panels

_WIDE_RANGE = 10  # a ratio of the last reading's time to the first's
_EARLY = 0.35  # of the span: readings crowd at the start if half of them lie before this
_MOST_IN_A_LEGEND = 12
_MARGIN = 1.3
_MARKERS = "os^Dv"
_COLOURS = 10


def fit_figure(fit: StoredFit) -> Any:
    series, readings, wording = fit.summary["series"], fit.by_series(), fit.wording
    quantities = list(dict.fromkeys(entry["of"] for entry in series.values()))
    title = "Readings (points) and the fitted model (lines)" + ", not converged" * (not fit.summary["converged"])
    size = (6.4 if len(quantities) == 1 else 4.8, 2.5)
    figure, grid = panels(title, 2, len(quantities), size, height_ratios=[5, 2], sharex="col")
    for (above, below), quantity in zip(grid.T, quantities, strict=True):
        names = [name for name, entry in series.items() if entry["of"] == quantity]
        times = np.concatenate([readings[name][:, 0] for name in names])
        logarithmic = _suits_a_logarithm(times)
        for index, name in enumerate(names):
            curve = fit.curves[:, [0, 1 + list(series).index(name)]]
            if logarithmic:
                curve = curve[curve[:, 0] >= times[times > 0].min() / _MARGIN**2]
            style: dict[str, Any] = {
                "color": f"C{index % _COLOURS}",
                "marker": _MARKERS[index % len(_MARKERS)],
                "linestyle": "",
            }
            style |= {"markersize": 3.5, "markerfacecolor": "none"}
            at = _on_axis(wording, readings[name][:, 0], logarithmic)
            _, observed, modelled = readings[name].T
            steps = "steps-pre" if quantity in ("rate", "outflow") else "default"
            above.plot(_on_axis(wording, curve[:, 0], logarithmic), curve[:, 1], color=style["color"], drawstyle=steps)
            above.plot(at, observed, label=as_text(name), **style)
            below.plot(at, observed - modelled, **style)
        unit = as_text(series[names[0]]["unit"])
        above.set_ylabel(labelled(quantity, unit))
        below.set_ylabel(labelled("reading − model", unit))
        below.axhline(0, color="0.3", linewidth=0.8)
        if len(names) <= _MOST_IN_A_LEGEND:
            above.legend()
        if logarithmic:
            _logarithmic_axis(below, wording, times[times > 0])
        else:
            time_axis(below, wording, margin=0.02)
        for axes in (above, below):
            axes.grid(alpha=0.3)
    return figure


def _suits_a_logarithm(times: Array) -> bool:
    later = times[times > 0]
    return bool(len(later) and later.max() > _WIDE_RANGE * later.min() and np.median(later) < _EARLY * later.max())


def _on_axis(wording: Wording, times: Array, logarithmic: bool) -> Array:
    return np.where(times > 0, times, np.nan) / wording.clock()[1] if logarithmic else on_time_axis(wording, times)


def _logarithmic_axis(axes: Any, wording: Wording, times: Array) -> None:
    unit, size = wording.clock()
    name = f"time since {wording.time(0)}" if wording.calendar else "time t"
    axes.set(xscale="log", xlim=(times.min() / size / _MARGIN, times.max() / size * _MARGIN))
    axes.set_xlabel(labelled(name, unit))

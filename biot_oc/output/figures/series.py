"""Named series over time: curves while their colours can be told apart, and past that a band of colour for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ..wording import Wording
from .axes import on_time_axis, time_axis
from .style import as_text

MOST_CURVES = 10  # Matplotlib's colours then repeat
_MOST_BANDS = 100
_BAND = 0.135  # inches


def height_of_bands(count: int) -> float:
    return 1.0 + _BAND * min(count, _MOST_BANDS)


def draw_bands(axes: Any, wording: Wording, times: Array, names: Sequence[str], values: Array, label: str) -> None:
    """`values` has a row for each step, and a column for each name. Of very many, the largest are shown."""
    shown = np.sort(np.argsort(-np.abs(values).max(axis=0), kind="stable")[:_MOST_BANDS])
    limit, rows = np.abs(values).max() or 1.0, np.arange(len(shown) + 1) - 0.5
    one_sign = values.min() >= -1e-3 * limit
    scale = {"cmap": "YlGnBu", "vmin": 0} if one_sign else {"cmap": "RdBu", "vmin": -limit}
    colours = axes.pcolormesh(on_time_axis(wording, times), rows, values[:, shown].T, vmax=limit, **scale)
    axes.hlines(rows, 0, 1, transform=axes.get_yaxis_transform(), color="white", linewidth=0.8)
    axes.set_yticks(range(len(shown)), [as_text(names[index]) for index in shown], fontsize=7.5)
    axes.set(ylim=rows[[-1, 0]], title=f"the {len(shown)} largest of {len(names):,}" * (len(shown) < len(names)))
    time_axis(axes, wording)
    axes.figure.colorbar(colours, ax=axes, label=label, pad=0.02, aspect=35)


def finish(figure: Any, grid: Any, legend: bool = True) -> Any:
    """Grids, and the first panel's legend."""
    for axes in grid.flat:
        axes.grid(alpha=0.3)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    if legend and labels:
        room = int(figure.get_figwidth() / (0.6 + 0.07 * max(map(len, labels))))
        figure.legend(handles, labels, loc="outside lower center", ncols=max(min(len(labels), room), 1))
    return figure

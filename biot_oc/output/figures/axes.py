"""Axes of time and of space, in a result's units."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.ticker import MaxNLocator

from ...arrays import Array
from ..wording import Wording, labelled

_DAY = 86400  # s
# For ticks that are years, months, days, hours, minutes or seconds apart.
_DATE_FORMATS = {
    "formats": ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"],
    "zero_formats": ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],
    "offset_formats": ["", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d %H:%M"],
}
_KILOMETRES_FROM = 2000  # m, along an axis
_TICK_DIGITS = 9  # of an axis's span; the rest is round-off


def on_time_axis(wording: Wording, times: Any) -> Array:
    if calendar := wording.calendar:
        return dates.date2num(calendar.start) + np.asarray(times) * float(calendar.units.seconds / _DAY)
    return np.asarray(times) / wording.clock()[1]


def time_axis(axes: Any, wording: Wording, margin: float = 0.0) -> None:
    """For values from `on_time_axis`. The margin is a share of the whole time."""
    axes.set_xlim(*on_time_axis(wording, np.array([-margin, 1 + margin]) * wording.end))
    if wording.calendar:
        locator = dates.AutoDateLocator(minticks=3, maxticks=7)
        formatter = dates.ConciseDateFormatter(locator, **_DATE_FORMATS)
        axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    axes.set_xlabel("date" if wording.calendar else labelled("time t", wording.clock()[0]))


def space_axis(axis: Any, wording: Wording, name: str, span: float) -> None:
    """Coordinates are written in full, as on a map."""
    unit, size = wording.unit("length"), 1
    if unit == "m" and span >= _KILOMETRES_FROM:
        unit, size = "km", 1000
    decimals = _TICK_DIGITS - int(np.log10(span / size))
    axis.set_major_locator(MaxNLocator(6 if unit == "km" else 5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(lambda value, _: f"{round(value / size, decimals) + 0.0:.10g}".replace("-", "−"))
    axis.set_label_text(labelled(name, unit))

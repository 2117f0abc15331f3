"""Wells, probes and limits on a map, with names that keep out of each other's way."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ...arrays import Array
from .style import as_text

STYLES: dict[str, dict[str, Any]] = {
    "well": {"marker": "v", "color": "black", "markeredgecolor": "white", "markersize": 7, "linestyle": ""},
    "screen": {"color": "black", "linewidth": 3.5, "solid_capstyle": "butt"},
    "probe": {"marker": "s", "color": "white", "markeredgecolor": "black", "markersize": 5, "linestyle": ""},
    "limit": {"marker": "o", "color": "#b0009a", "fillstyle": "none", "markersize": 13, "mew": 1.8, "linestyle": ""},
}
HALO = [withStroke(linewidth=2.2, foreground="white")]
_MOST_NAMES = 80
_FONT, _LETTER, _GAP = 7.5, 4.6, 5  # in points
_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
_LONGEST = 40


class Marks:
    """On one pair of axes, whose limits are set. `size` is roughly theirs, in inches."""

    def __init__(self, axes: Any, size: Array) -> None:
        self._axes, self._size, self.kinds = axes, 72 * size, set[str]()
        self._named: list[tuple[str, str, Array]] = []

    @property
    def count(self) -> int:
        return len(self._named)

    def add(self, kind: str, marks: Iterable[tuple[str, Array]]) -> None:
        """Marks of a kind at one place share a label."""
        names: dict[tuple[float, ...], list[str]] = {}
        for name, position in marks:
            names.setdefault(tuple(position), []).append(name)
        if names:
            self.kinds.add(kind)
            self._named += [(kind, ", ".join(own), np.array(place)) for place, own in names.items()]
        if names and kind != "screen":
            self._axes.plot(*np.transpose(list(names)), **STYLES[kind], clip_on=False, in_layout=False, zorder=4)

    def write_names(self) -> None:
        """In the order of adding. A name for which there is no room is left out, unless it is a limit's."""
        if not self._named:
            return
        lower, upper = np.transpose([self._axes.get_xlim(), self._axes.get_ylim()])
        spots = (np.array([place for *_, place in self._named]) - lower) / (upper - lower) * self._size
        taken = [np.array([spot - _GAP / 2, spot + _GAP / 2]) for spot in spots]
        for (kind, name, place), spot in zip(self._named[:_MOST_NAMES], spots, strict=False):
            half, boxes = np.array([min(len(name), _LONGEST) * _LETTER, _FONT]) / 2, np.array(taken)
            offsets = _SIDES * _GAP * (1.6 if kind == "limit" else 1) / np.linalg.norm(_SIDES, axis=1, keepdims=True)
            lows = spot + offsets + (_SIDES - 1) * half
            highs = lows + 2 * half
            overlaps = ((lows[:, None] < boxes[:, 1]) & (highs[:, None] > boxes[:, 0])).all(axis=2).sum(axis=1)
            clashes = np.where(((lows >= 0) & (highs <= self._size)).all(axis=1), overlaps, np.inf)
            best = clashes.argmin()
            if clashes[best] == 0 or kind == "limit":
                taken.append(np.array([lows[best], highs[best]]))
                self._write(kind, name, place, offsets[best], _SIDES[best])

    def _write(self, kind: str, name: str, place: Array, offset: Array, side: Array) -> None:
        self._axes.annotate(
            as_text(name, _LONGEST),
            place,
            xytext=offset,
            textcoords="offset points",
            horizontalalignment=("center", "left", "right")[side[0]],
            verticalalignment=("center", "bottom", "top")[side[1]],
            color=STYLES[kind]["color"] if kind == "limit" else "black",
            fontsize=_FONT,
            fontstyle="italic" if kind == "probe" else "normal",
            path_effects=HALO,
            in_layout=False,
            zorder=5,
        )


def legend_handles(kinds: set[str]) -> list[Any]:
    labels = {"screen": "well's screen", "limit": "where a limit is tightest"}
    return [Line2D([], [], **style, label=labels.get(kind, kind)) for kind, style in STYLES.items() if kind in kinds]

"""One field on one slice: its colours, the materials' outlines, and the wells that lie on it."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.tri import Triangulation

from ...arrays import Array
from .axes import space_axis
from .marks import HALO, STYLES, Marks
from .site import Site
from .slices import Slice
from .style import as_text

_MOST_STRETCH = 5  # a frame that is longer than this many times its height is not drawn to scale
_NEARBY = 0.02  # of the frame's width; a section shows the wells that are this close
_STAGGER = (0, 0.3, -0.3)  # of a screen's length, so that neighbours' names stand at different levels
_THINNEST_NAMED = 0.045  # of the frame's height


class Panel:
    """`size` is roughly the room for the axes, in inches."""

    def __init__(self, axes: Any, site: Site, view: Slice, size: Array) -> None:
        self.axes, self._site, self._view = axes, site, view
        self._points = np.column_stack([view.sample(site.points[:, axis]) for axis in view.axes])
        self.mesh = Triangulation(*self._points.T, view.triangles)
        self._frame = site.frame[:, view.axes]
        self._is_section = view.axes[1] == site.dimension - 1
        if self._is_section:
            self._frame[:, 1] = self._levels_in_frame()
        spans = np.ptp(self._frame, axis=0)
        self.to_scale = 1 / _MOST_STRETCH <= spans[0] / spans[1] <= _MOST_STRETCH
        axes.set(xlim=self._frame[:, 0], ylim=self._frame[:, 1], aspect="equal" if self.to_scale else "auto")
        axes.set_facecolor("0.85")
        for axis, index, span in zip((axes.xaxis, axes.yaxis), view.axes, spans, strict=True):
            space_axis(axis, site.wording, "xyz"[index], span)
        self.marks = Marks(axes, spans * (size / spans).min() if self.to_scale else size)

    def _levels_in_frame(self) -> tuple[float, float]:
        """Ground that slopes is far higher and lower outside."""
        (left, right), (x, levels) = self._frame[:, 0], self._points.T
        levels = np.concatenate([levels[(left <= x) & (x <= right)], self._levels_at(left), self._levels_at(right)])
        return levels.min(), levels.max()

    def caption(self) -> str:
        return f", {self._view.caption}" * bool(self._view.caption) + " (not to scale)" * (not self.to_scale)

    def outline_materials(self) -> None:
        self.axes.add_collection(LineCollection(self._points[self._view.outlines()], colors="0.25", linewidths=0.6))
        for material, name in enumerate(self._site.layer_names if self._is_section else ()):
            levels = self._levels_at(float(self._frame[:, 0] @ (0.02, 0.98)), self._view.materials == material)
            if len(levels) and np.ptp(levels) >= _THINNEST_NAMED * np.ptp(self._frame[:, 1]):
                style = {"ha": "right", "fontsize": 7.5, "color": "0.25", "path_effects": HALO, "in_layout": False}
                place = 0.99, (levels.min() + levels.max()) / 2
                self.axes.text(*place, as_text(name), va="center", transform=self.axes.get_yaxis_transform(), **style)

    def _levels_at(self, x: float, triangles: Array | slice = slice(None)) -> Array:
        """Where a vertical line crosses the edges of these triangles."""
        starts = self._points[self._view.triangles[triangles]]
        ends = np.roll(starts, 1, axis=1)
        crossing = ((starts[..., 0] - x) * (ends[..., 0] - x) <= 0) & (starts[..., 0] != ends[..., 0])
        starts, along = starts[crossing], (ends - starts)[crossing]
        return starts[:, 1] + (x - starts[:, 0]) / along[:, 0] * along[:, 1]

    def mark_wells(self) -> None:
        wells, view = self._site.wells, self._view
        if self._is_section and view.level is not None:
            wells = [
                well for well in wells if abs(well.position[1] - view.level) <= _NEARBY * np.ptp(self._frame[:, 0])
            ]
        plain = []
        for index, well in enumerate(sorted(wells, key=lambda well: well.position[0])):
            place = well.position[list(view.axes)]
            if well.screen is None or not self._is_section:
                plain.append((well.name, place))
                continue
            casing = well.screen[0], self._levels_at(place[0]).max(initial=well.screen[0])
            self.axes.plot(place[[0, 0]], casing, color="black", linewidth=0.8)
            self.axes.plot(place[[0, 0]], well.screen, **STYLES["screen"], clip_on=False, in_layout=False, zorder=4)
            place[1] += _STAGGER[index % len(_STAGGER)] * np.ptp(well.screen)
            self.marks.add("screen", [(well.name, place)])
        self.marks.add("well", plain)

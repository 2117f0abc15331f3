"""The greatest subsidence of the ground over the whole time: a map in 3D, and a profile in 2D."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...arrays import Array
from .axes import space_axis
from .marks import Marks, legend_handles
from .panel import Panel
from .site import Site
from .slices import ground_slice
from .style import panels

_MAP, _PROFILE = (8.4, 6.4), (9.0, 3.8)  # inches
_LABELS = (1.7, 0.9)  # what the axes do not get of that
_COLOURS = {"subsidence": "YlOrBr", "heave": "PuBu"}
_NOTABLE_HEAVE = 0.05  # of the greatest subsidence
_ON_A_LEVEL = 1e-5  # ground that is at its limit needs no further band
_STILL = 1e-12  # of the greatest movement anywhere; less is round-off


def subsidence_figure(site: Site) -> Any | None:
    """None if there is no ground, or it does not move."""
    if not len(site.ground):
        return None
    sunk, risen = (values[site.ground].max() for values in site.settlement)
    if max(sunk, risen) <= _STILL * np.max(site.settlement):
        return None
    title, wording = "The greatest subsidence of the ground over the whole time", site.wording
    if (peak := site.result.summary.get("ground")) and sunk > 0:
        amount = wording.amount(peak["peak_subsidence"], "subsidence", 3)
        title += f"\n{amount} at {wording.place(peak['at'])}, {wording.moment(peak['peak_time'])}"
    fields = dict(zip(("subsidence", "heave"), site.settlement, strict=True))
    if risen <= _NOTABLE_HEAVE * sunk:
        del fields["heave"]
    return (_map if site.dimension == 3 else _profile)(site, title, fields)


def _map(site: Site, title: str, fields: dict[str, Array]) -> Any:
    width, depth, _ = np.ptp(site.frame, axis=0)
    size = _MAP[0], np.clip((_MAP[0] - _LABELS[0]) * depth / width + _LABELS[1], 3, _MAP[1]) + 0.4
    figure, grid = panels(title, len(fields), 1, size)
    for axes, (name, field) in zip(grid.flat, fields.items(), strict=True):
        handles = draw_map(axes, site, name, field, size)
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure


def draw_map(axes: Any, site: Site, name: str, field: Array, size: tuple[float, float]) -> list[Any]:
    """Subsidence or heave, in `size` inches. Returns the legend's handles."""
    view = ground_slice(site)
    panel, values = Panel(axes, site, view, np.subtract(size, _LABELS)), view.sample(field)
    least, greatest = min(values.min(), 0), max(values.max(), 0) or 1.0
    levels = MaxNLocator(12, steps=[1, 2, 2.5, 5, 10]).tick_values(least, greatest * (1 - _ON_A_LEVEL))
    values = np.minimum(values, levels[-1])
    colours = axes.tricontourf(panel.mesh, values, levels=levels, cmap=_COLOURS[name], vmax=1.2 * levels[-1])
    axes.tricontour(panel.mesh, values, levels=levels[1:-1], colors="0.3", linewidths=0.3)
    axes.figure.colorbar(colours, ax=axes, label=site.wording.label(name, "length"), shrink=0.85, pad=0.02)
    _mark(panel.marks, site, lambda position: position[:2])
    return legend_handles(panel.marks.kinds)


def _mark(marks: Marks, site: Site, place: Any) -> None:
    for kind, own in (("limit", site.tight_limits), ("probe", site.probes), ("well", site.wells)):
        marks.add(kind, [(mark.name, place(mark.position)) for mark in own])
    marks.write_names()


def _profile(site: Site, title: str, fields: dict[str, Array]) -> Any:
    figure, grid = panels(title, 1, 1, _PROFILE)
    axes, x = grid[0, 0], site.points[:, 0]
    segments = np.take_along_axis(site.ground, np.argsort(x[site.ground], axis=1), axis=1)
    segments = segments[np.argsort(x[segments[:, 0]])]
    vertices = segments.ravel()
    gaps = 2 * np.flatnonzero(x[segments[1:, 0]] > x[segments[:-1, 1]]) + 2  # where there is no ground
    curves = [("greatest subsidence", fields["subsidence"], {"color": "#a84a08", "linewidth": 2})]
    curves.append(("at the end", -site.result["state/u", -1][:, 1], {"color": "0.3", "linestyle": "--"}))
    if "heave" in fields:
        curves.append(("greatest heave", -fields["heave"], {"color": "C0", "linewidth": 2}))
    for label, values, style in curves:
        axes.plot(*(np.insert(each[vertices], gaps, np.nan) for each in (x, values)), label=label, **style)
    axes.axhline(0, color="0.5", linewidth=0.6)
    axes.margins(y=0.14)
    axes.set(xlim=site.frame[:, 0], ylim=axes.get_ylim()[::-1], ylabel=site.wording.label("subsidence"))
    space_axis(axes.xaxis, site.wording, "x", np.ptp(site.frame[:, 0]))
    axes.grid(alpha=0.3)
    marks = Marks(axes, np.subtract(_PROFILE, (0.9, 1.1)))
    _mark(marks, site, lambda at: np.array([at[0], np.interp(at[0], x[vertices], fields["subsidence"][vertices])]))
    handles = [*axes.get_legend_handles_labels()[0], *legend_handles(marks.kinds)]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure

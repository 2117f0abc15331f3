"""Maps of the state, the greatest drawdown, the adjoint and the control."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ...arrays import Array
from ..wording import labelled
from .marks import legend_handles
from .panel import Panel
from .site import Site
from .slices import slices
from .style import SIGN_OF_M, direction, panels

_HATCHES = {-1: ("on the lower bound", "\\\\\\"), 1: ("on the upper bound", "///")}
_HATCH_COLOUR = "0.7"
_BANDS = 61  # an odd number, so that 0 is white
_LABELS = (1.3, 0.7)  # the inches of a panel that its axes do not get
_MOST_NAMED_WELLS = 12  # on a small panel; subsidence.png has room for more


@dataclass(frozen=True, eq=False)
class _Map:
    title: str
    label: str
    values: Array
    active: Array | None = None
    downward: bool = False  # a fall keeps its colour, though it counts as positive


def field_figures(site: Site) -> dict[str, Any]:
    result, wording = site.result, site.wording
    figures = {"state.png": _figure(site, f"State at {wording.moment(result.time[-1])}", _state(site))}
    if result.drawdown_weight:
        peaks = _drawdown(site, site.extremes("state/p")[0])
        if peaks.values.any():
            figures["drawdown.png"] = _figure(site, "The greatest drawdown over the whole time", [peaks])
    if "adjoint" in result:
        step = max(_spread(len(result.time) - 1, 24), key=lambda k: np.abs(result["adjoint/r", k]).max())
        figures["adjoint.png"] = _figure(site, f"Adjoint at {wording.moment(result.time[step])}", _adjoint(site, step))
    if "control" in result and not result.wells:
        figures["control.png"] = _figure(site, "Control m", _controls(site))
    return figures


def _drawdown(site: Site, pressures: Array) -> _Map:
    values = -pressures / site.result.drawdown_weight
    return _Map("drawdown", site.wording.label("drawdown"), values, downward=True)


def _state(site: Site) -> list[_Map]:
    pressures, displacements = site.result["state/p", -1], site.result["state/u", -1].T
    length = site.wording.unit("length")
    moves = [
        _Map(f"displacement $u_{axis}$", labelled(f"$u_{axis}$", length, direction(index, site.dimension)), values)
        for index, (axis, values) in enumerate(zip("xyz", displacements, strict=False))
    ]
    if not site.result.drawdown_weight:
        return [_Map("pressure p", site.wording.label("p", sign="+ above hydrostatic"), pressures), *moves]
    subsidence = _Map("subsidence", site.wording.label("subsidence"), -displacements[-1], downward=True)
    return [_drawdown(site, pressures), subsidence, *moves[:-1]]


def _adjoint(site: Site, step: int) -> list[_Map]:
    volume, per_force = site.wording.unit("volume"), site.wording.unit("adjoint displacement")
    label = labelled("r", volume and f"1/({volume})", "+ calls for injection")
    return [
        _Map("pressure r", label, site.result["adjoint/r", step]),
        *(
            _Map(f"displacement $w_{axis}$", labelled(f"$w_{axis}$", per_force, f"+ along {axis}"), values)
            for axis, values in zip("xyz", site.result["adjoint/w", step].T, strict=False)
        ),
    ]


def _controls(site: Site) -> list[_Map]:
    result, wording, maps = site.result, site.wording, []
    for step in _spread(len(result.time) - 1, 4):
        title = f"{wording.moment(result.time[step])} to {wording.time(result.time[step + 1])}"
        m = result["control/m", step]
        # Hatching a bound of 0 would hide the little that a sparse control does.
        active = result["control/active", step] * (m != 0)
        maps.append(_Map(title, wording.label("m", "distributed", SIGN_OF_M), m, active))
    return maps


def _spread(count: int, most: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, most).round().astype(int).tolist()))


def _figure(site: Site, title: str, maps: list[_Map]) -> Any:
    extent = np.ptp(site.frame, axis=0)
    if site.dimension == 3:
        rows, columns, size = len(maps), 2, (5.4, 2.9 if len(maps) > 1 else 4.2)
    elif extent[0] > 2 * extent[1]:
        rows, columns, size = len(maps), 1, (9.0, 2.5 if len(maps) > 1 else 3.4)
    else:
        rows, columns, size = 1, len(maps), (4.2, 3.5) if len(maps) > 1 else (6.4, 5.0)
    (figure, grid), kinds = panels(title, rows, columns, size), set[str]()
    framed = np.flatnonzero(((site.points >= site.frame[0]) & (site.points <= site.frame[1])).all(axis=1))
    for row, each in zip(grid.reshape(len(maps), -1), maps, strict=True):
        # Fields over time share their cuts and colours; different fields are each cut where they are largest.
        peers = np.array([other.values for other in maps] if each.active is not None else [each.values])
        views = slices(site, framed[np.abs(peers[:, framed]).max(axis=0).argmax()], each.values)
        shown = np.concatenate([peers[:, framed].ravel(), *(view.sample(each.values) for view in views)])
        for axes, view in zip(row, views, strict=True):
            panel = Panel(axes, site, view, np.subtract(size, _LABELS))
            colours = _paint(panel, each, view.sample, shown)
            panel.outline_materials()
            panel.mark_wells()
            if panel.marks.count <= _MOST_NAMED_WELLS:
                panel.marks.write_names()
            axes.set_title(each.title + panel.caption())
            kinds |= panel.marks.kinds
        bar = figure.colorbar(colours, ax=row, ticks=MaxNLocator(5), shrink=0.9, pad=0.02)
        bar.set_label(each.label, fontsize=8)
    handles = legend_handles(kinds)
    for side, (label, hatch) in _HATCHES.items():
        if any(each.active is not None and (each.active == side).any() for each in maps):
            handles.append(Patch(facecolor="white", edgecolor="0.5", hatch=hatch, label=label))
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure


def _paint(panel: Panel, field: _Map, sample: Any, shown: Array) -> Any:
    """The colours are symmetric about 0, and the bar has only those that occur."""
    limit = np.abs(shown).max() or 1.0
    levels = np.linspace(-limit, limit, _BANDS + 1) * (1 + 1e-9)
    if shown.any():
        first, last = np.searchsorted(levels, [min(shown.min(), 0), max(shown.max(), 0)])
        levels = levels[first - 1 : last + 1]
    scale = {"cmap": "RdBu" if field.downward else "RdBu_r", "vmin": -limit, "vmax": limit}
    colours = panel.axes.tricontourf(panel.mesh, sample(field.values), levels=levels, **scale)
    for side, (_, hatch) in _HATCHES.items() if field.active is not None else ():
        if (on_bound := sample(np.where(field.active == side, 1.0, 0.0))).max() > 0.5:
            hatched = panel.axes.tricontourf(panel.mesh, on_bound, levels=[0.5, 1.5], colors="none", hatches=[hatch])
            hatched.set(edgecolor=_HATCH_COLOUR, linewidth=0.8)
    return colours

"""Maps of the state, the adjoint and the control."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from ...arrays import Array
from ..stored import StoredResult
from .slices import Slice, slices
from .style import SIGN_OF_M, as_text, direction, panels

_HATCHES = {-1: ("on the lower bound", "\\\\\\"), 1: ("on the upper bound", "///")}
_HATCH_COLOUR = "0.7"
_MOST_LABELS = 12


@dataclass(frozen=True, eq=False)
class _Map:
    title: str
    sign: str
    values: Array
    limit: float | None = None
    active: Array | None = None


def field_figures(result: StoredResult) -> dict[str, Any]:
    dimension, time = result.points.shape[1], result.time

    def maps(group: str, vector: str, scalar: str, index: int, signs: list[str]) -> list[_Map]:
        fields = [result[f"{group}/{scalar}", index], *result[f"{group}/{vector}", index].T]
        names = [f"pressure {scalar}", *(f"displacement ${vector}_{axis}$" for axis in "xyz"[:dimension])]
        return list(map(_Map, names, signs, fields))

    signs = ["+ above hydrostatic", *(direction(axis, dimension) for axis in range(dimension))]
    figures = {"state.png": _figure(result, f"State at t = {time[-1]:.6g}", maps("state", "u", "p", -1, signs))}
    if "adjoint" in result:
        step = max(_spread(len(time) - 1, 24), key=lambda k: np.abs(result["adjoint/r", k]).max())
        signs = ["+ calls for injection", *(f"+ along {axis}" for axis in "xyz"[:dimension])]
        figures["adjoint.png"] = _figure(
            result, f"Adjoint at t = {time[step]:.6g}", maps("adjoint", "w", "r", step, signs)
        )
    if "control" in result and not result.wells:
        controls = {step: result["control/m", step] for step in _spread(len(time) - 1, 4)}
        limit = max(np.abs(values).max() for values in controls.values())
        # Hatching a bound of 0 would hide the little that a sparse control does.
        active = {step: result["control/active", step] * (values != 0) for step, values in controls.items()}
        series = [
            _Map(f"t = {time[k]:.4g} to {time[k + 1]:.4g}", SIGN_OF_M, m, limit, active[k]) for k, m in controls.items()
        ]
        figures["control.png"] = _figure(result, "Control m", series)
    return figures


def _spread(count: int, most: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, most).round().astype(int).tolist()))


def _figure(result: StoredResult, title: str, maps: list[_Map]) -> Any:
    extent, dimension = np.ptp(result.points, axis=0), result.points.shape[1]
    # Fields over time share their cuts; different fields are each cut where they are largest.
    shared = np.max([np.abs(each.values) for each in maps], axis=0) if maps[0].active is not None else None
    cuts = [
        slices(
            result.points,
            result.cells,
            result.cell_type,
            result.points[np.abs(each.values if shared is None else shared).argmax()],
        )
        for each in maps
    ]
    if dimension == 3:
        figure, grid = panels(title, len(maps), 2, (5.6, 2.9))
    elif extent[0] > 2 * extent[1]:
        figure, grid = panels(title, len(maps), 1, (9.0, 2.3))
    else:
        figure, grid = panels(title, 1, len(maps), (4.2, 3.5))
    for row, each, views in zip(grid.reshape(len(maps), -1), maps, cuts, strict=True):
        limit = each.limit or np.abs(each.values).max() or 1.0
        for axes, view in zip(row, views, strict=True):
            colours = _draw(axes, result, view, each, limit)
        figure.colorbar(colours, ax=row, label=each.sign, ticks=MaxNLocator(5, symmetric=True), shrink=0.9, pad=0.02)
    handles = [Line2D([], [], marker="v", color="black", linestyle="", label="wells")] * bool(result.wells)
    for side, (label, hatch) in _HATCHES.items():
        if any(each.active is not None and (each.active == side).any() for each in maps):
            handles.append(Patch(facecolor="white", edgecolor="0.5", hatch=hatch, label=label))
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return figure


def _draw(axes: Any, result: StoredResult, view: Slice, field: _Map, limit: float) -> Any:
    x, y = (view.sample(result.points[:, axis]) for axis in view.axes)
    mesh = Triangulation(x, y, view.triangles)
    levels = np.linspace(-limit, limit, 62) * (1 + 1e-9)  # an odd number of bands, so that 0 is white
    colours = axes.tricontourf(mesh, view.sample(field.values), levels=levels, cmap="RdBu_r")
    for side, (_, hatch) in _HATCHES.items() if field.active is not None else ():
        if (on_bound := view.sample(np.where(field.active == side, 1.0, 0.0))).max() > 0.5:
            hatched = axes.tricontourf(mesh, on_bound, levels=[0.5, 1.5], colors="none", hatches=[hatch])
            hatched.set(edgecolor=_HATCH_COLOUR, linewidth=0.8)
    for name, position in zip(
        result.wells, result["wells/positions"][:, view.axes] if result.wells else (), strict=True
    ):
        axes.plot(*position, "v", color="black", markeredgecolor="white")
        if len(result.wells) <= _MOST_LABELS:
            box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
            axes.annotate(
                as_text(name),
                position,
                xytext=(5, 4),
                textcoords="offset points",
                fontsize=8,
                bbox=box,
                in_layout=False,
            )
    to_scale = 1 / 5 <= np.ptp(x) / np.ptp(y) <= 5
    axes.set(xlabel="xyz"[view.axes[0]], ylabel="xyz"[view.axes[1]], xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    axes.set(
        title=field.title + view.caption + " (not to scale)" * (not to_scale), aspect="equal" if to_scale else "auto"
    )
    axes.set_facecolor("0.8")
    axes.locator_params(nbins=5)
    return colours

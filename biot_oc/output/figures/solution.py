"""Which figures a result of `run` or `simulate` has."""

from typing import Any

from ..stored import StoredResult
from .curves import optimiser_figure
from .histories import bores_figure, budget_figure, probes_figure, wells_figure
from .limits import limits_figure
from .maps import field_figures
from .site import Site
from .subsidence import subsidence_figure


def _maps(site: Site) -> dict[str, Any]:
    return field_figures(site) | {"subsidence.png": subsidence_figure(site)}


def solution_figures(result: StoredResult) -> dict[str, Any]:
    drawers = {
        "probes.png": (result.probes, probes_figure),
        "wells.png": (result.wells or result.given_wells, wells_figure),
        "bores.png": (result.bores, bores_figure),
        "limits.png": (result.limits, limits_figure),
        "budget.png": (result.budget, budget_figure),
        "optimiser.png": (result.summary.get("history"), optimiser_figure),
    }
    figures = {} if result.fields == "none" else _maps(Site(result))
    figures |= {name: draw(result) for name, (content, draw) in drawers.items() if content}
    return {name: figure for name, figure in figures.items() if figure is not None}

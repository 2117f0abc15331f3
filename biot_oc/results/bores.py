"""The pressure and the drawdown in each screened well."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..fem.problem import Problem
from ..solver.solved import Solved
from .peaks import known_water_weight


def record_bores(solved: Solved) -> dict[str, Any]:
    """As solution.h5 holds them; empty without a screen."""
    measures = solved.problem.measures
    bores = {name: well.bore for name, well in measures.wells.items() if well.bore}
    if not bores:
        return {}
    quantity = measures.in_bores("p", tuple(bores))
    pressures = quantity.values(solved.sources)
    return {
        "names": list(bores),
        "positions": quantity.positions,
        "screens": np.array([bore.screen for bore in bores.values()]),
        "p": pressures,
        "drawdown": 0.0 - pressures / measures.config.water_weight,
    }


def dry_bore_notes(problem: Problem, bores: dict[str, Any]) -> Iterator[str]:
    """The model knows no dry ground, and goes on past any drawdown."""
    config, domain = problem.config, problem.spaces.domain
    if not bores or not config.mesh.layers or not known_water_weight(config):  # other meshes may start deep down
        return
    for name, peak in zip(bores["names"], bores["drawdown"].max(axis=0), strict=True):
        bore = problem.measures.wells[name].bore
        assert bore is not None
        depth = bore.depth + max(-domain.upper[-1], 0)  # a confined aquifer may be all that is meshed
        if peak > depth:
            yield (
                f"{config.place_of_well(name)}: the drawdown in the bore reaches {peak:.4g}, but the screen ends "
                f"{depth:.4g} below the ground, so the well would run dry; check its rate and its screen"
            )


def summarise_bores(bores: dict[str, Any], times: Array) -> dict[str, dict[str, float]]:
    return {
        name: {
            "p": float(pressures[-1]),
            "drawdown": float(drawdowns[-1]),
            "peak_drawdown": float(drawdowns.max()),
            "peak_time": float(times[drawdowns.argmax()]),
        }
        for name, pressures, drawdowns in zip(bores["names"], bores["p"].T, bores["drawdown"].T, strict=True)
    }

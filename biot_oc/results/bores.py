"""The pressure and the drawdown in each screened well."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..solver.solved import Solved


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

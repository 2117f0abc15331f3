"""Curves of the optimiser's progress, and of convergence."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..stored import StoredResult
from ..tables import NORMS, PAIR_NAMES, Row
from .series import finish
from .style import as_text, panels


def optimiser_figure(result: StoredResult) -> Any:
    history, (figure, grid) = result.summary["history"], panels("The optimiser's progress", 1, 2)
    iterations, (left, right) = [entry["iteration"] for entry in history], grid[0]
    left.plot(iterations, [entry["objective"] for entry in history], "o-", label="full model")
    left.axhline(result.summary["uncontrolled_objective"], color="black", linestyle="--", label="with m = 0")
    left.set(xlabel="iteration", ylabel="objective", xlim=(-0.3, iterations[-1] + 0.3))
    left.legend()
    if estimates := result.summary["newton_estimates"]:
        right.semilogy(*np.maximum(estimates, 1e-17).T, ".:", color="0.45", label="Newton's estimate")
    by_gap = "relative_gap" in history[0]
    curves = (
        {"relative_gap": "certified gap", "excess": "worst excess"} if by_gap else {"error_bound": "certified bound"}
    )
    for key, label in curves.items():
        right.semilogy(
            iterations, np.maximum(np.array([entry[key] for entry in history], float), 1e-17), "o-", label=label
        )
    right.axhline(result.config["solver"]["tolerance"], color="black", linestyle="--", label="tolerance")
    right.set(xlabel="iteration", ylabel="relative size" if by_gap else "relative error of m", xlim=left.get_xlim())
    right.legend()
    for axes in grid.flat:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return finish(figure, grid, legend=False)


def convergence_figure(rows: list[Row]) -> Any:
    pairs = list(dict.fromkeys(row["pair"] for row in rows))
    figure, grid = panels("Errors against the exact solution", 1, len(pairs), (5.4, 4.4))
    for axes, pair in zip(grid[0], pairs, strict=True):
        own = [row for row in rows if row["pair"] == pair]
        h, errors = np.array([row["h"] for row in own]), {name: [row[f"e_{name}"] for row in own] for name in NORMS}
        for (name, values), marker in zip(errors.items(), "os^vD", strict=True):
            if not np.isnan(values).all():
                style = {"linestyle": "--", "fillstyle": "none"} if name in "wr" else {}
                axes.loglog(h, values, marker=marker, label=f"$e_{name}$", **style)
        for order, dashes in ((1, ":"), (2, "-.")):
            start = np.nanmin([values[0] for values in errors.values()]) / 2
            axes.loglog(
                h, start * (h / h[0]) ** order, color="0.45", linestyle=dashes, linewidth=1, label=f"order {order}"
            )
        axes.set_xscale("log", base=2)
        axes.set(title=as_text(PAIR_NAMES.get(pair, pair)), xlabel="mesh size h", ylabel="error")
    return finish(figure, grid)

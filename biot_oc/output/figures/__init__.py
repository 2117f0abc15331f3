"""Draws the figures of stored results, and the report that shows them."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ...errors import Place, bad_input
from ...progress import Listener, Notice, ignore
from ..folder import recover, require_writable, staged

_MAPS = ("state.png", "subsidence.png", "drawdown.png", "adjoint.png", "control.png")
SOLUTION_FIGURES = (*_MAPS, "probes.png", "wells.png", "bores.png", "limits.png", "budget.png", "optimiser.png")


def plot(
    directory: str | os.PathLike[str],
    kinds: Collection[str] = ("solution", "convergence", "sweep", "fit"),
    listener: Listener = ignore,
) -> list[Path]:
    """Redraws the figures and the report of the results in a folder, and returns their paths. Needs no DOLFINx."""
    from .. import report
    from ..fit import read_fit
    from ..stored import StoredResult
    from ..studies import read_convergence, read_records, read_sweep
    from ..tables import ERROR_COLUMNS
    from . import curves, fit, solution, style, sweep  # Matplotlib is slow to import

    folder, figures = Path(directory), dict[str, Any]()
    folder = folder.parent if folder.is_file() else folder
    if not folder.is_dir():
        raise bad_input(Place(str(folder)), "no such folder; give the folder that holds the results")
    recover(folder)
    result = None
    with style.applied():
        if "solution" in kinds and (folder / "solution.h5").exists():
            result = StoredResult(folder)
            figures |= solution.solution_figures(result)
            if result.fields == "none":
                listener(Notice(f"{result.path}: {report.NO_MAPS}"))
        if "convergence" in kinds and (folder / "convergence.h5").exists():
            figures["convergence.png"] = curves.convergence_figure(read_convergence(folder).rows)
        elif "convergence" in kinds and (folder / "errors.csv").exists():
            figures["convergence.png"] = curves.convergence_figure(read_records(folder / "errors.csv", ERROR_COLUMNS))
        if "sweep" in kinds and (folder / "sweep.csv").exists():
            figures["sweep.png"] = sweep.sweep_figure(read_sweep(folder / "sweep.csv"))
        if "fit" in kinds and (folder / "fit.json").exists():
            figures["fit.png"] = fit.fit_figure(read_fit(folder))
        if not (figures or result):
            cause = "no results here: it has no solution.h5, convergence.h5, sweep.csv or fit.json"
            raise bad_input(Place(str(folder)), cause)
        names = [*figures, *[report.FILE] * bool(result)]
        require_writable(folder, names)
        with staged(folder, what="figures, which `biot-oc plot` can draw later,") as staging:
            for name, figure in figures.items():
                figure.savefig(staging / name)
            if result:
                drawn = [staging / name for name in figures if name in SOLUTION_FIGURES]
                report.write_report(result, drawn, staging / report.FILE)
    return [folder / name for name in names]

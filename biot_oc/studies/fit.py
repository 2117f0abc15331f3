"""`fit`: read the readings, search, summarise, store."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..config.replay import without_control
from ..config.root import Config
from ..config.series import read_series
from ..fem.mesh.domain import build_domain
from ..interruption import interruptible
from ..output.figures import plot
from ..output.fit import FIT_FILES, INTERRUPTED, holds_finished_fit, write_fit
from ..output.folder import require_writable
from ..parallel import Comm, on_root
from ..progress import Notebook, Notice, Progress, Stopwatch
from ..results.fit import finished_fit, unfinished_fit
from ..solver.fitting.search import Search
from .run import notes_of_all


@dataclass(frozen=True, eq=False)
class FitResult:
    """What `fit` returns."""

    summary: dict[str, Any]  # as in fit.json
    residuals: list[dict[str, Any]]  # the rows of residuals.csv
    scenarios: dict[str, dict[str, float]]  # name → parameter → value
    directory: Path | None

    @property
    def converged(self) -> bool:
        return self.summary["converged"]

    @property
    def parameters(self) -> dict[str, float]:
        return {name: entry["value"] for name, entry in self.summary["parameters"].items()}


def fit(config: Config, folder: Path | None, figures: bool, comm: Comm, listener: Notebook) -> FitResult:
    clock = Stopwatch()
    if folder:
        on_root(comm, lambda: require_writable(folder, FIT_FILES, config.input_files()))
    domain = build_domain(without_control(config), comm, listener)
    series = read_series(config, domain.dimension)
    if config.control:
        listener(Notice(f"{config.place('control')}: a fit leaves the control idle; give past pumping under `loads`"))
    with interruptible(comm) as heed:
        search = Search(config, series, domain, listener, heed)
        try:
            found = finished_fit(search, search.run())
        except KeyboardInterrupt:
            if folder and comm.rank == 0:
                _keep_the_best(search, folder, listener)
            raise
    for note in found.summary["notes"]:
        listener(Notice(note))
    found.summary["notes"] = notes_of_all(comm, listener)
    found.summary["seconds"] = on_root(comm, lambda: clock.seconds()["total"])
    if folder:
        on_root(comm, lambda: write_fit(folder, found))
    if folder and figures:
        listener(Progress("drawing figures", 0, 1, depth=1))
        on_root(comm, lambda: plot(folder, ["fit"]))
    return FitResult(found.summary, list(found.residual_rows()), found.scenario_values(), folder)


def _keep_the_best(search: Search, folder: Path, listener: Notebook) -> None:
    if search.best is None:
        return
    folder = folder / INTERRUPTED if holds_finished_fit(folder) else folder
    require_writable(folder, FIT_FILES, search.config.input_files())
    write_fit(folder, unfinished_fit(search, search.best, INTERRUPTED))
    listener(Notice(f"not converged; the best parameters so far are in {folder / 'parameters.yaml'}"))

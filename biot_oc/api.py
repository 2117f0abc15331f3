"""The public functions, one for each command.

Those that solve share their arguments. `config` is a Config, a path or a dict. Files are written only if `output`
names a folder. `listener` receives Progress and Notice events. `comm` is an MPI communicator, all of whose ranks
must make the call; COMM_WORLD by default. Bad input raises InputError, and a failed solve SolveError.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .config.derived.fitted import NO_SCENARIOS, require_fit
from .config.derived.swept import gamma_variants, key_variants
from .config.examples import example_path
from .config.load import load_config, reloaded
from .config.replay import idle_note, replaying, without_control
from .config.root import Config, require_control
from .config.series import read_series
from .errors import Place, bad_input
from .parallel import Comm
from .progress import Listener, Notebook, Notice, ignore

if TYPE_CHECKING:
    from .output.stored import StoredResult
    from .studies.check import Report
    from .studies.fit import FitResult
    from .studies.run import Result

Folder = str | os.PathLike[str]
Source = Config | Folder | Mapping[str, Any]


def solve(
    config: Source,
    output: Folder | None = None,
    *,
    verify: bool = False,
    figures: bool = True,
    listener: Listener = ignore,
    comm: Comm = None,
) -> "Result":
    """The optimal control. A solve that ends short of its tolerance returns its best control with `converged` False.

    `verify` replays the wells' rates on a finer discretisation, and adds `verification` to the summary.
    """
    return _run(require_control(_config(config), "run"), output, verify, figures, Notebook(listener), comm)


def simulate(
    config: Source,
    output: Folder | None = None,
    *,
    plan: Folder | None = None,
    verify: bool = False,
    figures: bool = True,
    listener: Listener = ignore,
    comm: Comm = None,
) -> "Result":
    """The state alone: with m = 0, or with the rates in `plan`, which is a wells.csv or the folder that holds one."""
    config, notebook = _config(config), Notebook(listener)
    if plan is None and config.controlled_wells:
        notebook(Notice(idle_note(config)))
    config = without_control(config) if plan is None else replaying(config, Path(plan))
    return _run(config, output, verify, figures, notebook, comm)


def _run(
    config: Config, output: Folder | None, verify: bool, figures: bool, listener: Notebook, comm: Comm
) -> "Result":
    with _solving(comm) as comm:
        from .studies.run import run
        from .studies.verify import run_and_verify

        return (run_and_verify if verify else run)(config, _folder(output), figures, comm, listener)


def convergence(
    config: Source | None = None,
    output: Folder | None = None,
    *,
    figures: bool = True,
    listener: Listener = ignore,
    comm: Comm = None,
) -> list[dict[str, Any]]:
    """The rows of errors.csv, for the config's `convergence` section; without a config, the paper's study."""
    config = _config(example_path("paper") if config is None else config)
    if config.exact is None:
        raise bad_input(config.place("exact"), "a convergence study needs an exact solution")
    if config.control or config.objective:
        require_control(config, "convergence")
    with _solving(comm) as comm:
        from .studies.convergence import convergence

        return convergence(config, _folder(output), figures, comm, listener)


def sweep(
    config: Source,
    gammas: Iterable[float] | None = None,
    output: Folder | None = None,
    *,
    vary: str | None = None,
    values: Iterable[Any] | None = None,
    figures: bool = True,
    listener: Listener = ignore,
    comm: Comm = None,
) -> list[dict[str, Any]]:
    """The rows of sweep.csv: over `gammas`, or over the `values` of the key `vary`, such as "limits.town.max".

    Text among the values is read as an override is. A row's `failure` is empty unless that solve fell short.
    """
    config = require_control(_config(config), "sweep")
    if gammas is not None and vary is None and values is None:
        variants = gamma_variants(config, gammas)
    elif gammas is None and vary is not None and values is not None:
        variants = key_variants(config, vary, values)
    else:
        raise bad_input(Place(key="sweep"), "give either gammas, or both vary and values")
    with _solving(comm) as comm:
        from .studies.sweep import sweep

        return sweep(variants, _folder(output), figures, comm, listener)


def fit(
    config: Source,
    output: Folder | None = None,
    *,
    figures: bool = True,
    listener: Listener = ignore,
    comm: Comm = None,
) -> "FitResult":
    """The parameters that best match the config's readings. One that falls short returns with `converged` False."""
    config = config if isinstance(config, Config) else load_config(config, NO_SCENARIOS)
    config = reloaded(config, NO_SCENARIOS, "fit") if config.scenarios else config
    require_fit(config)
    with _solving(comm) as comm:
        from .studies.fit import fit

        return fit(config, _folder(output), figures, comm, Notebook(listener))


def check(config: Source, *, gradient: bool = False, listener: Listener = ignore, comm: Comm = None) -> "Report":
    """Validates a problem on its mesh and describes it, without solving; `gradient` adds a Taylor test."""
    config = require_control(_config(config), "check --gradient") if gradient else _config(config)
    with _solving(comm) as comm:
        from .studies.check import check

        report = check(config, gradient, comm, listener)
    if config.fit:
        require_fit(config)
        read_series(config, len(report.lower))
    return report


def read_result(path: Folder) -> "StoredResult":
    """Opens a solution.h5, or the folder that holds one. Needs no DOLFINx."""
    from .output.stored import StoredResult

    return StoredResult(path)


def plot(directory: Folder, *, listener: Listener = ignore) -> list[Path]:
    """Redraws the figures and the report of the results in a folder, and returns their paths. Needs no DOLFINx."""
    from .output.figures import plot

    return plot(directory, listener=listener)


def _config(source: Source) -> Config:
    return source if isinstance(source, Config) else load_config(source)


def _folder(output: Folder | None) -> Path | None:
    return None if output is None else Path(output)


@contextmanager
def _solving(comm: Comm) -> Iterator[Comm]:
    """Loads DOLFINx, or says how to get it. Under MPI, keeps each rank's BLAS from starting a thread for each core."""
    comm = comm or import_module(".fem", __package__).MPI.COMM_WORLD
    if comm.size == 1:
        yield comm
    else:
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):
            yield comm

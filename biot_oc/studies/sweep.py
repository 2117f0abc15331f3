"""Misfit against effort over γ, with one factorisation and warm starts."""

from collections.abc import Sequence
from pathlib import Path

from ..config.root import Config
from ..output.figures import plot
from ..output.folder import require_writable
from ..output.studies import SWEEP_FILES, write_sweep
from ..output.tables import Row
from ..parallel import Comm, on_root
from ..progress import Listener, Progress, Stopwatch
from ..solver.setup import ControlSolver, build_sweeps, prepare


def sweep(
    config: Config, gammas: Sequence[float], folder: Path | None, figures: bool, comm: Comm, listener: Listener
) -> list[Row]:
    """Rows come in the order of `gammas`, and are solved from the largest down."""
    if folder:
        on_root(comm, lambda: require_writable(folder, SWEEP_FILES, config.input_files()))
    clock = Stopwatch()
    problem, plan = prepare(config, comm, listener, clock)
    sweeps = build_sweeps(problem, plan, listener, clock)
    solver, by_gamma = ControlSolver(sweeps, plan, listener), dict[float, Row]()
    for gamma in sorted(set(gammas), reverse=True):
        listener(Progress(f"gamma = {gamma:g}", len(by_gamma), len(set(gammas))))
        optimum = solver.solve(solver.law.with_gamma(gamma))
        by_gamma[gamma] = {
            "gamma": gamma,
            "misfit": sum(optimum.evaluation.misfit.values()),
            "control_l2_norm": optimum.control.norm,
            "objective": optimum.objective,
            "error_bound": optimum.certificate.error_bound,
            "failure": optimum.failure,
            "sweeps": sweeps.count,
            "factorisations": sweeps.solver.factorisations,
        }
    rows = [by_gamma[gamma] for gamma in gammas]
    if folder:
        on_root(comm, lambda: write_sweep(folder, rows))
    if folder and figures:
        on_root(comm, lambda: plot(folder, ["sweep"]))
    return rows

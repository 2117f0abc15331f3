"""`run` and `simulate`: solve, summarise, store."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..arrays import Array
from ..config.root import Config
from ..fem.mesh.domain import Domain
from ..fem.problem import Problem
from ..output.figures import plot
from ..parallel import Comm, from_all, on_root
from ..progress import Listener, Notebook, Notice, Progress, Stopwatch
from ..results.accuracy import accuracy_notes, add_errors
from ..results.bores import dry_bore_notes, record_bores, summarise_bores
from ..results.budget import water_budget
from ..results.limits import standings
from ..results.peaks import record_probes
from ..results.store import claim_folder, size_notes, store
from ..results.summary import add_dates, summarise
from ..solver.accuracy.estimate import Estimate
from ..solver.setup import ControlSolver, build_sweeps, prepare, simulate
from ..solver.solved import Solved

if TYPE_CHECKING:
    from ..solver.accuracy.adaptive_mesh import AdaptiveMesh


@dataclass(frozen=True, eq=False)
class Result:
    """What `solve` and `simulate` return. Whole fields are in the stored result; see `read_result`."""

    summary: dict[str, Any]  # as in summary.json
    time: Array
    probes: dict[str, dict[str, Array]]  # name → p, u, stress, flux, subsidence and perhaps drawdown at each time
    directory: Path | None
    problem: Problem  # DOLFINx's mesh and spaces are in problem.spaces
    states: Array  # (time, this rank's unknowns)
    adjoints: Array | None

    @property
    def converged(self) -> bool:
        return self.summary["converged"]


def solve_problem(
    config: Config, comm: Comm, listener: Listener, clock: Stopwatch, domain: Domain | None = None
) -> Solved:
    """The optimal control if the config has a control, and the state alone if not."""
    problem, plan = prepare(config, comm, listener, clock, domain)
    sweeps = build_sweeps(problem, plan, listener, clock)
    with clock.phase("solve"):
        if config.control is None:
            return simulate(sweeps, plan, listener)
        solver = ControlSolver(sweeps, plan, listener)
        return solver.solved(solver.law)


def adaptive_mesh(config: Config, comm: Comm, listener: Listener, clock: Stopwatch) -> "AdaptiveMesh | None":
    """Refined for all that is known before a solve; None unless the config's mesh refines itself."""
    if config.mesh_accuracy is None:
        return None
    from ..solver.accuracy.adaptive_mesh import AdaptiveMesh  # parts of SciPy that are slow to import

    mesh = AdaptiveMesh(config, comm, listener, clock)
    mesh.prepare()
    return mesh


def _solve_and_estimate(
    config: Config, comm: Comm, listener: Listener, clock: Stopwatch
) -> tuple[Solved, Estimate | None]:
    mesh = adaptive_mesh(config, comm, listener, clock)
    if mesh is None:
        return solve_problem(config, comm, listener, clock), None
    solved = mesh.solve(lambda _, inner_listener: solve_problem(config, comm, inner_listener, clock, mesh.domain()))
    return solved, mesh.estimate()


def notes_of_all(comm: Comm, notebook: Notebook) -> list[str]:
    return list(dict.fromkeys(note for notes in from_all(comm, notebook.notes) for note in notes))


def run(config: Config, folder: Path | None, figures: bool, comm: Comm, listener: Notebook) -> Result:
    clock, command = Stopwatch(), "simulate" if config.control is None else "run"
    if folder:
        on_root(comm, lambda: claim_folder(folder, command, config))
    solved, estimate = _solve_and_estimate(config, comm, listener, clock)
    problem = solved.problem
    with clock.phase("evaluation"):
        records = record_probes(solved)
        limits = standings(solved)
        summary = {"command": command, **summarise(solved, records, limits)}
        bores, budget = record_bores(solved), water_budget(solved)
        summary |= {"bores": summarise_bores(bores, problem.grid.times)} if bores else {}
        add_errors(summary, estimate, limits)
        summary["budget"] = budget.summary(problem.grid.sizes)
        notes = [*dry_bore_notes(problem, bores), *accuracy_notes(problem, summary, estimate)]
        for note in (*notes, *(size_notes(solved) if folder else ())):
            listener(Notice(note))
        summary["notes"] = notes_of_all(comm, listener)
        add_dates(summary, config.calendar)
        groups = {"budget": {"names": budget.names, "rates": budget.rates}} | ({"bores": bores} if bores else {})
    if folder:
        store(folder, solved, records, limits, groups, summary, clock, listener)
    summary["seconds"] = on_root(comm, lambda: summary.get("seconds") or clock.seconds())
    if folder and figures:
        listener(Progress("drawing figures", 0, 1, depth=1))
        on_root(comm, lambda: plot(folder, ["solution"]))
    probes = {
        name: {key: values[:, index] for key, values in records.items()}
        for index, name in enumerate(problem.probes.names)
    }
    return Result(summary, problem.grid.times, probes, folder, problem, solved.states.ends, solved.adjoints)

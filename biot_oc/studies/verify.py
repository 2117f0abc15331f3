"""`--verify`: a result is stored first, and then replayed on a finer discretisation."""

import gc
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..config.derived.finer import finer
from ..config.files.tables import Table
from ..config.replay import without_control
from ..config.root import Config
from ..errors import BiotError, OutputError, TooLargeError, bad_input, quoted
from ..fem import PETSc
from ..fem.mesh.domain import Domain, halved_layers
from ..fem.problem import Problem
from ..output.amend import amend_summary
from ..output.figures import SOLUTION_FIGURES
from ..output.report import rewrite_report
from ..parallel import Comm, on_root
from ..progress import Listener, Notebook, Notice, Progress, Stopwatch
from ..results.verification import compare
from .run import Result, notes_of_all, run, solve_problem


def run_and_verify(config: Config, folder: Path | None, figures: bool, comm: Comm, listener: Notebook) -> Result:
    _require_verifiable(config)
    result, start = run(config, folder, figures, comm, listener), time.perf_counter()
    heard = set(map(Notice, listener.notes))

    def telling_news(event: Progress | Notice) -> None:
        if event not in heard:
            listener(Notice(f"while verifying: {event.text}") if isinstance(event, Notice) else event)

    try:
        verification = _verify(result, listener, telling_news)
    except KeyboardInterrupt:
        listener(Notice("the verification was interrupted" + f"; the result is in {folder}" * bool(folder)))
        if folder or comm.size > 1:
            raise
        verification = {"failure": "interrupted"}  # the result is nowhere else
    verification["seconds"] = on_root(comm, lambda: time.perf_counter() - start)
    for note in _broken_limits(result.summary, verification):
        listener(Notice(note))
    additions = {"verification": verification, "notes": notes_of_all(comm, listener)}
    try:
        if folder:
            on_root(comm, lambda: amend_summary(folder, result.summary, additions, "verification"))
        if folder and figures:
            on_root(comm, lambda: rewrite_report(folder, SOLUTION_FIGURES))
    except OutputError as error:
        verification.setdefault("failure", str(error).rstrip("."))
    result.summary.update(additions)
    return result


def _require_verifiable(config: Config) -> None:
    if config.control and not config.controlled_wells:
        cause = "--verify replays the rates of wells, and this control is distributed"
        raise bad_input(config.place("control"), f"{cause}; run again with a greater mesh.refine and time.steps")
    if not config.output.probes and not config.limits:
        raise bad_input(config.place("output", "probes"), "--verify compares probes and limits, and there are none")


def _verify(result: Result, listener: Listener, inner_listener: Listener) -> dict[str, Any]:
    comm, failure = result.problem.comm, ""
    config = without_control(result.problem.config, _rates(result))
    # Under MPI one rank alone may run out of memory, and the others could not follow it to the next attempt.
    survivable = (BiotError, MemoryError) if comm.size == 1 else (BiotError,)
    for description, attempt in _attempts(config):
        if failure:
            listener(Notice(f"{failure}; verifying {description} instead"))
        listener(Progress(f"verifying {description}", 0, 1))
        gc.collect()  # the last factorisation must go before the memory is judged
        PETSc.garbage_cleanup(comm)
        try:
            solved = solve_problem(attempt, comm, inner_listener, Stopwatch(), _domain_of(attempt, result.problem))
            found = compare(result.summary, result.probes, solved)
        except survivable as error:
            failure = f"the replay {description} {_what_happened(error)}"
            continue
        if found["linear_solver"] == "iterative" != result.summary["linear_solver"] and not failure:
            listener(Notice("the finer factorisation does not fit in memory, so the iterative solver verified"))
        return {"mesh_refined": attempt.mesh != config.mesh, **found}
    return {"failure": failure}


def _domain_of(attempt: Config, problem: Problem) -> Domain | None:
    """Layers may have refined themselves, so the config alone does not give their mesh."""
    domain = problem.spaces.domain
    if domain.ground is None:
        return None
    return halved_layers(attempt, domain) if attempt.mesh.refine > problem.config.mesh.refine else domain


def _rates(result: Result) -> dict[str, Table]:
    wells = result.summary.get("wells", {})
    return {name: Table(result.time[:-1], np.array(rates), stepwise=True) for name, rates in wells.items()}


def _attempts(config: Config) -> Iterator[tuple[str, Config]]:
    """From the most telling to the one that needs least. `auto` turns to the iterative solver by itself."""
    yield "on the finer mesh and steps", finer(config)
    if config.solver.linear == "direct":
        yield "with the iterative solver", finer(config).changed("solver", linear="iterative", petsc_options={})
    yield "on finer steps alone", finer(config, in_space=False)


def _what_happened(error: BaseException) -> str:
    if isinstance(error, TooLargeError):
        return f"does not fit in memory ({error.mistakes[0].cause})"
    return "ran out of memory" if isinstance(error, MemoryError) else f"failed ({error})"


def _broken_limits(summary: dict[str, Any], verification: dict[str, Any]) -> Iterator[str]:
    for name, limit in verification.get("limits", {}).items():
        if summary["limits"][name]["holds"] and not limit["holds"]:
            bound = abs(limit["tightest"]["bound"])
            share = f" ({100 * limit['excess'] / bound:.2g}% of its bound)" if bound else ""
            yield (
                f"the limit {quoted(name)} held, but on the finer discretisation it is exceeded by "
                f"{limit['excess']:.4g}{share}; refine, or leave a margin"
            )

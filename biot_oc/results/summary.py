"""The content of summary.json."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ..arrays import Array
from ..config.files.dates import Calendar
from ..solver.solved import Solved
from ..version import FORMAT_VERSION
from .limits import Standing
from .peaks import ground_peak, known_water_weight, probe_peaks


def summarise(solved: Solved, probe_records: dict[str, Array], limits: Sequence[Standing] = ()) -> dict[str, Any]:
    problem, optimum, solver = solved.problem, solved.optimum, solved.sweeps.solver
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "converged": not (optimum and optimum.failure),
        "iterations": optimum.iterations if optimum else 0,
        "error_bound": _finite(optimum.certificate.error_bound) if optimum else 0.0,
        "dofs": problem.spaces.global_size,
    }
    if problem.config.units:
        summary["units"] = asdict(problem.config.units)
    if weight := known_water_weight(problem.config):
        summary["water_weight"] = weight
    if optimum:
        summary |= _control_summary(solved)
    if problem.given:
        summary["given_wells"] = dict(zip(problem.given.wells.names, problem.given.rates.T.tolist(), strict=True))
    if solved.scenarios:
        summary["scenarios"] = _caution(solved, summary)
    if limits:
        summary["limits"] = {standing.limit.name: standing.summary() for standing in limits}
    summary["probes"] = {
        name: _probe_summary({key: values[:, index] for key, values in probe_records.items()}, problem.grid.times)
        for index, name in enumerate(problem.probes.names)
    }
    if ground := ground_peak(solved):
        summary["ground"] = ground
    if problem.exact:
        summary["errors"] = errors(solved)
    summary |= {"sweeps": solved.sweeps.count, "linear_solves": solver.solves}
    summary |= {"linear_solver": solver.name, "factorisations": solver.factorisations, "ranks": problem.comm.size}
    if solver.name == "iterative":
        summary["linear_iterations"] = solver.iterations / max(solver.solves, 1)
    return summary


def _probe_summary(series: dict[str, Array], times: Array) -> dict[str, Any]:
    return {key: values[-1].tolist() for key, values in series.items()} | probe_peaks(series, times)


def add_dates(summary: dict[str, Any], calendar: Calendar | None) -> None:
    """Beside the time of each peak, and that at which each limit is tightest."""
    if calendar is None:
        return
    summary["start"] = calendar.describe(0)
    for peaks in (*summary["probes"].values(), *summary.get("bores", {}).values(), summary.get("ground", {})):
        times = {key.removesuffix("_time"): time for key, time in peaks.items() if key.endswith("_time")}
        peaks |= {f"{name}_date": calendar.describe(time) for name, time in times.items()}
    for limit in summary.get("limits", {}).values():
        limit["tightest"]["date"] = calendar.describe(limit["tightest"]["t"])


def _control_summary(solved: Solved) -> dict[str, Any]:
    optimum, law, control = solved.optimum, solved.law, solved.problem.control
    assert optimum and law and control
    terms = optimum.terms | ({"price": optimum.control.paid} if law.layout.price else {})
    return {
        **({"failure": optimum.failure} if optimum.failure else {}),
        "objective": {**terms, "total": optimum.objective},
        "uncontrolled_objective": solved.uncontrolled_objective,
        "gap": _finite(optimum.certificate.gap),
        "relative_gap": _finite(optimum.relative_gap(solved.uncontrolled_objective)),
        "feasible": optimum.feasible,
        **({"conflict": list(optimum.conflict)} if optimum.conflict else {}),
        "control": law.statistics(optimum.control),
        "wells": dict(zip(control.wells.names, solved.well_rates()[0].T.tolist(), strict=True))
        if control.wells
        else {},
        "history": [{key: _finite(value) for key, value in entry.items()} for entry in optimum.history],
        "newton_estimates": [list(entry) for entry in optimum.estimates],
    }


def _caution(solved: Solved, summary: dict[str, Any]) -> dict[str, Any]:
    outcome = solved.scenarios
    assert outcome is not None
    found: dict[str, Any] = {"names": outcome.stack.names[1:]}
    if outcome.bold_objective is not None and outcome.bold_volume is not None and summary["converged"]:
        found |= {"objective_without": outcome.bold_objective, "net_volume_without": outcome.bold_volume}
        found["cost"] = max(summary["objective"]["total"] - outcome.bold_objective, 0.0)
        found["yield_lost"] = outcome.bold_volume - summary["control"]["net_volume"]
    return found


def _finite(value: float) -> float | None:
    """JSON has null for a bound that does not exist."""
    return value if math.isfinite(value) else None


def errors(solved: Solved) -> dict[str, float]:
    from ..fem.manufactured.norms import control_error, field_errors  # SymPy is slow to import

    problem, times = solved.problem, solved.problem.grid.times
    assert problem.exact is not None
    found = field_errors(problem.exact, times, solved.states.ends, solved.adjoints)
    if problem.control and problem.control.rule:
        found["m"] = control_error(problem.exact, problem.control.rule, times, solved.control_on)
    return found

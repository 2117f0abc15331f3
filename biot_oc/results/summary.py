"""The content of summary.json."""

from typing import Any

from ..arrays import Array
from ..solver.solved import Solved
from ..version import FORMAT_VERSION


def summarise(solved: Solved, probe_records: dict[str, Array]) -> dict[str, Any]:
    problem, optimum, solver = solved.problem, solved.optimum, solved.sweeps.solver
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "converged": not (optimum and optimum.failure),
        "iterations": optimum.iterations if optimum else 0,
        "error_bound": optimum.certificate.error_bound if optimum else 0.0,
        "dofs": problem.spaces.global_size,
    }
    if optimum:
        summary |= _control_summary(solved)
    summary["probes"] = {
        name: {key: values[-1, index].tolist() for key, values in probe_records.items()}
        for index, name in enumerate(problem.probes.names)
    }
    if problem.exact:
        summary["errors"] = errors(solved)
    summary |= {"sweeps": solved.sweeps.count, "linear_solves": solver.solves}
    summary |= {"linear_solver": solver.name, "factorisations": solver.factorisations, "ranks": problem.comm.size}
    if solver.name == "iterative":
        summary["linear_iterations"] = solver.iterations / max(solver.solves, 1)
    return summary


def _control_summary(solved: Solved) -> dict[str, Any]:
    optimum, law, control = solved.optimum, solved.law, solved.problem.control
    assert optimum and law and control
    return {
        **({"failure": optimum.failure} if optimum.failure else {}),
        "objective": {**optimum.evaluation.misfit, "control": optimum.control.cost, "total": optimum.objective},
        "uncontrolled_objective": solved.uncontrolled_objective,
        "gap": optimum.certificate.gap,
        "control": law.statistics(optimum.control),
        "wells": dict(zip(control.wells.names, solved.well_rates()[0].T.tolist(), strict=True))
        if control.wells
        else {},
        "history": optimum.history,
        "newton_estimates": [list(entry) for entry in optimum.estimates],
    }


def errors(solved: Solved) -> dict[str, float]:
    from ..fem.manufactured.norms import control_error, field_errors  # SymPy is slow to import

    problem, times = solved.problem, solved.problem.grid.times
    assert problem.exact is not None
    found = field_errors(problem.exact, times, solved.states.ends, solved.adjoints)
    if problem.control and problem.control.rule:
        found["m"] = control_error(problem.exact, problem.control.rule, times, solved.control_on)
    return found

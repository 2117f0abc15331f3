"""The closing summary of `run` and `simulate`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from rich.table import Table

from biot_oc.config.formulas.sampling import describe_point

from .text import counted, show, table
from .verification import verification_tables

if TYPE_CHECKING:
    from biot_oc.studies.run import Result

Summary = dict[str, Any]


def show_result(result: "Result") -> None:
    summary = result.summary
    lines = _control_lines(summary) if "control" in summary else []
    if "errors" in summary:
        lines.append(("Errors", ", ".join(f"{name} {value:.3e}" for name, value in summary["errors"].items())))
    work = f"{summary['dofs']:,} unknowns, {len(result.time) - 1:,} steps, {counted(summary['sweeps'], 'sweep')}"
    lines.append(("Work", f"{work}, {summary['linear_solver']} solver, {summary['seconds']['total']:.1f} s"))
    show(table((), lines), *_wells(result), *_probes(result), *_limits(summary))
    show(*verification_tables(summary), f"Results are in {result.directory}")


def failure(result: "Result") -> str:
    summary = result.summary
    if summary["feasible"] is False:
        return f"{summary['failure']}.\nThat plan is in {result.directory}."
    kept = "The best feasible control" if summary["feasible"] else "The last plan, which exceeds a limit,"
    return f"not converged: {summary['failure']}.\n{kept} is in {result.directory}, with {_certificate(summary)}."


def _certificate(summary: Summary) -> str:
    by_gap = "limits" in summary or summary["error_bound"] is None
    name, bound = ("a relative gap", summary["relative_gap"]) if by_gap else ("an error bound", summary["error_bound"])
    return "no bound on its gap" if bound is None else f"{name} of {bound:.1e}"


def _control_lines(summary: Summary) -> list[tuple[str, str]]:
    objective, control = summary["objective"], summary["control"]
    is_linear = "yield" in objective or "price" in objective
    terms = [f"{name} {value:.4g}" for name, value in objective.items() if name != "total" and (value or not is_linear)]
    volumes = "{withdrawn:.5g} withdrawn, {injected:.5g} injected, net {net_volume:.5g} (positive withdraws)"
    bounds = "{at_lower:.1%} of the control on the lower, {at_upper:.1%} on the upper; {at_zero:.1%} is zero"
    lines = [
        ("Objective", f"{objective['total']:.6g}, {_change(summary, is_linear)}"),
        ("  made of", ", ".join(terms) or "nothing"),
        ("Volume", volumes.format(**control)),
        ("Bounds", bounds.format(**control)),
    ]
    if summary["feasible"] is False:
        return [*lines, ("Limits", "NO PLAN MEETS THEM; this one exceeds them least")]
    outcome = "converged" if summary["converged"] else "NOT CONVERGED"
    if "limits" in summary or summary["error_bound"] is None:
        bound = f"{_certificate(summary)} (certified)"
    else:
        bound = f"error bound {summary['error_bound']:.1e} (relative, certified)"
    return [
        *lines,
        ("Accuracy", f"{outcome} after {counted(summary['iterations'], 'iteration')}; {bound}"),
        ("", "The bound covers the optimisation, not the mesh or the time step; refine those to judge them."),
    ]


def _change(summary: Summary, is_linear: bool) -> str:
    after, before = summary["objective"]["total"], summary["uncontrolled_objective"]
    if 0 <= after < before and not is_linear:
        return f"down {1 - after / before:.3%} from {before:.6g} without control"
    ruled_out = after > before and summary["converged"]
    return f"against {before:.6g} with m = 0" + ", which the constraints rule out" * ruled_out


def _wells(result: "Result") -> Iterator[Table]:
    sizes = result.problem.grid.sizes
    for key, head in (("wells", "well"), ("given_wells", "given well")):
        if wells := result.summary.get(key):
            rows = [(name, *(f"{value + 0:.4g}" for value in (min(q), max(q), sizes @ q))) for name, q in wells.items()]
            yield table((head, "lowest rate", "highest rate", "net volume"), rows)


def _probes(result: "Result") -> Iterator[Table]:
    if probes := result.summary["probes"]:
        axes = "xyz"[: result.problem.spaces.domain.dimension]
        rows = [(name, *(f"{value + 0:.6g}" for value in (probe["p"], *probe["u"]))) for name, probe in probes.items()]
        yield table((f"probe at t = {result.time[-1]:g}", "p", *(f"u_{axis}" for axis in axes)), rows)


def _limits(summary: Summary) -> Iterator[Table | str]:
    limits = summary.get("limits", {})
    priced = any(limit["shadow_price"] is not None for limit in limits.values())
    heads = ["limit", "status", "tightest", "bound", "at", "t", *["shadow price"] * priced]
    if limits:
        yield table(heads, (_limit_row(name, limit)[: len(heads)] for name, limit in limits.items()))
    if priced:
        yield "A shadow price is by how much the objective falls for each unit that the limit is loosened."


def _limit_row(name: str, limit: Summary) -> list[str]:
    tightest = limit["tightest"]
    status = "binds" if limit["binds"] else "holds" if limit["holds"] else f"EXCEEDED by {limit['excess']:.4g}"
    return [
        name,
        status,
        f"{limit['of']} {tightest['value'] + 0:.5g}",
        f"{tightest['side']} {tightest['bound']:.5g}",
        describe_point([float(f"{value:.7g}") for value in tightest["at"]]) if tightest["at"] else "",
        f"{tightest['t']:.6g}",
        f"{limit['shadow_price'] or 0:.4g}",
    ]

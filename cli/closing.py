"""The closing summary of `run` and `simulate`."""

from typing import TYPE_CHECKING

from biot_oc.output import listings
from biot_oc.output.wording import Wording

from .text import show, table

if TYPE_CHECKING:
    from biot_oc.studies.run import Result

_MOST_ROWS = 12  # of wells, bores or probes; the files have them all


def show_result(result: "Result") -> None:
    summary, wording = result.summary, Wording.of_config(result.problem.config, result.problem.spaces.domain.dimension)
    parts = [
        *listings.wells(summary, wording, result.time, _MOST_ROWS),
        *listings.bores(summary, wording, _MOST_ROWS),
        *listings.probes(summary, wording, _MOST_ROWS),
        *listings.limits(summary, wording),
        *listings.verification(summary, wording),
    ]
    show(table((), listings.outcome_lines(summary, wording, len(result.time) - 1)))
    show(*(part if isinstance(part, str) else table(part.heads, part.rows) for part in parts))
    show(f"Results are in {result.directory}")


def failure(result: "Result") -> str:
    summary = result.summary
    if summary["feasible"] is False:
        return f"{summary['failure']}.\nThat plan is in {result.directory}."
    kept = "The best feasible control" if summary["feasible"] else "The last plan, which exceeds a limit,"
    bound = listings.certificate(summary)
    return f"not converged: {summary['failure']}.\n{kept} is in {result.directory}, with {bound}."

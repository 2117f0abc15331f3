"""The errors of the mesh and of the steps, in words. Results of earlier releases have none."""

from typing import Any

from .wording import percent

Summary = dict[str, Any]
NOTABLE = 0.05  # a greater error gets a note
_ASKED = "probe, bore and limit"


def accuracy_sentence(worst: Summary, asked: str = _ASKED) -> str:
    mesh, steps = percent(worst["mesh"]), percent(worst["steps"])
    return f"Each {asked} is estimated to be within {mesh} of its peak for the mesh, and {steps} for the time steps."


def accuracy_lines(summary: Summary, asked: str = _ASKED) -> list[tuple[str, str]]:
    """To stand under the optimiser's own accuracy."""
    if worst := summary.get("discretisation"):
        is_asked = any(summary.get(kind) for kind in ("probes", "bores", "limits", "series"))
        return [("Mesh", accuracy_sentence(worst, asked if is_asked else "extreme of the ground's movement"))]
    if "verification" in summary:
        return []
    can_verify = summary.get("command") != "fit" and ("control" not in summary or summary.get("wells"))
    way = "--verify measures that" if can_verify else "refine those to judge them, as --verify does for wells"
    if "control" in summary:
        return [("Mesh", f"The bound covers the optimisation, not the mesh or the time step; {way}.")]
    return [("Mesh", f"How far the mesh and the time step have moved this is not estimated; {way}.")]


def error_heads(summary: Summary) -> list[str]:
    return ["mesh error", "step error"] if summary.get("discretisation") else []


def error_cells(entry: Summary) -> list[str]:
    return [percent(entry[key]) for key in ("mesh_error", "step_error") if key in entry]


def holds_narrowly(limit: Summary) -> bool:
    """Whether it holds by less than its error."""
    return limit["holds"] and limit.get("possible_excess", 0) > limit["excess"]

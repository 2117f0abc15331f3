"""The errors of the mesh and of the steps, in a summary and in notes."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..config.root import Config
from ..errors import quoted
from ..fem.problem import Problem
from ..output.accuracy import NOTABLE, holds_narrowly
from ..output.wording import Wording, percent
from ..solver.accuracy.estimate import GROUND, Error, Estimate, Obstacle, Subject, asked
from .limits import Standing

_MOST_NAMED = 6
_NOUNS = {"probes": "the probe", "bores": "the bore", "limits": "the limit", "series": "the series"}


def add_errors(summary: dict[str, Any], estimate: Estimate | None, limits: Sequence[Standing] = ()) -> None:
    """`discretisation`, and the errors of each probe, bore, limit and series."""
    summary["discretisation"] = worst_errors(estimate)
    if estimate is None or estimate.failure:
        return
    entries = {Subject(kind, name): entry for kind in _NOUNS for name, entry in summary.get(kind, {}).items()}
    for subject, entry in (entries | ({GROUND: summary["ground"]} if "ground" in summary else {})).items():
        error = estimate.errors.get(subject, Error())  # rates and volumes are exact
        entry |= {"mesh_error": error.mesh, "step_error": error.steps}
    for standing in limits:
        summary["limits"][standing.limit.name]["possible_excess"] = _possible_excess(standing, estimate)


def worst_errors(estimate: Estimate | None) -> dict[str, Any] | None:
    if estimate is None or estimate.failure:
        return None
    errors = asked(estimate.errors).values()
    return {
        "mesh": max(error.mesh for error in errors),
        "steps": max(error.steps for error in errors),
        "accuracy": estimate.accuracy,
        "refinements": estimate.refinements,
    }


def accuracy_notes(problem: Problem, summary: dict[str, Any], estimate: Estimate | None) -> Iterator[str]:
    """For a summary that has its errors."""
    if estimate:
        yield from error_notes(problem.config, estimate)
    if summary["discretisation"]:
        wording = Wording.of_config(problem.config, problem.spaces.domain.dimension)
        yield from _margin_notes(problem.config, summary.get("limits", {}), wording)


def error_notes(config: Config, estimate: Estimate) -> Iterator[str]:
    if estimate.failure:
        yield f"{config.place('mesh', 'accuracy')}: the mesh's error could not be measured: {estimate.failure}"
        return
    by_obstacle: dict[Obstacle, dict[Subject, float]] = {}
    for subject, error in asked(estimate.errors).items():
        is_short = error.mesh > estimate.accuracy
        obstacle = (is_short and error.obstacle) or ("mesh", "accuracy")
        is_chosen = isinstance(obstacle, tuple) and obstacle != ("mesh", "accuracy")
        if error.mesh > NOTABLE or (is_short and not is_chosen):
            by_obstacle.setdefault(obstacle, {})[subject] = error.mesh
    for obstacle, shares in by_obstacle.items():
        key = obstacle if isinstance(obstacle, tuple) else ("mesh", "accuracy")
        yield f"{config.place(*key)}: the mesh may have moved {_named(shares)}; {_remedy(obstacle, estimate)}"
    if shares := {subject: error.steps for subject, error in asked(estimate.errors).items() if error.steps > NOTABLE}:
        remedy = "take more time.steps, shortest just after a rate or load changes" + ", or time.order: 2" * (
            config.time.order == 1
        )
        yield f"{config.place('time', 'steps')}: at some time, the steps may have moved {_named(shares)}; {remedy}"


def _remedy(obstacle: Obstacle, estimate: Estimate) -> str:
    wanted = f"a mesh.accuracy of {percent(estimate.accuracy)}"
    if obstacle == "memory":
        return f"a mesh for {wanted} does not fit in memory, so ask for less, or use a larger machine"
    if obstacle == "singular":
        return (
            f"refinement stopped short of {wanted}, since the error no longer fell. A value at a corner or at "
            "the edge of a load may grow without end as cells shrink; if this is one, take it a little way off"
        )
    if obstacle == ("mesh", "accuracy"):
        return "a smaller mesh.accuracy refines it further"
    return f"raise {'.'.join(obstacle)}, or remove it so that the mesh can refine itself"


def _named(shares: dict[Subject, float]) -> str:
    worst_first = sorted(shares, key=lambda subject: -shares[subject])
    return _joined(f"{_noun(subject)} by {percent(shares[subject])} of its peak" for subject in worst_first)


def _noun(subject: Subject) -> str:
    return "the ground's greatest movement" if subject == GROUND else f"{_NOUNS[subject.kind]} {quoted(subject.name)}"


def _joined(parts: Iterable[str]) -> str:
    *firsts, last = parts
    if len(firsts) >= _MOST_NAMED:
        return f"{', '.join(firsts[:_MOST_NAMED])} and {len(firsts) + 1 - _MOST_NAMED:,} more"
    return f"{', '.join(firsts)} and {last}" if firsts else last


def _possible_excess(standing: Standing, estimate: Estimate) -> float:
    """By how much a limit would be exceeded if its whole error went against it; 0 if it would still hold."""
    limit, error = standing.limit, estimate.errors.get(Subject("limits", standing.limit.name), Error())
    beyond = np.maximum(standing.values - limit.upper, limit.lower - standing.values).max(axis=1)
    return float((beyond + error.amounts).max(initial=0))


def _margin_notes(config: Config, limits: dict[str, Any], wording: Wording) -> Iterator[str]:
    narrow = [
        f"{quoted(name)} by up to {wording.amount(limit['possible_excess'], limit['of'], 2)}"
        for name, limit in limits.items()
        if holds_narrowly(limit)
    ]
    if narrow:
        subject = (
            "a limit holds by less than its error" if len(narrow) == 1 else "limits hold by less than their errors"
        )
        cause = f"{subject} from the mesh and the steps, and may in truth be exceeded: {_joined(narrow)}"
        yield f"{config.place('limits')}: {cause}; leave that margin, or lower mesh.accuracy and take more steps"

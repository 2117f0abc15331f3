"""How far the probes and limits of a result move on a finer discretisation."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..parallel import largest
from ..solver.solved import Solved
from .limits import standings

_OF_A_LIMIT = ("least", "greatest", "excess", "holds", "tightest", "scenario")
_ROUND_OFF = 1e-9  # of the field's peak; a probe that stays below it has no relative change


def compare(summary: dict[str, Any], probes: dict[str, dict[str, Array]], finer: Solved) -> dict[str, Any]:
    """The `verification` of a result with this summary and these probes. Changes are the finer value less its own."""
    problem = finer.problem
    return {
        "steps": problem.grid.steps,
        "dofs": problem.spaces.global_size,
        "linear_solver": finer.sweeps.solver.name,
        "probes": _probes(probes, finer),
        "limits": _limits(summary, finer),
    }


def _probes(probes: dict[str, dict[str, Array]], finer: Solved) -> dict[str, Any]:
    problem, states = finer.problem, finer.states.ends
    records, fluid = problem.probes.record(states, problem.materials), problem.spaces.p.part
    fields = {"p": states[:, fluid], "u": states[:, : fluid.start]}
    peaks = {key: largest(problem.comm, np.abs(field)) for key, field in fields.items()}
    return {
        name: {key: _moves(probes[name][key], records[key][:, index], peaks[key]) for key in fields}
        for index, name in enumerate(problem.probes.names)
    }


def _moves(coarse: Array, fine: Array, field_peak: float) -> dict[str, Any]:
    """Over the times that both have."""
    shared = fine[:: (len(fine) - 1) // (len(coarse) - 1)]
    most, peak = _largest_size(shared - coarse), max(_largest_size(shared), _largest_size(coarse))
    return {
        "final": fine[-1].tolist(),
        "final_change": (fine[-1] - coarse[-1]).tolist(),
        "largest_change": most,
        "relative_change": most / peak if peak > _ROUND_OFF * field_peak else None,
    }


def _largest_size(series: Array) -> float:
    return float(np.linalg.norm(series.reshape(len(series), -1), axis=1).max())


def _limits(summary: dict[str, Any], finer: Solved) -> dict[str, Any]:
    # What a run's tolerance let pass is not blamed on the discretisation.
    tolerance = finer.problem.config.solver.tolerance if summary["command"] == "run" else 0
    limits: dict[str, dict[str, Any]] = {}
    for standing in standings(finer):
        name = standing.limit.name
        before, after = summary["limits"][name], replace(standing, touching=max(standing.touching, tolerance)).summary()
        limits[name] = {
            **{key: after[key] for key in _OF_A_LIMIT if key in after},
            "change": {key: after[key] - before[key] for key in ("least", "greatest", "excess")},
        }
    return limits

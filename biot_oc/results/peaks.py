"""Drawdown and subsidence at the probes, their peaks, and the greatest subsidence of the ground."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..config.root import Config
from ..output.ground import is_ground
from ..parallel import from_all
from ..solver.solved import Solved

_TIE = 1e-9  # values that differ by less are equal, so that round-off does not choose among them


def known_water_weight(config: Config) -> float | None:
    """None unless the config gives it or relies on it: in units that it does not name, the default means nothing."""
    of_layers = (layer.material for layer in (config.mesh.layers or {}).values())
    materials = filter(None, [config.material, *of_layers, *(region.material for region in config.regions.values())])
    uses = [
        config.units,
        config.water.weight,
        *(material.conductivity or material.specific_storage for material in materials),
        *(entry.specific_yield or (entry.leakage and entry.leakage.resistance) for entry in config.boundary.fluid),
        *(well.screen for well in config.wells.values()),
        *(measure.of == "drawdown" for measure in config.measures),
    ]
    return config.water_weight if any(uses) else None


def record_probes(solved: Solved) -> dict[str, Array]:
    """Each quantity with the shape (time, probe, …)."""
    problem = solved.problem
    records = problem.probes.record(solved.states.ends, problem.materials)
    if weight := known_water_weight(problem.config):
        records["drawdown"] = 0.0 - records["p"] / weight
    return records | {"subsidence": 0.0 - records["u"][..., -1]}


def probe_peaks(series: dict[str, Array], times: Array) -> dict[str, float]:
    """Of one probe. The pressure's peak is the value furthest from 0."""
    peaks: dict[str, float] = {}
    for name in ("p", "drawdown", "subsidence"):
        if name in series:
            index = _first_greatest(np.abs(series[name]) if name == "p" else series[name])
            peaks |= {f"peak_{name}": float(series[name][index]), f"peak_{name}_time": float(times[index])}
    return peaks


def ground_peak(solved: Solved) -> dict[str, Any] | None:
    """Over every node of the displacement on the ground, as a limit takes it. None if no facet faces up."""
    spaces, comm = solved.problem.spaces, solved.problem.comm
    domain, vertical = spaces.domain, spaces.u[-1]
    centres = domain.nodes[domain.boundary[:, 0], : domain.corner_count].mean(axis=1)
    all_corners, all_centres = from_all(comm, domain.boundary_corners), from_all(comm, centres)
    ground = is_ground(np.concatenate(all_corners), np.concatenate(all_centres))
    if not ground.any():
        return None
    first = sum(map(len, all_centres[: comm.rank]))
    nodes = vertical.space.nodes_on(domain.boundary[ground[first : first + len(centres)]])
    sunk = 0.0 - solved.states.ends[:, vertical.part][:, nodes]
    own = sunk.max(axis=0), vertical.space.coordinates[nodes]
    peaks, positions = (np.concatenate(from_all(comm, each)) for each in own)
    over_time = np.max(from_all(comm, sunk.max(axis=1, initial=-np.inf)), axis=0)
    order = np.lexsort(np.round((positions - domain.lower) / domain.slack).T[::-1])  # the same on any number of ranks
    position = positions[order[_first_greatest(peaks[order])]]
    return {
        "subsidence": float(over_time[-1]),
        "peak_subsidence": float(over_time.max()),
        "peak_time": float(solved.problem.grid.times[_first_greatest(over_time)]),
        "at": np.where(np.abs(position) < domain.slack, 0, position).tolist(),
    }


def _first_greatest(values: Array) -> int:
    return int(np.argmax(values >= values.max() - _TIE * abs(values.max())))

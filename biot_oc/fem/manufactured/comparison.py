"""Whether an exact state meets the config's boundary conditions. If it does not, no error can converge."""

import numpy as np

from ...config.time_grid import TimeGrid
from ...parallel import largest
from ..model.boundary import BoundaryData
from ..model.loads import LoadSum
from .exact import ExactSolution

# As shares of the field, and of its load on a face of the whole domain.
_VALUE_TOLERANCE, _LOAD_TOLERANCE = 1e-7, 1e-9


def missed_conditions(exact: ExactSolution, boundary: BoundaryData, grid: TimeGrid) -> list[str]:
    """`solid`, `fluid`, both or neither."""
    spaces, fixed = exact.spaces, boundary.fixed
    forces, sinks = LoadSum(spaces, grid, averaged=False), LoadSum(spaces, grid, averaged=True)
    exact.add_surface_loads(forces, sinks, spaces.domain.boundary)
    for rule, conductance in boundary.leaks:
        sinks.add(spaces.p, rule, exact.spec.p, -conductance)

    steps = sorted({0, grid.steps // 3, grid.steps - 1})
    value_gaps, load_gaps = np.zeros((2, len(steps), spaces.size))
    for value_gap, load_gap, step in zip(value_gaps, load_gaps, steps, strict=True):
        end = grid.instants_of(step)[-1]
        state = spaces.interpolate(exact.state, grid.times[step + 1])
        value_gap[fixed] = state[fixed] - boundary.fixed_values(end)
        load_gap[:] = forces[end] + sinks[step] - boundary.forces[end] - boundary.sinks[step]
        load_gap[fixed] = 0

    missed = []
    parts = {"solid": slice(0, spaces.split), "fluid": spaces.p.part}
    for (name, part), value_size, load_size in zip(parts.items(), *exact.state_sizes(), strict=True):
        value_miss = largest(spaces.domain.comm, np.abs(value_gaps[:, part]))
        load_miss = largest(spaces.domain.comm, np.abs(load_gaps[:, part]))
        if value_miss > _VALUE_TOLERANCE * value_size or load_miss > _LOAD_TOLERANCE * load_size:
            missed.append(name)
    return missed

"""Estimates the error of a linear solver from trials whose answers are known.

Each trial's load is disturbed as much as round-off can disturb the matrix, with one sign throughout, since equal
cells are rounded alike. So the error holds both what the solver loses and what was lost in assembly.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...config.formulas.sampling import describe_point
from ...fem.integration.spaces import Component, Spaces
from ...parallel import Comm, from_all
from .step_matrix import StepMatrix

_ROUND_OFF = np.finfo(float).eps


@dataclass(frozen=True, order=True)
class TrialError:
    size: float  # the largest error, as a share of the field's size
    field: str
    point: str


def trial_error(matrix: StepMatrix, multiply: Callable[[Array], Array], solve: Callable[[Array], Array]) -> TrialError:
    """The worse of one trial for each field."""
    system, errors = matrix.system, []
    spaces = system.spaces
    for field, components in (("displacement", spaces.u), ("pressure", [spaces.p])):
        answer = _smooth_field(spaces, components)
        answer[system.fixed] = 0
        load = multiply(answer) + _ROUND_OFF * matrix.rounded_terms * answer
        missed = np.nan_to_num(np.abs(solve(load) - answer), nan=np.inf)
        at_nodes = np.max([missed[component.part] for component in components], axis=0)
        size, point = peak_and_point(system.comm, at_nodes, components[0].space.coordinates)
        errors.append(TrialError(size, field, point))
    return max(errors)


def _smooth_field(spaces: Spaces, components: list[Component]) -> Array:
    """Between 1/2 and 1, so that it shifts every part of the domain, and uneven, so that it also turns and shears."""
    domain, values = spaces.domain, np.zeros(spaces.size)
    for index, component in enumerate(components):
        positions = (component.space.coordinates - domain.lower) / (domain.upper - domain.lower)
        wave = np.roll(np.arange(1.0, domain.dimension + 1), index + 1)
        values[component.part] = (3 + np.cos(positions @ wave + index)) / 4
    return values


def peak_and_point(comm: Comm, values: Array, points: Array) -> tuple[float, str]:
    """The largest of all ranks' values, which are not negative, and where it is."""
    own = 0.0, ""
    if len(values):
        point = points[values.argmax()]
        own = float(values.max()), describe_point(np.where(np.abs(point) > 1e-12 * np.abs(point).max(), point, 0))
    return max(from_all(comm, own))

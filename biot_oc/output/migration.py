"""What files of an older format leave out, worked out as the release that wrote them did."""

import numpy as np

from ..arrays import Array
from ..config.formulas.expression import Node, evaluate
from ..config.formulas.schedule import Schedule, gauss_means, step_means


def first_bound_schedule(times: Array, bound: Node) -> Schedule:
    """Without `bound_samples`, a step was cut only at the rows of tables whose argument is linear in t."""
    if "t" not in bound.variables:
        return step_means(times, bound)
    return gauss_means(times, np.concatenate([_row_times(node, times) for node in bound.walk()]))


def _row_times(node: Node, times: Array) -> Array:
    if node.operation != "table" or node.variables != {"t"}:
        return np.empty(0)
    trial = times[0] + (times[-1] - times[0]) * np.array([0, 0.137, 0.5, 0.771, 1])
    argument = evaluate(node.args[0], {"t": trial})
    with np.errstate(all="ignore"):
        slope = (argument[-1] - argument[0]) / (trial[-1] - trial[0])
        if not np.allclose((argument - argument[0]) / slope, trial - trial[0], rtol=1e-9, atol=0):
            return np.empty(0)
        return trial[0] + (node.value.times - argument[0]) / slope

"""A coarse correction for Newton's matrix H⁻¹ + D where the control keeps a total.

D then ignores a field that is level wherever the law has slope, one for each step. A preconditioner that takes D for
a mass matrix thinks those fields stiff, and each would cost several iterations.
"""

from typing import Any

import numpy as np
from scipy import linalg

from ...arrays import Array, Operator
from ...parallel import add_up

_APART = 3  # the matrix couples only neighbouring steps, so one product serves every third


def level_correction(comm: Any, sizes: Array, matrix: Operator, levels: Array) -> Operator | None:
    """Solves with the matrix among the multiples of each step's row of `levels`. None if round-off forbids it."""

    def shares(loads: Array) -> Array:
        return add_up(comm, np.vecdot(loads, levels)) * sizes

    bands, steps = np.zeros((2, len(sizes))), np.arange(len(sizes))
    for first in range(min(_APART, len(sizes))):
        chosen = steps % _APART == first
        products = shares(matrix(levels * chosen[:, None]))
        bands[0, chosen] = products[chosen]
        bands[1, chosen] = np.append(products[1:], 0)[chosen]
    try:
        factor = linalg.cholesky_banded(bands, lower=True)
    except linalg.LinAlgError:
        return None
    return lambda loads: linalg.cho_solve_banded((factor, True), shares(loads))[:, None] * levels

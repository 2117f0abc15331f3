"""The Taylor test of the adjoint's gradient."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .control.law import Law
from .model import Model

_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class TaylorTest:
    """|J(m + h δ) − J(m) − h ⟨∇J, δ⟩| for halving h. The control's own cost is left out: it could mask an error."""

    steps: list[float]
    remainders: list[float]
    rates: list[float]

    @property
    def passed(self) -> bool:
        return not any(self.remainders) or all(abs(rate - 2) < 0.05 for rate in self.rates)


def taylor_test(model: Model, law: Law, base_field: Array, direction_field: Array) -> TaylorTest:
    """The fields are interpolated to controls, which need not be feasible."""
    base, direction = law.mass.times(base_field), law.mass.times(direction_field)
    # In any units, scale both so that they change the misfit by about its own size.
    curvature = law.dot(direction, model.hessian(direction))
    size = model.evaluate(law.zeros()).objective
    scale = np.sqrt(abs(size) / curvature) if size and curvature > 0 else 1.0
    start = model.evaluate(scale * base)
    value, slope = start.objective, law.dot(scale * direction, start.field)
    steps = [2.0**-power for power in range(1, 6)]
    remainders = [abs(model.evaluate(scale * (base + h * direction)).objective - value - h * slope) for h in steps]
    if curvature == 0 and max(remainders) <= _ROUND_OFF * (abs(value) + abs(slope)):  # J is linear
        remainders = [0.0] * len(steps)
    with np.errstate(all="ignore"):
        rates = np.log2(np.divide(remainders[:-1], remainders[1:]))
    return TaylorTest(steps, [float(remainder) for remainder in remainders], rates.tolist())

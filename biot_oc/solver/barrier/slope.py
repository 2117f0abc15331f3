"""The law's derivative D, as a Newton step takes it."""

from ...arrays import Array
from ..control.law import Control, Law


class Slope:
    """For a γ that may be below the law's, on the active set that the control has under the law.

    Where the control lies on its bounds D is 0, and a step may run far past the kinks. So, as Levenberg and Marquardt
    do, the share `damping` of the slope that no bound hinders is added.
    """

    def __init__(self, law: Law, control: Control, gamma: float, damping: float) -> None:
        self.law, self.control, self.gamma, self.damping = law, control, gamma, damping
        self._own = law.slope(control, law.cost.gamma / gamma)

    def __call__(self, change: Array) -> Array:
        own = self._own(change)
        return own + self.damping / self.gamma * self.law.mass.times(change) if self.damping else own

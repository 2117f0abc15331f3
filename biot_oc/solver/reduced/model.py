"""The Galerkin model on a reduced basis, in which H_r costs three dense products."""

from ...arrays import Array
from ...parallel import add_up
from ..sweeps import Sweeps
from .basis import ReducedBasis


class ReducedModel:
    """Of the basis as it is now."""

    def __init__(self, sweeps: Sweeps, basis: ReducedBasis) -> None:
        control = sweeps.problem.control
        assert control is not None
        self._comm, self._sizes = control.layout.comm, sweeps.problem.grid.sizes[:, None]
        self._modes = basis.modes()
        vectors = self._modes.vectors
        self._misfit = vectors.T @ basis.misfit() @ vectors
        self._pressures = vectors.T @ basis.pressures
        self._fields = sweeps.observe(self._pressures)

    def _adjoint(self, loads: Array) -> Array:
        states = self._modes.forward(add_up(self._comm, loads @ self._fields.T))
        return self._modes.backward(self._sizes * (states.means @ self._misfit)) / self._sizes

    def hessian(self, loads: Array) -> Array:
        return self._adjoint(loads) @ self._fields

    def adjoint_pressures(self, loads: Array) -> Array:
        return self._adjoint(loads) @ self._pressures

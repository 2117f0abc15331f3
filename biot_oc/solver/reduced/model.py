"""The Galerkin model on a reduced basis, in which H_r costs three dense products."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...parallel import add_up
from ...trajectory import Trajectory
from ..sweeps import Sweeps
from .basis import ReducedBasis


class ReducedModel:
    """Of the basis as it is now."""

    def __init__(self, sweeps: Sweeps, basis: ReducedBasis) -> None:
        control = sweeps.problem.control
        assert control is not None
        self._comm, self._periods, self._sizes = control.layout.comm, control.periods, sweeps.problem.grid.sizes
        self._modes = basis.modes()
        vectors = self._modes.vectors
        self._misfit = vectors.T @ basis.misfit() @ vectors
        self._pressures = vectors.T @ basis.pressures
        self._fields = sweeps.observe(self._pressures)

    def _states(self, loads: Array) -> Trajectory:
        """Loads may have further axes between their periods and their nodes."""
        return self._modes.forward(self._periods.on_steps(add_up(self._comm, product(loads, self._fields.T))))

    def _misfit_derivative(self, loads: Array) -> Array:
        """By the modes' means on each step."""
        return (product(self._states(loads).means, self._misfit).T * self._sizes).T

    def _adjoint(self, on_means: Array, on_ends: Array | None = None) -> Array:
        """The modes' means over each period."""
        return (self._periods.reduced(np.add, self._modes.backward(on_means, on_ends)).T / self._periods.sizes).T

    def hessian(self, loads: Array) -> Array:
        return product(self._adjoint(self._misfit_derivative(loads)), self._fields)

    def rough_hessian(self, loads: Array) -> Array:
        """To seven digits, in two thirds of the time. For a control that changes on every step."""
        fields, misfit = self._in_single_precision
        means = self._modes.forward(add_up(self._comm, fields.transposed().times(loads))).means
        sizes = self._sizes[:, None]
        return fields.times(self._modes.backward(sizes * misfit.times(means)) / sizes)

    @cached_property
    def _in_single_precision(self) -> tuple["_Single", "_Single"]:
        return _Single.of(self._fields), _Single.of(self._misfit)

    def adjoint_pressures(self, loads: Array) -> Array:
        return self._adjoint(self._misfit_derivative(loads)) @ self._pressures


class _Single(NamedTuple):
    """A matrix in single precision. Its scale is kept apart, since SI units would leave that type's range."""

    entries: Array
    scale: float

    @classmethod
    def of(cls, matrix: Array) -> "_Single":
        scale = float(np.abs(matrix).max(initial=0)) or 1.0
        return cls((matrix / scale).astype(np.float32), scale)

    def transposed(self) -> "_Single":
        return _Single(self.entries.T, self.scale)

    def times(self, rows: Array) -> Array:
        left = _Single.of(rows)
        return np.multiply(left.entries @ self.entries, left.scale * self.scale, dtype=float)


def product(stack: Array, matrix: Array) -> Array:
    """stack @ matrix in one call to BLAS, where NumPy would make one for each layer."""
    rows = stack.reshape(math.prod(stack.shape[:-1]), len(matrix))
    return (rows @ matrix).reshape(*stack.shape[:-1], matrix.shape[1])

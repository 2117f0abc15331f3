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
    """Of the basis as it is now. `misfit` is between its modes; `pressures` and `fields` have a row for each."""

    def __init__(self, sweeps: Sweeps, basis: ReducedBasis) -> None:
        control = sweeps.problem.control
        assert control is not None
        self._comm, self._periods, self._sizes = control.layout.comm, control.periods, sweeps.problem.grid.sizes
        self.modes = basis.modes()
        vectors = self.modes.vectors
        self.misfit = vectors.T @ basis.misfit() @ vectors
        self.pressures = vectors.T @ basis.pressures
        self.fields = sweeps.observe(self.pressures)
        self.rough = False  # if set, products with the fields have seven digits, and take half the time

    def sinks_of(self, loads: Array) -> Array:
        """On each step and mode. Loads may have further axes between their periods and their nodes."""
        shares = self._rough_fields.transposed().times(loads) if self.rough else product(loads, self.fields.T)
        return self._periods.on_steps(add_up(self._comm, shares))

    def states(self, loads: Array) -> Trajectory:
        return self.modes.forward(self.sinks_of(loads))

    def _misfit_derivative(self, sinks: Array) -> Array:
        """By the modes' means on each step."""
        return (product(self.modes.forward(sinks).means, self.misfit).T * self._sizes).T

    def adjoint(self, on_means: Array, on_ends: Array | None = None) -> Array:
        """The modes' means over each period."""
        return (self._periods.reduced(np.add, self.modes.backward(on_means, on_ends)).T / self._periods.sizes).T

    def field_of(self, sinks: Array) -> Array:
        adjoint = self.adjoint(self._misfit_derivative(sinks))
        return self._rough_fields.times(adjoint) if self.rough else product(adjoint, self.fields)

    def hessian(self, loads: Array) -> Array:
        return self.field_of(self.sinks_of(loads))

    def adjoint_pressures(self, loads: Array) -> Array:
        return self.adjoint(self._misfit_derivative(self.sinks_of(loads))) @ self.pressures

    @cached_property
    def _rough_fields(self) -> "_Single":
        return _Single.of(self.fields)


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

"""A preconditioner for Newton's system I + D H_r, whose large eigenvalues come from the few modes that H_r favours.

It is (I + D̃ H_r)⁻¹, with D̃ a share of D on those modes alone. Any such D̃ keeps it symmetric in the H_r product.
"""

import math

import numpy as np

from ...arrays import Array, PairOperator
from ...parallel import add_up
from ..control.law import Slope
from ..control.patch import Mass
from .basis import ReducedBasis
from .model import ReducedModel
from .modes import StepFactors
from .regulator import Regulator

_MOST_MODES = 32
_LEAST_GAIN, _MOST_GAIN = 10, 1e4  # in the condition number; what is gained there is lost in digits
_STALE = 0.1  # the share by which D may change before it is taken anew


class StrongModes:
    """For a distributed control. Nothing is computed before it is needed."""

    def __init__(self, basis: ReducedBasis, model: ReducedModel) -> None:
        self._loads, self._model = basis.loads, model
        self._chosen: _Chosen | None = None

    def preconditioner(self, mass: Mass, slope: Slope) -> PairOperator | None:
        """None where it would gain too little."""
        self._chosen = self._chosen or _Chosen(self._loads, self._model, mass)
        return self._chosen.preconditioner(slope)


class _Chosen:
    def __init__(self, basis_loads: Array, model: ReducedModel, mass: Mass) -> None:
        self._model, self._comm, self._sizes = model, mass.layout.comm, mass.layout.sizes
        strengths = _strengths(model, mass)
        nodes = int(add_up(self._comm, model.fields.shape[1]))
        count = min(_MOST_MODES, math.isqrt(nodes))  # so that no matrix of a step is larger than its pressure
        self._modes, others = np.split(np.argsort(-strengths), [count])
        self._greatest = strengths.max(initial=0)
        self._rest = strengths[others].max(initial=self._greatest / _MOST_GAIN)
        # Each of these loads is felt by its own mode and by no other.
        self._loads = model.modes.vectors[:, self._modes].T @ basis_loads
        self._taken: tuple[Array, Regulator] | None = None

    def preconditioner(self, slope: Slope) -> PairOperator | None:
        if self._greatest < _LEAST_GAIN * (slope.gamma + self._rest):
            return None
        if self._taken is None or self._is_stale(self._taken[0], slope.entries):
            self._taken = slope.entries, self._regulator(slope)
        _, regulator = self._taken
        sinks = np.zeros((len(self._sizes), len(self._model.fields)))

        def apply(loads: Array, field: Array) -> tuple[Array, Array]:
            sinks[:, self._modes] = on_chosen = regulator(add_up(self._comm, field @ self._loads.T))
            return loads - on_chosen @ self._loads, field - self._model.field_of(sinks)

        return apply

    def _is_stale(self, old: Array, new: Array) -> bool:
        change, size = add_up(self._comm, [np.abs(new - old).sum(), old.sum()])
        return bool(change > _STALE * size)

    def _regulator(self, slope: Slope) -> Regulator:
        model, modes = self._model, self._modes
        fields = model.fields[modes]
        on_all_steps = np.broadcast_to(fields[:, None], (len(modes), len(self._sizes), fields.shape[1]))
        slopes = add_up(self._comm, np.stack([slope(field) @ fields.T for field in on_all_steps], axis=1))
        # These modes are brought down only to the level of the others. More would leave tiny eigenvalues.
        share = slope.gamma / (slope.gamma + self._rest)
        factors = StepFactors(*(each[:, modes] for each in model.modes.step_factors))
        return Regulator(factors, self._sizes, model.misfit[np.ix_(modes, modes)], share * slopes)


def _strengths(model: ReducedModel, mass: Mass) -> Array:
    """About ‖S*S‖ for each mode alone, from its response to a steady sink."""
    sizes = mass.layout.sizes
    means = model.modes.forward(np.ones((len(sizes), len(model.fields)))).means
    in_region = add_up(mass.layout.comm, np.vecdot(model.fields, mass.times(model.fields)))
    return sizes @ means**2 / sizes.sum() * model.misfit.diagonal() * in_region

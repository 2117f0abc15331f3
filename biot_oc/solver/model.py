"""All that the optimisers see of a problem, so that a dense toy can stand in for it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array, Operator, PairOperator
from ..trajectory import Trajectory
from .control.law import Law, Slope


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A state and an adjoint sweep for the control with these loads.

    `field` is R = R0 + H · loads + Gᵀ · multipliers, where R0 includes the prices and G gives the limits' rows.
    """

    loads: Array
    field: Array
    misfit: dict[str, float]
    states: Trajectory
    adjoints: Trajectory
    prices: Mapping[str, float] = dataclasses.field(default_factory=dict)
    values: Array = dataclasses.field(default_factory=lambda: np.empty(0))  # of the limits' rows
    multipliers: Array | None = None
    turnover: float = 0.0  # what the prices would add up to if nothing in them cancelled

    @property
    def objective(self) -> float:
        """All of J but the control's own cost."""
        return sum(self.misfit.values()) + sum(self.prices.values())


class Curvature(Protocol):
    def hessian(self, loads: Array) -> Array: ...


class Model(Curvature, Protocol):
    def evaluate(self, loads: Array, multipliers: Array | None = None) -> Evaluation: ...

    def refine(self, evaluation: Evaluation) -> Evaluation | None: ...


class Inverse(Protocol):
    """H⁻¹, for a stand-in that has one."""

    def __call__(self, field: Array) -> Array: ...

    def shifts(self, field: Array) -> Array:
        """For each step, the constant that a field must lose before any loads can cause it, or else its mean."""

    def preconditioner(self, slope: Slope) -> Operator:
        """Near (H⁻¹ + D)⁻¹."""


class StandIn(Protocol):
    """What Newton's method takes for H. It affects the speed and never the answer."""

    exact: bool
    # If set, a pass of at most so many Newton steps counts as one iteration. If not, every step counts.
    steps_in_a_pass: int | None
    inverse: Inverse | None = None

    def __call__(self, loads: Array) -> Array: ...

    def prepared(self, law: Law, field: Array) -> "StandIn":
        """This one made ready for controls like the one that a field calls for, or another that suits them better."""

    def preconditioner(self, law: Law, slope: Slope) -> PairOperator | None:
        """From (r, H r) to (z, H z), with z near (I + D H)⁻¹ r. It is symmetric in the H inner product."""
        return None

    def drafts(self) -> Operator | None:
        """Something far nearer H than this one and cheaper than H, for a series of loads that settles down."""
        return None

    def successor(self, before: Evaluation, after: Evaluation, bounds: list[float]) -> "StandIn":
        """The stand-in for the next pass: this one, perhaps improved, or another if the bounds so far call for it."""


class FullHessian(StandIn):
    """A model's own H; for the full model, at two sweeps for each product. Nothing comes after it."""

    exact = True
    steps_in_a_pass: int | None = None

    def __init__(self, model: Curvature) -> None:
        self._model = model

    def __call__(self, loads: Array) -> Array:
        return self._model.hessian(loads)

    def prepared(self, law: Law, field: Array) -> StandIn:
        return self

    def successor(self, before: Evaluation, after: Evaluation, bounds: list[float]) -> StandIn:
        return self

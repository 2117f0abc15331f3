"""All that the optimisers see of a problem, so that a dense toy can stand in for it."""

from dataclasses import dataclass
from typing import Protocol

from ..arrays import Array
from .control.law import Law
from .trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A state and an adjoint sweep for the control with these loads. `field` is R = R0 + H · loads."""

    loads: Array
    field: Array
    misfit: dict[str, float]
    states: Trajectory
    adjoints: Trajectory


class Model(Protocol):
    def evaluate(self, loads: Array) -> Evaluation: ...

    def hessian(self, loads: Array) -> Array: ...

    def refine(self, evaluation: Evaluation) -> Evaluation | None: ...


class StandIn(Protocol):
    """What Newton's method takes for H. It affects the speed and never the answer."""

    exact: bool
    # If set, a pass of at most so many Newton steps counts as one iteration. If not, every step counts.
    steps_in_a_pass: int | None

    def __call__(self, loads: Array) -> Array: ...

    def prepare(self, law: Law, field: Array) -> None:
        """Get ready for controls like the one that this field calls for."""

    def successor(self, before: Evaluation, after: Evaluation, bounds: list[float]) -> "StandIn":
        """The stand-in for the next pass: this one, perhaps improved, or another if the bounds so far call for it."""


class FullHessian:
    """H itself, at two sweeps for each product. Nothing comes after it."""

    exact = True
    steps_in_a_pass: int | None = None

    def __init__(self, model: Model) -> None:
        self._model = model

    def __call__(self, loads: Array) -> Array:
        return self._model.hessian(loads)

    def prepare(self, law: Law, field: Array) -> None:
        """It is ready for any control."""

    def successor(self, before: Evaluation, after: Evaluation, bounds: list[float]) -> StandIn:
        return self

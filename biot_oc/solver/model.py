"""All that the optimisers see of a problem, so that a dense toy can stand in for it."""

from dataclasses import dataclass
from typing import Protocol

from ..arrays import Array
from .law import Law


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A state and an adjoint sweep for the control with these loads. `field` is R = R0 + H · loads."""

    loads: Array
    field: Array
    misfit: dict[str, float]
    states: Array
    adjoints: Array


class Model(Protocol):
    def evaluate(self, loads: Array) -> Evaluation: ...

    def hessian(self, loads: Array) -> Array: ...

    def refine(self, evaluation: Evaluation) -> Evaluation | None: ...


class Surrogate(Protocol):
    """A cheap stand-in for H. It affects the speed and never the answer."""

    exact: bool
    learnt: bool

    def __call__(self, loads: Array) -> Array: ...

    def prepare(self, law: Law, field: Array) -> None:
        """Get ready for controls like the one that this field calls for."""

    def learn(self, before: Evaluation, after: Evaluation, bounds: list[float]) -> bool:
        """Improve from two evaluations of the full model. False if, by the error bounds so far, that no longer pays."""

"""How far the mesh and the steps may have moved each answer."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

from ...arrays import Array


class Subject(NamedTuple):
    """A probe, a bore, a limit, a series of readings, or the ground as a whole."""

    kind: str  # its key in the summary
    name: str


GROUND = Subject("ground", "")
T = TypeVar("T")


def asked(by_subject: dict[Subject, T]) -> dict[Subject, T]:
    """The ground as a whole counts only where nothing else is asked."""
    return {subject: value for subject, value in by_subject.items() if subject != GROUND} or by_subject


# Why an error is above the accuracy: a key of the config fixes the cells, the memory is full, or it does not fall.
Obstacle = tuple[str, ...] | Literal["memory", "singular"]


@dataclass(frozen=True, eq=False)
class Error:
    """Shares of the quantity's peak, at the worst time."""

    mesh: float = 0.0
    steps: float = 0.0
    amounts: Array | float = 0.0  # of a limit: both together, in its own units, at each of its times
    obstacle: Obstacle | None = None


@dataclass(frozen=True, eq=False)
class Estimate:
    accuracy: float
    refinements: int
    errors: dict[Subject, Error] = field(default_factory=dict)
    failure: str = ""  # why there are no errors

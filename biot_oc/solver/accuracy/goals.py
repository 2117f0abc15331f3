"""The answers whose errors are measured: each probe, bore, limit or series of readings, as curves over time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...config.sections.limits import OF_RATES, Measure
from ...config.sections.selections import Choice
from ...fem.model.quantities import Quantity
from ...fem.problem import Problem
from .cases import Case
from .estimate import GROUND, Subject


@dataclass(frozen=True, eq=False)
class Goal:
    """A quantity at some times. Each of its places gives a curve; or, against a bound, the worst of them gives one."""

    subjects: list[Subject]  # one for each curve
    quantity: Quantity
    entries: sparse.csr_array  # from the values at t_0 … t_N to the curve's
    measure: Measure | None = None
    side: int = 0  # 1 against an upper bound, and −1 against a lower
    bounds: Array | float = 0.0

    def curves(self, values: Array) -> tuple[Array, Array]:
        """From the quantity's values: the curves, and the place that each value is from. Both are (entry, curve)."""
        values = self.entries @ values
        if not self.side:
            return values, np.broadcast_to(np.arange(values.shape[1]), values.shape)
        # A huge bound swallows the values in a difference, so its own extreme is taken off first.
        bounds = self.side * np.broadcast_to(self.bounds, values.shape)
        beyond = self.side * values - (bounds - bounds.min(axis=1, keepdims=True))
        return self.side * beyond.max(axis=1, keepdims=True), beyond.argmax(axis=1)[:, None]


def goals_of(problem: Problem, case: Case) -> list[Goal]:
    """The same list for any mesh of a case."""
    if case.readings:
        return list(_series(problem, case))
    limits = list(_limits(problem))
    return limits if case.only_limits else [*_probes(problem), *_bores(problem), *limits, *_ground(problem)]


def _after_the_start(problem: Problem) -> sparse.csr_array:
    return sparse.eye_array(problem.grid.steps, problem.grid.steps + 1, k=1, format="csr")


def _quantity(problem: Problem, **keys: object) -> Quantity:
    return problem.measures.quantity(Measure.model_construct(**keys), problem.config.place)  # type: ignore[arg-type]


def _probes(problem: Problem) -> Iterator[Goal]:
    probes = problem.config.output.probes
    for of in ("p", "subsidence") if probes else ():
        quantity = _quantity(problem, of=of, at=tuple(probes.values()))
        yield Goal([Subject("probes", name) for name in probes], quantity, _after_the_start(problem))


def _bores(problem: Problem) -> Iterator[Goal]:
    if names := tuple(name for name, well in problem.measures.wells.items() if well.bore):
        quantity = problem.measures.in_bores("p", names)
        yield Goal([Subject("bores", name) for name in names], quantity, _after_the_start(problem))


def _limits(problem: Problem) -> Iterator[Goal]:
    for limit in problem.limits.parts:
        section = problem.config.limits[limit.name]
        for side, formula, bounds in ((-1, section.min, limit.lower), (1, section.max, limit.upper)):
            if formula and section.of not in OF_RATES:
                yield Goal([Subject("limits", limit.name)], limit.quantity, limit.entries, section, side, bounds)


def _ground(problem: Problem) -> Iterator[Goal]:
    """Its greatest subsidence, and its greatest heave."""
    quantity = _quantity(problem, of="subsidence", boundary=(Choice("top"),))
    return (Goal([GROUND], quantity, _after_the_start(problem), side=side) for side in (1, -1))


def _series(problem: Problem, case: Case) -> Iterator[Goal]:
    """At the ends of the steps that have readings."""
    for name, times in case.readings.items():
        observation = problem.config.observations[name]
        quantity = problem.measures.quantity(observation, partial(problem.config.place, "fit", "observations", name))
        ends = np.unique(np.clip(np.searchsorted(problem.grid.times, times * (1 - 1e-9)), 1, problem.grid.steps))
        yield Goal([Subject("series", name)], quantity, _after_the_start(problem)[ends - 1], observation)

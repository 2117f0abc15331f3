"""The water budget. Each term is a rate at which water leaves the flow, so that those of a step add up to 0."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..fem.model.boundary import other_facets
from ..fem.model.quantities import Quantity
from ..fem.problem import Problem
from ..parallel import add_up, anywhere
from ..solver.solved import Solved

_OWN_TERMS = ("wells", "storage", "control", "sink", "t_start", "t_end", "date_start", "date_end")
# Where no water moves, the terms are round-off. They are then measured against this share of the water in store.
_LEAST_FLOW = 1e-6


@dataclass(frozen=True, eq=False)
class Budget:
    names: list[str]
    rates: Array  # (step, term)
    imbalance: float  # relative to the largest term

    def summary(self, sizes: Array) -> dict[str, Any]:
        volumes = dict(zip(self.names, (sizes @ self.rates + 0.0).tolist(), strict=True))
        return {"imbalance": self.imbalance, "volumes": volumes}


def water_budget(solved: Solved) -> Budget:
    problem = solved.problem
    terms = {name: quantity.values(solved.sources)[1:, 0] for name, quantity in _terms(problem)}
    rates = np.column_stack(list(terms.values()))
    capacities = np.abs(problem.system.drained_storage @ np.ones(problem.spaces.fluid.size))
    stored = add_up(problem.comm, np.abs(solved.states.ends[:, problem.spaces.p.part]) @ capacities)
    sizes = np.maximum(np.abs(rates).max(), _LEAST_FLOW * (stored[1:] + stored[:-1]) / problem.grid.sizes)
    imbalances = np.divide(np.abs(rates.sum(axis=1)), sizes, out=np.zeros(len(rates)), where=sizes > 0)
    return Budget(list(terms), rates, float(imbalances.max()))


def _terms(problem: Problem) -> Iterator[tuple[str, Quantity]]:
    measures = problem.measures
    if measures.wells:
        yield "wells", measures.pumping(tuple(measures.wells), cumulative=False)
    yield "storage", measures.storage()
    if problem.control and not problem.control.wells:
        yield "control", measures.pumping((), cumulative=False)
    if measures.inner_sinks.loads:
        yield "sink", measures.sink()
    for name, facets in _boundaries(problem).items():
        yield f"boundary {name}" if name in _OWN_TERMS else name, measures.outflow(facets)


def _boundaries(problem: Problem) -> dict[str, Array]:
    """One for each name or condition that water can cross. A facet that several pick counts for the last."""
    entries = [entry for entry in problem.config.boundary.fluid if entry.pressure or entry.flux or entry.leakage]
    parts, taken = {}, np.empty((0, 2), int)
    for choice in reversed([choice for entry in entries for choice in entry.where]):
        facets = other_facets(problem.spaces.domain.off_axis(problem.selector.facets([choice], quiet=True)), taken)
        if anywhere(problem.comm, len(facets)):
            parts[choice.text], taken = facets, np.concatenate([taken, facets])
    return dict(reversed(parts.items()))

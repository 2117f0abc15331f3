"""The full models of all cases. A scenario's is built when it is needed and let go, so only one is ever in memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...arrays import Array
from ...config.derived.scenarios import Scenario
from ...config.root import Config
from ...fem.model.limits import Limits
from ...progress import Listener, Progress
from ..model import Evaluation
from ..reduced.responses import ReducedResponses
from ..sweeps import Sweeps
from .stack import Outcome, Stack, StackedResponses, outlines

T = TypeVar("T")


class Cases:
    def __init__(
        self, own: Sweeps, scenarios: Sequence[Scenario], build: Callable[[Config], Sweeps], listener: Listener
    ) -> None:
        self.own, self.scenarios, self._build, self._listener = own, scenarios, build, listener
        self.tightenings = 0

    def visit(self, task: str, action: Callable[[int, Sweeps], T]) -> Iterator[T]:
        """The action gets each scenario's number, from 1, and its sweeps. Their work counts as the run's."""
        for number, scenario in enumerate(self.scenarios, 1):
            self._listener(Progress(task, number - 1, len(self.scenarios), depth=1))
            with scenario.blamed():
                sweeps = self._build(scenario.config)
            for _ in range(self.tightenings):
                sweeps.solver.tighten()
            result = action(number, sweeps)
            self.own.count += sweeps.count
            for counter in ("solves", "iterations", "factorisations"):
                setattr(self.own.solver, counter, getattr(self.own.solver, counter) + getattr(sweeps.solver, counter))
            del sweeps
            yield result

    def stack(self, limits: Sequence[Limits]) -> Stack:
        return Stack([scenario.name for scenario in self.scenarios], [self.own.problem.limits, *limits])


def _values(sweeps: Sweeps, loads: Array | None) -> Array:
    return sweeps.limit_values(sweeps.state(loads), loads)


def simulated(cases: Cases, own_values: Array) -> Outcome:
    found = cases.visit(
        "simulating the scenarios", lambda _, each: (outlines(each.problem.limits), _values(each, None))
    )
    limits, values = zip(*found, strict=True)
    stack = cases.stack(limits)
    return Outcome(stack, stack.joined([own_values, *values]))


class StackedModel:
    """The objective, the states and the adjoints are the config's own. The rows, and their pull, are all cases'."""

    def __init__(
        self, cases: Cases, start: Evaluation, own: ReducedResponses, reduce: Callable[[Sweeps], ReducedResponses]
    ) -> None:
        self._cases = cases
        found = cases.visit("the scenarios' responses", lambda _, each: (reduce(each), _values(each, None)))
        others, values = zip(*found, strict=True)
        self.stack = cases.stack([responses.limits for responses in others])
        self.responses = StackedResponses(self.stack, [own, *others])
        self.start = replace(start, values=self.stack.joined([start.values, *values]))

    def hessian(self, loads: Array) -> Array:
        return self._cases.own.hessian(loads)

    def evaluate(self, loads: Array, multipliers: Array | None = None) -> Evaluation:
        weights = np.zeros(self.stack.limits.size) if multipliers is None else multipliers

        def rows_and_pull(number: int, sweeps: Sweeps) -> tuple[Array, Array | float]:
            states, pulls = (
                sweeps.state(loads),
                list(sweeps.problem.limits.transposed(weights[self.stack.rows[number]])),
            )
            pull = sweeps.field_of(sweeps.adjoint(states.means, pulls=pulls), pulls) if pulls else 0.0
            return sweeps.limit_values(states, loads), pull

        values, pulls = zip(*self._cases.visit("checking the scenarios", rows_and_pull), strict=True)
        own = self._cases.own.evaluate(loads, weights[self.stack.rows[0]])
        return replace(
            own, field=own.field + sum(pulls), values=self.stack.joined([own.values, *values]), multipliers=weights
        )

    def refine(self, evaluation: Evaluation) -> Evaluation | None:
        if not self._cases.own.solver.tighten():
            return None
        self._cases.tightenings += 1
        return self.evaluate(evaluation.loads, evaluation.multipliers)

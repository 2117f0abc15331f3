"""Simulations with trial values of the parameters, all on one mesh."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Array
from ...config.derived.parameters import with_parameters
from ...config.replay import without_control
from ...config.root import Config
from ...config.series import Series
from ...errors import InputError, SolveError, bad_input
from ...fem.mesh.domain import Domain
from ...fem.model.quantities import Quantity
from ...fem.problem import Problem
from ...progress import Listener, Notice, Progress, Stopwatch
from ..setup import build_sweeps, prepare
from .between_steps import BetweenSteps, restarts
from .scales import Scales

# Where steps share a factor. The error is smooth in the parameters, and far below that of the steps themselves.
_ACCURACY = 1e-5


@dataclass(frozen=True, eq=False)
class Trial:
    point: Array
    modelled: Array  # at all readings, series after series
    curves: Array  # (t_0 … t_N, series)
    notes: tuple[str, ...]  # of its simulation


class Trials:
    """`seen` is told of every simulation, with None if it failed."""

    def __init__(
        self,
        config: Config,
        series: list[Series],
        scales: Scales,
        domain: Domain,
        listener: Listener,
        seen: Callable[[Trial | None], None],
    ) -> None:
        self._config, self._series, self._scales, self.domain = config, series, scales, domain
        self._listener, self._seen = listener, seen
        self._kept: dict[bytes, Trial | None] = {}
        self.between: list[BetweenSteps] = []
        self.last_failure = ""

    def config_at(self, point: Array) -> Config:
        return without_control(with_parameters(self._config, self._scales.named(point), "fit"))

    def require(self, point: Array) -> Trial:
        """Raises what the simulation raises."""
        trial = self._kept.get(point.tobytes())
        if trial is None:
            trial = self._kept[point.tobytes()] = self._simulate(point)
            self._seen(trial)
        return trial

    def __call__(self, point: Array) -> Trial | None:
        """None where the model cannot be solved, as with a material out of range."""
        if point.tobytes() not in self._kept:
            try:
                self.require(point)
            except (InputError, SolveError) as error:
                self._kept[point.tobytes()], self.last_failure = None, str(error).partition("\n")[0]
                self._seen(None)
        return self._kept[point.tobytes()]

    def _simulate(self, point: Array) -> Trial:
        notes: list[str] = []

        def listener(event: Progress | Notice) -> None:
            if isinstance(event, Notice):
                notes.append(event.text)
            elif event.depth > 1:
                self._listener(event)

        problem, plan = prepare(self.config_at(point), self.domain.comm, listener, Stopwatch(), self.domain)
        quantities = [self._quantity(problem, series.name) for series in self._series]
        self.between = self.between or self._interpolations(problem)
        sweeps = build_sweeps(problem, plan, listener, Stopwatch())
        sweeps.solver.nearby_accuracy = _ACCURACY
        sources = sweeps.sources(sweeps.state(None), None)
        curves = np.hstack([quantity.values(sources) for quantity in quantities])
        if not np.isfinite(curves).all():
            raise SolveError("the simulation gave values that are not finite")
        modelled = [
            between(curve, np.zeros(len(curve)) + np.ravel(quantity.given))
            for between, curve, quantity in zip(self.between, curves.T, quantities, strict=True)
        ]
        return Trial(point.copy(), np.concatenate(modelled), curves, tuple(notes))

    @staticmethod
    def _quantity(problem: Problem, name: str) -> Quantity:
        place_of = partial(problem.config.place, "fit", "observations", name)
        quantity = problem.measures.quantity(problem.config.observations[name], place_of)
        if len(quantity.positions) != 1:
            cause = f"a series is read at one place, and this names {len(quantity.positions):,}"
            raise bad_input(place_of(), f"{cause}; give one point with `at`, or one well")
        return quantity

    def _interpolations(self, problem: Problem) -> list[BetweenSteps]:
        total = problem.sinks.series(np.ones(problem.spaces.size))
        jumps = restarts(np.column_stack([total, *([problem.given.rates] if problem.given else [])]))
        return [BetweenSteps(problem.grid, jumps, series.observation, series.times) for series in self._series]

"""The best rates within the limits. Programmes on a reduced model propose them, and the full model certifies them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...errors import SolveError, UnboundedError, quoted
from ...parallel import Comm, on_root
from ...progress import ConvergenceMeter, Listener
from ..control.conflict import Conflict
from ..control.gauge import Gauge, excesses, unused_room
from ..control.law import Certificate, Control, Law
from ..control.rates import rate_control, rate_gap
from ..model import Evaluation, Model
from ..optimisers.optimum import Optimum
from .infeasible import diagnose, least_excess
from .prices import shadow_prices
from .search import Found, Responses, RowSearch, Terms, scrambled
from .variables import Goal

if TYPE_CHECKING:
    from ...fem.model.limits import Limits

_ROW_ACCURACY = 1e-2  # of the tolerance
_LEAST_GAIN = 2  # by which a pass must cut the error
_PATIENCE = 2  # passes without that gain
# Limits that have given way are loosened by a little more, so that some plan lies strictly within them.
_MARGIN = 1e-9
_STALLED = "round-off keeps the gap or the excess from falling; raise solver.tolerance or gamma, or bound the rates"


class Planner:
    """Each pass corrects the reduced model by what the full one gave for the last plan."""

    def __init__(
        self,
        model: Model,
        responses: Responses,
        start: Evaluation,
        wells: Sequence[str],
        period_of_step: Array,
        comm: Comm,
        listener: Listener,
    ) -> None:
        self._model, self._responses, self._limits, self._start = model, responses, responses.limits, start
        self._wells, self._period_of_step, self._comm, self._listener = wells, period_of_step, comm, listener
        self._hessian = responses.hessian_matrix() if responses.tracks and comm.rank == 0 else None
        self._search: RowSearch | None = None
        self._rounds = 0

    def solve(self, law: Law, tolerance: float, budget: int) -> Optimum:
        """An iteration is one round of a programme. Stops when the relative gap and each excess meet the tolerance."""
        self._search, self._rounds = None, 0
        meter = ConvergenceMeter(self._listener, tolerance)
        anchor, size = self._start, 0.0
        history: list[dict[str, float]] = []
        least, stalls = np.inf, 0
        while True:
            # One rank decides, so that round-off cannot send the ranks different ways.
            found, conflict, foreseen, self._rounds = on_root(
                self._comm,
                lambda: self._propose(law, anchor, size, tolerance, budget, meter),  # noqa: B023
            )
            optimum, gap, excess = self._judge(law, found, foreseen if conflict else None, history)
            if max(gap, excess) <= tolerance and (finer := self._model.refine(optimum.evaluation)):
                history.pop()
                optimum, gap, excess = self._judge(law, found, foreseen if conflict else None, history, finer)
            error = max(gap, excess)
            meter.report(error)

            stalls = stalls + 1 if error >= least / _LEAST_GAIN else 0
            least, spent = min(least, error), self._rounds >= budget
            if conflict and (excess <= tolerance or stalls >= _PATIENCE or spent):
                return self._infeasible(optimum, conflict, tolerance)
            if error <= tolerance:
                return self._priced(optimum, law, anchor, size, found, tolerance)
            if spent or stalls >= _PATIENCE:
                reason = f"the solve reached solver.max_iterations ({budget})"
                reason = reason if spent else _STALLED
                return replace(optimum, failure=reason, feasible=True if excess <= tolerance else None)
            anchor = (stalls and self._model.refine(optimum.evaluation)) or optimum.evaluation
            size = sum(map(abs, optimum.terms.values()))

    def _goal(self, anchor: Evaluation, size: float) -> Goal:
        multipliers = np.zeros(self._limits.size) if anchor.multipliers is None else anchor.multipliers
        return Goal(anchor.field - self._responses.field(anchor.loads, multipliers), self._hessian, size)

    def _priced(
        self, optimum: Optimum, law: Law, anchor: Evaluation, size: float, found: Found, tolerance: float
    ) -> Optimum:
        def prices() -> Array:
            assert self._search is not None
            return shadow_prices(self._search, law, self._goal(anchor, size), found, tolerance)

        return replace(optimum, shadow_prices=on_root(self._comm, prices))

    def _propose(
        self, law: Law, anchor: Evaluation, size: float, tolerance: float, budget: int, meter: ConvergenceMeter
    ) -> tuple[Found, Conflict | None, Array, int]:
        """A plan; why it breaks limits, if it must; its rows as the reduced model has them; and the rounds so far."""
        responses, goal = self._responses, self._goal(anchor, size)
        offsets = anchor.values - responses.values(anchor.loads)
        if self._search is None:
            self._search = RowSearch(responses, law, goal, offsets, self._period_of_step, _ROW_ACCURACY * tolerance)
        search = self._search
        search.correct(offsets, anchor.loads)

        def go_on(excess: float) -> bool:
            self._rounds += 1
            meter.report(max(excess, tolerance))
            return self._rounds < budget

        strictly = np.zeros(len(self._limits.parts))
        found = least = search.solve(goal, Terms(strictly), go_on)
        if not found.solved:
            least = least_excess(search)
            if not least.solved:
                raise SolveError("the programme for the rates failed; look for limits or bounds of very unlike sizes")
            found = search.solve(goal, Terms(least.given_way * (1 + _MARGIN) + _MARGIN), go_on)
        conflict = diagnose(search, least, tolerance)
        if not found.solved or (conflict.names and (found.endless is not None or self._rounds >= budget)):
            found = replace(
                least, multipliers=np.zeros(self._limits.size), total_multipliers=0 * least.total_multipliers
            )
        elif found.endless is not None:
            raise UnboundedError(_endless(found.endless, self._wells))
        return found, conflict if conflict.names else None, search.values(found.rates), self._rounds

    def _judge(
        self,
        law: Law,
        found: Found,
        foreseen: Array | None,
        history: list[dict[str, float]],
        evaluation: Evaluation | None = None,
    ) -> tuple[Optimum, float, float]:
        """The plan, its relative gap, and its worst relative excess; or, over `foreseen` rows, its worst surprise."""
        evaluation = evaluation or self._model.evaluate(found.rates, found.multipliers)
        control = rate_control(law, found.rates, evaluation.field, found.total_multipliers)
        certificate = certify(law, control, evaluation, self._start, self._limits)
        optimum = Optimum(control, evaluation, certificate, max(self._rounds, 1), history)
        gap, gauge = optimum.relative_gap(self._start.objective), self._gauge(evaluation)
        excess = gauge.worst_excess(evaluation.values)
        history.append(
            {
                "iteration": optimum.iterations,
                "objective": optimum.objective,
                "error_bound": certificate.error_bound,
                "relative_gap": gap,
                "excess": excess,
            }
        )
        if foreseen is not None:
            excess = float(np.max(np.abs(evaluation.values - foreseen) / gauge.nearer_sizes(foreseen)))
        return replace(optimum, gauge=gauge), gap, excess

    def _gauge(self, evaluation: Evaluation) -> Gauge:
        moved = self._responses.values(scrambled(evaluation.loads))
        return Gauge(self._limits, self._start.values, evaluation.values, moved)

    def _infeasible(self, optimum: Optimum, conflict: Conflict, tolerance: float) -> Optimum:
        values, limits = optimum.evaluation.values, self._limits
        shares = limits.split(self._gauge(optimum.evaluation).beyond(values))
        broken = zip(limits.parts, excesses(limits, values), shares, strict=True)
        amounts = {part.name: amount for part, amount, share in broken if share.max() > tolerance}
        return replace(optimum, failure=conflict.describe(amounts), feasible=False, conflict=conflict.names)


def certify(law: Law, control: Control, evaluation: Evaluation, start: Evaluation, limits: "Limits") -> Certificate:
    """For any rates within the bounds and any multipliers. With γ = 0 there is no bound on the rates' own error."""
    field_size = max(
        np.abs(start.field).max(), np.abs(evaluation.field).max(), law.cost.gamma * np.abs(control.loads).max()
    )
    gap = rate_gap(law, control, field_size)
    if evaluation.multipliers is not None:
        gap += unused_room(limits, evaluation.values, evaluation.multipliers)
    if not law.cost.gamma:
        return Certificate(gap, np.inf)
    distance = np.sqrt(2 * gap / law.cost.gamma)
    return Certificate(gap, float(distance and distance / (control.norm or distance)))


def _endless(sides: Array, wells: Sequence[str]) -> str:
    lacks = [
        f"{', '.join(quoted(wells[well]) for well in lacking)} {'has' if len(lacking) == 1 else 'have'} no {key}"
        for key, side in (("m_b", 1), ("m_a", -1))
        if len(lacking := np.flatnonzero((sides == side).any(axis=0)).tolist())
    ]
    return f"the objective is unbounded: {'; '.join(lacks)}, and no limit stops the rate; give a bound or a limit"

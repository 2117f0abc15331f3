"""Newton's method on a stand-in for H, corrected by the full model until the full model's certificate holds."""

from ..progress import ConvergenceMeter, Listener
from .law import Law
from .model import Evaluation, Model, Surrogate
from .newton import Dual, Progression, largest_eigenvalue, minimise
from .optimum import Optimum, Record

_STEPS_IN_A_PASS = 80


class Optimiser:
    """Each solve starts where the last one ended, and keeps what the surrogate has learnt."""

    def __init__(self, model: Model, start: Evaluation, surrogate: Surrogate | None, listener: Listener) -> None:
        self._model, self._anchor, self._surrogate, self._listener = model, start, surrogate, listener
        self._solved_gamma: float | None = None

    @property
    def _exact(self) -> bool:
        return self._surrogate is None or self._surrogate.exact

    def solve(self, law: Law, tolerance: float, budget: int) -> Optimum:
        """`budget` limits the iterations: Newton steps on H itself, and whole passes on an inexact stand-in."""
        record, meter = Record(self._model, law, tolerance), ConvergenceMeter(self._listener, tolerance)
        if self._surrogate:
            self._surrogate.prepare(law, self._anchor.field)
        hessian = self._surrogate or self._model.hessian
        easy_gamma = (self._solved_gamma or largest_eigenvalue(law, hessian, self._anchor.field)) / 10
        self._solved_gamma, iterations, bounds = law.cost.gamma, 0, list[float]()
        point = origin = Dual(self._anchor.loads, self._anchor.field)
        while True:
            # Far from the optimum, a stand-in is not worth solving exactly.
            rough = min(bounds[-1], 1) / 100 if bounds else 1e-2 * (easy_gamma > law.cost.gamma)
            start = easy_gamma if point is origin else 0.0
            end = self._pass(law, point, start, tolerance / 2, rough, budget - iterations, meter)
            iterations += max(end.steps, 1) if self._exact else 1
            before, control = self._anchor, law.control(end.point.field)
            self._anchor, certificate = record.judge(control, self._model.evaluate(control.loads), iterations)
            meter.report(certificate.error_bound)
            bounds.append(certificate.error_bound)
            last = Optimum(control, self._anchor, certificate, iterations, record.history)
            if certificate.error_bound <= tolerance:
                return last
            if iterations >= budget:
                return record.give_up(last, f"the solve reached solver.max_iterations ({budget})")
            if self._surrogate is None and len(bounds) > 1 and bounds[-1] > min(bounds[:-1]) / 2:
                return record.give_up(last, "round-off keeps the bound from falling; raise solver.tolerance or gamma")
            was_exact, point = self._exact, Dual(self._anchor.loads, self._anchor.field)
            if self._surrogate and not self._surrogate.learn(before, self._anchor, bounds):
                self._surrogate, bounds = None, []
            if self._exact and not was_exact:
                # What a poor stand-in found is a worse start than none.
                point, bounds = origin if certificate.error_bound > 3 else point, []
            del before

    def _pass(
        self,
        law: Law,
        point: Dual,
        easy_gamma: float,
        tolerance: float,
        rough: float,
        budget: int,
        meter: ConvergenceMeter,
    ) -> Progression:
        """Solves the problem with R = point.field + H_r (b − point.loads). The full model's optimum is its fixed point."""
        hessian = self._surrogate or self._model.hessian
        if self._exact:
            return minimise(law, hessian, point, easy_gamma, tolerance, budget, meter.report)
        return minimise(law, hessian, point, easy_gamma, max(tolerance, rough), _STEPS_IN_A_PASS, lambda _: None)

"""Newton's method on a stand-in for H, corrected by the full model until the full model's certificate holds."""

import os
from ..progress import ConvergenceMeter, Listener
from .law import Law
from .model import Evaluation, Model, Surrogate
from .newton import Dual, largest_eigenvalue, minimise
from .optimum import Optimum, Record

_SURROGATE_BUDGET = 60


class Optimiser:
    """Each solve starts where the last one ended, and keeps what the surrogate has learnt."""

    def __init__(self, model: Model, start: Evaluation, surrogate: Surrogate | None, listener: Listener) -> None:
        self._model, self._anchor, self._surrogate, self._listener = model, start, surrogate, listener
        self._solved_gamma: float | None = None

    def solve(self, law: Law, tolerance: float, budget: int) -> Optimum:
        """`budget` limits the Newton steps on H itself, together with the passes on a stand-in that is not exact."""
        record, meter = Record(self._model, law, tolerance), ConvergenceMeter(self._listener, tolerance)
        if self._surrogate:
            self._surrogate.prepare(law.control(self._anchor.field).loads, law.cost.gamma)
        easy_gamma = (
            self._solved_gamma or largest_eigenvalue(law, self._surrogate or self._model.hessian, self._anchor.field)
        ) / 10
        self._solved_gamma, iterations, bounds = law.cost.gamma, 0, list[float]()
        point = Dual(self._anchor.loads, self._anchor.field)
        while True:
            hessian = self._surrogate or self._model.hessian
            if self._surrogate is None or self._surrogate.exact:
                end = minimise(law, hessian, point, easy_gamma, tolerance / 2, budget - iterations, meter.report)
                iterations += max(end.steps, 1)
            else:
                goal = max(tolerance / 2, float(os.environ.get("IT", 1e-2)) * min([1.0, *bounds[-1:]]))
                end = minimise(
                    law,
                    hessian,
                    point,
                    easy_gamma,
                    goal if easy_gamma > law.cost.gamma or bounds else tolerance / 2,
                    _SURROGATE_BUDGET,
                    lambda _: None,
                )
                iterations += 1
            control = law.control(end.point.field)
            evaluation, certificate = record.judge(control, self._model.evaluate(control.loads), iterations)
            meter.report(certificate.error_bound)
            if os.environ.get("DBG"):
                print(
                    "pass",
                    end.steps,
                    certificate.error_bound,
                    getattr(getattr(self._surrogate, "_basis", 0), "size", 0),
                    self._model.count,
                    __import__("time").process_time(),
                )
            before, self._anchor, easy_gamma = self._anchor, evaluation, 0.0
            last = Optimum(control, evaluation, certificate, iterations, record.history)
            bounds.append(certificate.error_bound)
            if certificate.error_bound <= tolerance:
                return last
            if iterations >= budget:
                return record.give_up(last, f"the solve reached solver.max_iterations ({budget})")
            if self._surrogate is None and len(bounds) > 1 and bounds[-1] > min(bounds[:-1]) / 2:
                return record.give_up(
                    last, "round-off keeps the bound from falling further; raise solver.tolerance or gamma"
                )
            if self._surrogate and not (_pays(bounds) and self._surrogate.learn(before, evaluation)):
                self._surrogate, bounds = None, []
            del before, last
            point = Dual(evaluation.loads, evaluation.field)


def _pays(bounds: list[float]) -> bool:
    return len(bounds) < int(os.environ.get("MP", 3)) or bounds[-1] < bounds[-3] / 10

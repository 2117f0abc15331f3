"""Newton's method on a stand-in for H, corrected by the full model until the full model's certificate holds."""

from ..arrays import Operator
from ..progress import ConvergenceMeter, Listener
from .law import Law
from .model import Evaluation, Model, Surrogate
from .newton import Dual, largest_eigenvalue, minimise
from .optimum import Optimum, Record

_STEPS_IN_A_PASS = {False: 80, True: 1000}  # on a learnt stand-in, by whether it has become exact


class Optimiser:
    """Each solve starts where the last one ended, and keeps what the surrogate has learnt."""

    def __init__(self, model: Model, start: Evaluation, surrogate: Surrogate | None, listener: Listener) -> None:
        self._model, self._anchor, self._surrogate, self._listener = model, start, surrogate, listener
        self._solved_gamma: float | None = None

    @property
    def _exact(self) -> bool:
        return self._surrogate is None or self._surrogate.exact

    @property
    def _hessian(self) -> Operator:
        return self._surrogate or self._model.hessian

    def solve(self, law: Law, tolerance: float, budget: int) -> Optimum:
        """Each pass solves the problem with R = R(anchor) + H_r (b − b(anchor)), and its answer is the next anchor.

        `budget` limits the iterations: Newton steps, except that a whole pass on a learnt stand-in counts as one.
        """
        record, meter = Record(self._model, law, tolerance), ConvergenceMeter(self._listener, tolerance)
        if self._surrogate:
            self._surrogate.prepare(law, self._anchor.field)
        easy_gamma = (self._solved_gamma or largest_eigenvalue(law, self._hessian, self._anchor.field)) / 10
        self._solved_gamma, iterations, bounds = law.cost.gamma, 0, list[float]()
        point = origin = Dual(self._anchor.loads, self._anchor.field)
        estimates: list[tuple[int, float]] = []
        while True:
            start, was_exact = easy_gamma if point is origin else 0.0, self._exact
            if self._surrogate and self._surrogate.learnt:
                # Far from the optimum, an inexact stand-in is not worth solving exactly.
                rough = min(bounds[-1], 1) / 100 if bounds else 1e-2 * (easy_gamma > law.cost.gamma)
                goal = max(tolerance / 2, 0 if was_exact else rough)
                end = minimise(law, self._hessian, point, start, goal, _STEPS_IN_A_PASS[was_exact])
                iterations += 1
            else:
                end = minimise(law, self._hessian, point, start, tolerance / 2, budget - iterations, meter.report)
                estimates += enumerate(end.estimates, iterations)
                iterations += max(end.steps, 1)
            before, control = self._anchor, law.control(end.point.field)
            self._anchor, certificate = record.judge(control, self._model.evaluate(control.loads), iterations)
            meter.report(certificate.error_bound)
            bounds.append(certificate.error_bound)
            last = Optimum(control, self._anchor, certificate, iterations, record.history, estimates=tuple(estimates))
            if certificate.error_bound <= tolerance:
                return last
            if iterations >= budget:
                return record.give_up(last, f"the solve reached solver.max_iterations ({budget})")
            # If Newton's own iteration stalled on an exact H_r, the full H would fare no better.
            last_resort = self._surrogate is None or (was_exact and end.estimates[-1] > tolerance)
            if last_resort and len(bounds) > 1 and bounds[-1] > min(bounds[:-1]) / 2:
                return record.give_up(last, "round-off keeps the bound from falling; raise solver.tolerance or gamma")
            if len(bounds) > 1 and bounds[-1] > bounds[-2] / 4:  # the linear solves' own error may be in the way
                self._anchor = self._model.refine(self._anchor) or self._anchor
            point = Dual(self._anchor.loads, self._anchor.field)
            if self._surrogate and not self._surrogate.learn(before, self._anchor, bounds):
                self._surrogate, bounds = None, []
            if self._exact and not was_exact:
                # What a poor stand-in found is a worse start than none.
                point, bounds = origin if certificate.error_bound > 3 else point, []
            del before

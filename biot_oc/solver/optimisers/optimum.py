"""The answer of an optimiser, and the record from which it picks the best control that it met."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ..control.gauge import Gauge
from ..control.law import Certificate, Control, Law
from ..model import Evaluation, Model
from .newton import largest_eigenvalue

_SAME_OBJECTIVE = 1e-10  # relative
LEAST_SIZE = 1e-4
_ERROR_LEFT = 0.1  # in solves a hundred times tighter, as a share of what they changed


@dataclass(frozen=True, eq=False)
class Optimum:
    """A feasible control with its own state, adjoint and certificate. `failure` says why it fell short."""

    control: Control
    evaluation: Evaluation
    certificate: Certificate
    iterations: int
    history: list[dict[str, float]]
    failure: str = ""
    estimates: tuple[tuple[int, float], ...] = ()  # of the error at each Newton step on H itself
    feasible: bool | None = True  # whether any plan meets the limits; None if the solve ended before it knew
    conflict: tuple[str, ...] = ()  # if none does, the limits that are to blame
    gauge: Gauge | None = None  # by which its excesses were judged
    shadow_prices: Array | None = None  # for each limit; if None, the sums of its multipliers

    @property
    def objective(self) -> float:
        return self.evaluation.objective + self.control.cost

    @property
    def terms(self) -> dict[str, float]:
        """Of the objective, by name."""
        terms = {**self.evaluation.misfit, "control": self.control.cost - self.control.paid, **self.evaluation.prices}
        return terms | ({"price": self.control.paid} if self.control.paid else {})

    def relative_gap(self, uncontrolled: float) -> float:
        """A target that is reached, or prices that cancel, leave no terms to speak of. So the size has a floor."""
        floor = LEAST_SIZE * (abs(uncontrolled) + self.evaluation.turnover)
        size = max(sum(map(abs, self.terms.values())), floor)
        return self.certificate.gap / size if size else float(self.certificate.gap > 0)


class Record:
    """The course of one solve. The optimiser counts its `iterations` here."""

    def __init__(self, model: Model, law: Law, tolerance: float) -> None:
        self._model, self._law, self._tolerance = model, law, tolerance
        self.iterations = 0
        self.history: list[dict[str, float]] = []
        self.estimates: list[tuple[int, float]] = []
        self._best: tuple[float, Control, Certificate] | None = None

    def judge(self, control: Control, evaluation: Evaluation, final: bool = False) -> Optimum:
        """Certifies a control. A bound that could end the solve is checked against the linear solver's own error."""
        certificate = self._law.certify(control, evaluation.field)
        could_end = final or certificate.error_bound <= self._tolerance
        if could_end and (finer := self._model.refine(evaluation)):
            certificate = self._with_allowance(control, evaluation, finer)
            evaluation = finer
        optimum = Optimum(control, evaluation, certificate, self.iterations, self.history, "", tuple(self.estimates))
        self.history.append(
            {"iteration": self.iterations, "objective": optimum.objective, "error_bound": certificate.error_bound}
        )
        if self._best is None or self._improves(optimum.objective, certificate):
            self._best = optimum.objective, control, certificate
        return optimum

    def _improves(self, objective: float, certificate: Certificate) -> bool:
        assert self._best is not None
        least, _, best = self._best
        if abs(objective - least) <= _SAME_OBJECTIVE * abs(least):
            return certificate.gap < best.gap
        return objective < least

    def _with_allowance(self, control: Control, coarse: Evaluation, fine: Evaluation) -> Certificate:
        law = self._law
        change = _ERROR_LEFT * (fine.field - coarse.field)
        allowance = np.sqrt(max(law.dot(law.slope(control)(change), change), 0) / law.cost.gamma)
        certificate = law.certify(control, fine.field)
        if not allowance or not control.norm:
            return certificate
        bound = certificate.error_bound + allowance / control.norm
        return Certificate(law.cost.gamma / 2 * (bound * control.norm) ** 2, float(bound))

    def give_up(self, last: Optimum, reason: str) -> Optimum:
        """The best control met, the least possible one included. Only the last one's trajectories were kept."""
        assert self._best is not None
        history = list(self.history)
        resting = self._law.control(self._law.zeros())
        evaluation = self._model.evaluate(resting.loads)
        self.judge(resting, evaluation)
        _, control, certificate = self._best
        if control.norm == 0 and certificate.gap > 0:
            control = self._cautious_step(evaluation.field)
        if control is not resting:
            evaluation = last.evaluation if control is last.control else self._model.evaluate(control.loads)
        best = self.judge(control, evaluation, final=True)
        failure = reason if best.certificate.error_bound > self._tolerance else ""
        return replace(best, history=history, failure=failure)

    def _cautious_step(self, field: Array) -> Control:
        """Doing nothing has no relative error bound, and a short step down the gradient beats it."""
        cost, eigenvalue = self._law.cost, largest_eigenvalue(self._law, self._model.hessian, field)
        threshold = np.clip(field, -cost.sparsity, cost.sparsity)
        return self._law.control(threshold + (field - threshold) * cost.gamma / (cost.gamma + 2 * eigenvalue))

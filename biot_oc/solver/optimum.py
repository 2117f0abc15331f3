"""The answer of an optimiser, and the record from which it picks the best control that it met."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .law import Certificate, Control, Law
from .model import Evaluation, Model
from .newton import largest_eigenvalue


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

    @property
    def objective(self) -> float:
        return sum(self.evaluation.misfit.values()) + self.control.cost


class Record:
    def __init__(self, model: Model, law: Law, tolerance: float) -> None:
        self._model, self._law, self._tolerance = model, law, tolerance
        self.history: list[dict[str, float]] = []
        self._best: tuple[float, Control, Certificate] | None = None

    def judge(
        self, control: Control, evaluation: Evaluation, iteration: int, final: bool = False
    ) -> tuple[Evaluation, Certificate]:
        """Certifies a control. A bound that could end the solve is checked against the linear solver's own error."""
        certificate = self._law.certify(control, evaluation.field)
        if (final or certificate.error_bound <= self._tolerance) and (finer := self._model.refine(evaluation)):
            evaluation, certificate = finer, self._with_allowance(control, evaluation, finer)
        objective = sum(evaluation.misfit.values()) + control.cost
        self.history.append({"iteration": iteration, "objective": objective, "error_bound": certificate.error_bound})
        if self._best is None or self._improves(objective, certificate):
            self._best = objective, control, certificate
        return evaluation, certificate

    def _improves(self, objective: float, certificate: Certificate) -> bool:
        assert self._best is not None
        least, _, best = self._best
        return certificate.gap < best.gap if abs(objective - least) <= 1e-10 * abs(least) else objective < least

    def _with_allowance(self, control: Control, coarse: Evaluation, fine: Evaluation) -> Certificate:
        """The finer solves are a hundred times tighter. Their error is taken to be a tenth of what they changed."""
        law, change = self._law, (fine.field - coarse.field) / 10
        allowance = np.sqrt(max(law.dot(law.slope(control)(change), change), 0) / law.cost.gamma)
        certificate = law.certify(control, fine.field)
        if not allowance or not control.norm:
            return certificate
        bound = certificate.error_bound + allowance / control.norm
        return Certificate(law.cost.gamma / 2 * (bound * control.norm) ** 2, float(bound))

    def give_up(self, last: Optimum, reason: str) -> Optimum:
        """The best control met, the least possible one included. Only the last one's trajectories were kept."""
        assert self._best is not None
        history, resting = list(self.history), self._law.control(self._law.zeros())
        self.judge(resting, evaluation := self._model.evaluate(resting.loads), last.iterations)
        _, control, certificate = self._best
        if control.norm == 0 and certificate.gap > 0:
            control = self._cautious_step(evaluation.field)
        if control is not resting:
            evaluation = last.evaluation if control is last.control else self._model.evaluate(control.loads)
        evaluation, certificate = self.judge(control, evaluation, last.iterations, final=True)
        self.history[:] = history
        failure = reason if certificate.error_bound > self._tolerance else ""
        return replace(last, control=control, evaluation=evaluation, certificate=certificate, failure=failure)

    def _cautious_step(self, field: Array) -> Control:
        """Doing nothing has no relative error bound, and a short step down the gradient beats it."""
        cost, eigenvalue = self._law.cost, largest_eigenvalue(self._law, self._model.hessian, field)
        threshold = np.clip(field, -cost.sparsity, cost.sparsity)
        return self._law.control(threshold + (field - threshold) * cost.gamma / (cost.gamma + 2 * eigenvalue))

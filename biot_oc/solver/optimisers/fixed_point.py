"""The paper's Algorithm 1: state, adjoint, projection, and again."""

import numpy as np

from ...progress import ConvergenceMeter, Listener
from ..control.law import Law
from ..model import Evaluation, Model
from .optimum import Optimum, Record

_PATIENCE = 3  # iterations without progress
_PROGRESS = 0.998  # of the least squared change so far
_ROUND_OFF_CHANGE = 1e-10


def fixed_point(
    model: Model, law: Law, start: Evaluation, tolerance: float, budget: int, listener: Listener
) -> Optimum:
    """Stops when no step's L² change of m exceeds `tolerance` times the largest step's norm."""
    record = Record(model, law, 0.0)
    meter = ConvergenceMeter(listener, tolerance)
    control, evaluation = law.control(law.zeros()), start
    change_square = least_square = np.inf
    stalls = 0
    eigenvalue = 0.0  # a lower estimate of ‖S*S‖, to explain a divergence
    while record.iterations < budget:
        record.iterations += 1
        moved = control.loads - evaluation.loads
        if law.dot(moved, moved):
            old_field = evaluation.field
            evaluation = model.evaluate(control.loads)
            eigenvalue = max(eigenvalue, law.dot(moved, evaluation.field - old_field) / change_square)

        following = law.control(evaluation.field, control)
        norms, changes = law.step_norms(following, control)
        converged = changes.max() <= tolerance * norms.max()
        optimum = record.judge(control, evaluation, final=converged)
        evaluation = optimum.evaluation
        meter.report(optimum.certificate.error_bound)
        if converged:
            return optimum

        change_square = float(law.layout.sizes @ changes**2)
        stalls = stalls + 1 if change_square > _PROGRESS * least_square else 0
        least_square = min(least_square, change_square)
        if stalls >= _PATIENCE:
            return record.give_up(optimum, _why_stalled(law, eigenvalue, changes.max() / (norms.max() or 1)))
        control = following
    return record.give_up(optimum, f"Algorithm 1 reached solver.max_iterations ({budget})")


def _why_stalled(law: Law, eigenvalue: float, change: float) -> str:
    if change < _ROUND_OFF_CHANGE:
        return f"Algorithm 1 stalled at a change of {change:.1e}, where round-off sets in; raise solver.tolerance"
    return (
        f"the fixed-point iteration (Algorithm 1) diverges: it is sure to converge only for gamma > ‖S*S‖, which is "
        f"at least {eigenvalue:.2g} here, and gamma is {law.cost.gamma:g}. Use solver.method: auto or newton"
    )

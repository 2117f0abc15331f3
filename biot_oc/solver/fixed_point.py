"""The paper's Algorithm 1: state, adjoint, projection, and again."""

import numpy as np

from ..progress import ConvergenceMeter, Listener
from .law import Law
from .model import Evaluation, Model
from .optimum import Optimum, Record

_PATIENCE = 3


def fixed_point(
    model: Model, law: Law, start: Evaluation, tolerance: float, budget: int, listener: Listener
) -> Optimum:
    """Stops when no step's L² change of m exceeds `tolerance` times the largest step's norm."""
    record, meter = Record(model, law, 0.0), ConvergenceMeter(listener, tolerance)
    control, evaluation = law.control(law.zeros()), start
    least, change_square, stalled, eigenvalue = np.inf, np.inf, 0, 0.0
    for iteration in range(1, budget + 1):
        if law.dot(control.loads - evaluation.loads, control.loads - evaluation.loads):
            loads, field = evaluation.loads, evaluation.field
            evaluation = model.evaluate(control.loads)
            eigenvalue = max(eigenvalue, law.dot(control.loads - loads, evaluation.field - field) / change_square)
        following = law.control(evaluation.field, control)
        norms, changes = law.step_norms(following, control)
        converged = changes.max() <= tolerance * norms.max()
        evaluation, certificate = record.judge(control, evaluation, iteration, final=converged)
        meter.report(certificate.error_bound)
        last = Optimum(control, evaluation, certificate, iteration, record.history)
        if converged:
            return last
        change_square = law.sites.step * float(changes @ changes)
        stalled, least = stalled + 1 if change_square > 0.998 * least else 0, min(least, change_square)
        if stalled >= _PATIENCE:
            return record.give_up(last, _why_stalled(law, eigenvalue, changes.max() / (norms.max() or 1)))
        control = following
    return record.give_up(last, f"Algorithm 1 reached solver.max_iterations ({budget})")


def _why_stalled(law: Law, eigenvalue: float, change: float) -> str:
    if change < 1e-10:
        return f"Algorithm 1 stalled at a change of {change:.1e}, where round-off sets in; raise solver.tolerance"
    return (
        f"the fixed-point iteration (Algorithm 1) diverges: it is sure to converge only for gamma > ‖S*S‖, which is "
        f"at least {eigenvalue:.2g} here, and gamma is {law.cost.gamma:g}. Use solver.method: auto or newton"
    )

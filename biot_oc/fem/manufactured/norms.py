"""Errors against an exact solution, in the paper's norms."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import Formula
from ...config.formulas.sampling import Sampled
from ...config.formulas.schedule import instants, step_means
from ...parallel import add_up
from ..integration.integrals import Basis, Distance
from ..integration.points import CellRule
from ..integration.spaces import Component
from .derivation import derivative
from .exact import ExactSolution


def field_errors(exact: ExactSolution, times: Array, states: Array, adjoints: Array | None) -> dict[str, float]:
    """The largest, over t₁ … t_N, of the H¹ seminorm for u and w, and of the L² norm for p and r."""
    spaces, domain = exact.spaces, exact.spaces.domain
    rule = CellRule(domain, domain.cells, spaces.quadrature_degree)
    fields = [("u", "p", exact.state, states)] + [("w", "r", exact.adjoint, adjoints)] * (adjoints is not None)
    squares = {name: np.zeros(len(times) - 1) for solid, fluid, _, _ in fields for name in (solid, fluid)}

    def add(name: str, component: Component, basis: Basis, formula: Formula, trajectory: Array | None) -> None:
        assert trajectory is not None
        target = Sampled(formula, rule.coordinates, instants(times[1:]), domain.comm)
        squares[name] += Distance(component, basis, target).squares(trajectory[1:])

    for axis in range(domain.dimension):
        basis = Basis(rule, spaces.solid, derivative=axis)
        for solid, _, formulas, trajectory in fields:
            for component, formula in zip(spaces.u, formulas, strict=False):
                add(solid, component, basis, derivative(formula, axis), trajectory)
    basis = Basis(rule, spaces.fluid)
    for _, fluid, formulas, trajectory in fields:
        add(fluid, spaces.p, basis, formulas[-1], trajectory)
    return {name: float(np.sqrt(values.max())) for name, values in squares.items()}


def control_error(exact: ExactSolution, rule: CellRule, times: Array, values_on: Callable[[int], Array]) -> float:
    """In L² over space and time, given the discrete control at the rule's points on each step."""
    formula, comm = exact.control(), rule.domain.comm
    data, total = Sampled(formula, rule.coordinates, step_means(times, formula.tree), comm), 0.0
    for step, length in enumerate(np.diff(times)):
        discrete = values_on(step)
        for at, values in data.samples(step):
            difference = values - discrete
            total += length * data.schedule.weights[at] * np.vdot(rule.weights, np.square(difference, out=difference))
    return float(np.sqrt(add_up(comm, total)))

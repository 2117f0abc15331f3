"""Properties of the control law, on a mesh of intervals that needs no DOLFINx."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from biot_oc.fem.model.control_layout import ControlLayout
from biot_oc.halo import Halo
from biot_oc.progress import ignore
from biot_oc.solver.control.law import Law
from biot_oc.solver.control.pointwise import Cost
from biot_oc.solver.model import Evaluation, FullHessian
from biot_oc.solver.optimisers.optimiser import Optimiser

STEPS, CELLS = 3, 7
SIZES = np.array([0.25, 0.5, 1.0])


@st.composite
def laws(draw):
    """A law, and a source of random fields of the size at which it has its kinks."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    gamma, size = 10.0 ** draw(st.integers(-9, 9)), 10.0 ** draw(st.integers(-9, 3))
    lower, upper = size * np.sort(random.normal(size=(2, STEPS, 1, 1)), axis=0)
    upper[0] = lower[0] if draw(st.booleans()) else upper[0]
    share = draw(st.sampled_from([None, 0, 0.3, 1]))
    total = None if share is None else (lower + share * (upper - lower)).ravel()
    lower, upper = lower - draw(st.sampled_from([0, np.inf])), upper + draw(st.sampled_from([0, np.inf]))
    points, weights = np.polynomial.legendre.leggauss(5)
    nodes, basis = np.arange(CELLS)[:, None] + [0, 1], np.column_stack([1 - points, 1 + points]) / 2
    layout = ControlLayout(
        nodes, basis, np.tile(weights / 2 / CELLS, (CELLS, 1)), Halo(CELLS + 1), SIZES, lower, upper, total, True
    )
    law = Law(layout, Cost(gamma, draw(st.sampled_from([0, 0.5])) * gamma * size))
    return law, size, lambda: gamma * size * random.normal(size=(STEPS, CELLS + 1))


def values(law, control):
    return law.values(control, range(STEPS))


@given(laws())
def test_controls_are_feasible(case):
    law, size, field = case
    m = values(law, law.control(field()))
    assert (m >= law.layout.lower).all() and (m <= law.layout.upper).all()
    if law.layout.total is not None:
        assert (m * law.layout.weights).sum(axis=(1, 2)) == pytest.approx(law.layout.total, abs=1e-11 * size)


@given(laws())
def test_skipping_uncut_cells_changes_nothing(case):
    law, size, field = case
    plain, at, change = Law(replace(law.layout, linear=False), law.cost), field(), field()
    fast, slow = law.control(at), plain.control(at)
    assert fast.loads == pytest.approx(slow.loads, abs=1e-11 * size)
    assert (fast.norm, fast.cost) == pytest.approx((slow.norm, slow.cost), rel=1e-9)
    assert law.slope(fast)(change) == pytest.approx(plain.slope(fast)(change), abs=1e-11 * size)


@given(laws())
def test_the_law_is_monotone_and_no_steeper_than_one_over_gamma(case):
    law, size, field = case
    first, second = law.control(field()), law.control(field())
    square = SIZES @ ((values(law, first) - values(law, second)) ** 2 * law.layout.weights).sum(axis=(1, 2))
    assert law.dot(first.loads - second.loads, second.field - first.field) >= law.cost.gamma * (
        square - 1e-10 * size**2
    )


@given(laws())
def test_the_slope_is_the_derivative(case):
    law, size, field = case
    control, change = law.control(field()), field()
    # At a kink, such as a total at the end of its range, the law has two derivatives.
    sides = [(control.loads - law.control(control.field + h * change).loads) / h for h in (1e-7, -1e-7)]
    if np.abs(sides[0] - sides[1]).max() < 1e-5 * size:
        assert law.slope(control)(change) == pytest.approx(sides[0], abs=1e-4 * size)


@given(laws())
def test_the_gap_is_its_definition_and_zero_only_at_the_law(case):
    law, size, field = case
    control, best = law.control(field()), law.control(field())
    plain = control.cost - best.cost + law.dot(control.loads - best.loads, best.field)
    assert law.certify(control, best.field).gap == pytest.approx(plain, abs=1e-10 * law.cost.gamma * size**2)
    assert law.certify(control, control.field).error_bound == 0


class Toy:
    """R = R0 + H b with a dense H."""

    def __init__(self, start, matrix):
        self.start, self.matrix = start, matrix

    def hessian(self, loads):
        weights = np.sqrt(SIZES)[:, None]
        return (self.matrix @ (weights * loads).ravel()).reshape(loads.shape) / weights

    def evaluate(self, loads):
        misfit = np.vdot(SIZES[:, None] * loads, self.start + self.hessian(loads) / 2)
        return Evaluation(loads, self.start + self.hessian(loads), {"toy": misfit}, None, None)

    def refine(self, evaluation):
        return None


@given(laws(), st.integers(-2, 6), st.integers(2, 24))
def test_newton_converges_from_anywhere_in_any_units(case, decades, rank):
    law, _, field = case
    factor = np.random.default_rng(rank).normal(size=(rank, STEPS * (CELLS + 1))) * 0.6 ** np.arange(rank)[:, None]
    toy = Toy(10.0 ** max(decades - 1, 0) * field(), law.cost.gamma * 10.0**decades * factor.T @ factor)
    # A tracking problem's R0 lies in the range of H.
    toy.start = (np.linalg.pinv(factor) @ factor @ toy.start.ravel()).reshape(toy.start.shape) / np.sqrt(SIZES)[:, None]
    optimum = Optimiser(toy, toy.evaluate(law.zeros()), FullHessian(toy), ignore).solve(law, 1e-6, 100)
    assert optimum.failure == "" and optimum.certificate.error_bound <= 1e-6

import gc

import numpy as np
import psutil
import pytest
import yaml
from helpers import CASES, CONTROLS, SMALL, WELLS, cli, refusal, small, solved, summary_in, sweeps_for, write
from scipy.optimize import minimize

import biot_oc
from biot_oc.progress import ignore
from biot_oc.solver.reduced.model import ReducedModel
from biot_oc.solver.reduced.well_basis import well_basis


def control_of(solution):
    return np.array([solution.control_on(step) for step in range(solution.law.layout.steps)])


def distance(first, second):
    layout = first.law.layout
    return np.sqrt(layout.sizes @ ((control_of(first) - control_of(second)) ** 2 * layout.weights).sum(axis=(1, 2)))


@pytest.mark.parametrize("sections", [{}, {"elements": {"pair": "mini"}}, {"control": CONTROLS["wells"]}])
def test_the_adjoint_identity(sections):
    sweeps, random = sweeps_for(small(**sections)), np.random.default_rng(1)
    loads = random.normal(size=(4, sweeps.problem.control.layout.halo.owned))
    states = random.normal(size=(4, sweeps.problem.spaces.size))
    forward = np.vdot(sweeps.state(loads, with_data=False).means, sweeps.problem.misfit.hessian(states))
    backward = np.vdot(loads, sweeps.field_of(sweeps.adjoint(states, with_data=False)))
    assert forward == pytest.approx(backward, rel=1e-12)


LOADED = {
    "boundary": {
        "solid": [{"where": "bottom", "displacement": [0, "0.1 * t * x"]}, {"where": "top", "normal_load": "t"}],
        "fluid": [{"where": "left", "pressure": "t"}, {"where": "top", "leakage": {"conductance": 2, "pressure": 1}}],
    },
    "objective": {"displacement": {"boundary": "top", "target": ["free", "x * t"]}, "pressure": {"where": "x > 0.5"}},
    "elements": {"stabilise": True},
}


@pytest.mark.parametrize("sections", [{}, LOADED, {**LOADED, "control": CONTROLS["wells"]}])
def test_taylor_remainders_have_order_two(sections):
    assert biot_oc.check(small(**sections), gradient=True).gradient.rates == pytest.approx([2] * 4, abs=1e-6)


def test_the_taylor_test_catches_a_wrong_gradient(monkeypatch):
    from biot_oc.fem.model.objective import Misfit

    right = Misfit.gradient
    monkeypatch.setattr(Misfit, "gradient", lambda *args: 1.02 * right(*args))
    assert not biot_oc.check(small(), gradient=True).gradient.passed


def dense_optimum(config):
    """The control at every point from a general QP solver, using neither the adjoint nor the law."""
    sweeps = sweeps_for(config)
    layout, misfit, spec = sweeps.problem.control.layout, sweeps.problem.misfit, sweeps.problem.config.control
    steps, shape = layout.steps, (layout.steps, *layout.weights.shape)
    to_loads = np.zeros((*layout.weights.shape, layout.halo.size))
    for cell, nodes in enumerate(layout.cell_nodes):
        to_loads[cell][:, nodes] = layout.basis * layout.weights[cell][:, None]
    to_loads = np.kron(np.eye(steps), to_loads.reshape(-1, layout.halo.size))
    units = np.eye(steps * layout.halo.size).reshape(-1, steps, layout.halo.size)
    responses, free = np.array([sweeps.state(unit, with_data=False).means for unit in units]), sweeps.state(None).means
    hessian = (
        to_loads
        @ np.tensordot(
            responses, misfit.hessian(responses.reshape(-1, free.shape[1])).reshape(responses.shape), ((1, 2), (1, 2))
        )
        @ to_loads.T
    )
    linear = to_loads @ np.tensordot(responses, [misfit.gradient(free[k], k) for k in range(steps)])
    weights, lower, upper = (
        np.broadcast_to(values, shape).ravel() for values in (layout.weights, *layout.bounds(range(steps)))
    )
    # m = (positive − negative) / sqrt(weights) makes the L1 cost linear and the QP well scaled.
    split = np.hstack([np.diag(weights**-0.5), -np.diag(weights**-0.5)])
    matrix = split.T @ (hessian / spec.gamma) @ split + np.eye(2 * len(weights))
    vector = (linear @ split + spec.sparsity * np.tile(weights**0.5, 2)) / spec.gamma
    limits = np.maximum([np.r_[lower, -upper], np.r_[upper, -lower]], 0) * np.tile(weights**0.5, 2)
    sums = np.kron(np.eye(steps), layout.weights.ravel()) @ split
    totals = (
        []
        if layout.total is None
        else [{"type": "eq", "fun": lambda x: sums @ x - layout.total, "jac": lambda x: sums}]
    )
    found = minimize(
        lambda x: (x @ (matrix @ x / 2 + vector), matrix @ x + vector), limits[0], jac=True, method="SLSQP",
        bounds=limits.T, constraints=totals, options={"ftol": 1e-15, "maxiter": 1000},
    )  # fmt: skip
    return (split @ found.x).reshape(shape)


@pytest.mark.parametrize("kind", CONTROLS)
def test_every_kind_of_control_equals_a_dense_qp(kind):
    control = CONTROLS[kind] if "wells" in kind else {**CONTROLS[kind], "where": "y < 0.5 and x > 0.5 and x < 0.75"}
    config = small(control=control, time={"end": 1, "steps": 2 if "where" in control else 6})
    expected = dense_optimum(config)
    for method in ("auto", "newton"):
        solution = solved({**config, "solver": {"method": method, "tolerance": 1e-8}})
        assert solution.optimum.failure == ""
        assert control_of(solution) == pytest.approx(expected, abs=2e-5 * np.abs(expected).max())
        lower, upper = solution.law.layout.bounds(range(solution.law.layout.steps))
        assert (control_of(solution) >= lower).all() and (control_of(solution) <= upper).all()


@pytest.mark.parametrize("kind", ["bounded", "sparse-total", "wells-total"])
def test_newton_equals_algorithm_1_where_that_converges(kind):
    config = small(control={**CONTROLS[kind], "gamma": 2, "m_a": -0.04})
    newton, paper = (
        solved({**config, "solver": {"method": method, "tolerance": 1e-10}}) for method in ("newton", "fixed-point")
    )
    assert paper.optimum.failure == "" and paper.sweeps.solver.factorisations == 1
    assert distance(newton, paper) < 1e-9 * paper.optimum.control.norm


@pytest.mark.parametrize("kind", ["bounded", "sparse", "total", "wells-total"])
@pytest.mark.parametrize(("method", "budget"), [("newton", 1), ("newton", 3), ("fixed-point", 1), ("fixed-point", 50)])
def test_stopped_early_the_true_error_is_within_the_certificate(kind, method, budget):
    config = small(control={**CONTROLS[kind], "gamma": 1e-5})
    best, early = solved(config), solved({**config, "solver": {"method": method, "max_iterations": budget}})
    certificate = early.optimum.certificate
    assert early.optimum.failure and early.optimum.iterations <= min(budget, 12)
    assert 0 < distance(early, best) <= certificate.error_bound * early.optimum.control.norm
    assert 0 < early.optimum.objective - best.optimum.objective <= certificate.gap


def test_a_diverging_algorithm_1_says_why_and_keeps_its_best(tmp_path):
    path = write(tmp_path, small(solver={"method": "fixed-point"}))
    assert "diverges" in cli("run", path, "-o", tmp_path, "--no-figures", status=1).stderr
    summary = summary_in(tmp_path)
    assert not summary["converged"] and summary["error_bound"] > 1e-6
    assert summary["objective"]["total"] < summary["uncontrolled_objective"]


@pytest.mark.parametrize(("gamma", "iterations", "sweeps"), [(1, 2, 12), (1e-2, 4, 20), (1e-4, 6, 60), (1e-6, 16, 450)])
def test_budgets_over_gamma(gamma, iterations, sweeps):
    overrides = ["mesh.cells=[12, 12]", "time.steps=8", f"control.gamma={gamma}"]
    newton, auto = (
        biot_oc.solve(biot_oc.load_config(CASES / "tracking.yaml", [*overrides, f"solver.method={method}"])).summary
        for method in ("newton", "auto")
    )
    assert newton["converged"] and newton["iterations"] <= iterations and newton["sweeps"] <= sweeps
    assert auto["converged"] and auto["sweeps"] <= 10
    assert auto["objective"]["total"] == pytest.approx(newton["objective"]["total"], rel=1e-10)


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_with_few_wells_the_sweeps_do_not_depend_on_gamma(method):
    for gamma in (1, 1e-3, 1e-6):
        summary = biot_oc.solve(
            small(control={**CONTROLS["wells-total"], "gamma": gamma}, solver={"method": method})
        ).summary
        assert summary["converged"] and summary["sweeps"] == 4


def test_many_wells():
    wells = {f"w{i}": {"at": [(i % 6 + 0.5) / 6, (i // 6 + 0.5) / 7], "radius": 0.05} for i in range(36)}
    summary = biot_oc.solve(small(control={"gamma": 1e-2, "m_a": -0.05, "wells": wells, "total": 0.1})).summary
    assert summary["converged"] and summary["sweeps"] <= 12


def test_rates_meet_their_bounds_exactly_and_a_well_can_be_shut_in(tmp_path):
    (tmp_path / "open.csv").write_text("0,0.1\n0.3,0\n0.6,0.1\n")
    wells = {
        "a": {**WELLS["middle"], "m_a": "-open(t)", "m_b": "open(t)"},
        "b": {**WELLS["east"], "m_a": 0.07, "m_b": 0.07},
    }
    tables = {"open": {"file": tmp_path / "open.csv", "interpolation": "step"}}
    rates = biot_oc.solve(
        small(control={"gamma": 1e-6, "wells": wells}, tables=tables, time={"end": 1, "steps": 10})
    ).summary["wells"]
    assert rates["b"] == [0.07] * 10 and rates["a"][3:6] == [0, 0, 0] and max(map(abs, rates["a"])) == 0.1


def test_a_well_smaller_than_a_cell_acts_at_its_point():
    problem = sweeps_for(
        small(
            control={
                "gamma": 1,
                "wells": {"a": {"at": [0.31, 0.77], "radius": 1e-4}, "b": {"at": [0, 0], "radius": 0.6}},
            }
        )
    ).problem
    centres = problem.control.wells.means(problem.spaces.fluid.coordinates.T).T
    assert centres[0] == pytest.approx([0.31, 0.77], abs=1e-12)
    assert centres[1] == pytest.approx([0.8 / np.pi] * 2, rel=1e-3)  # a quarter disc's centroid


@pytest.mark.parametrize(
    ("control", "words"),
    [
        ({"m_a": -1, "m_b": 1, "total": "2 * t"}, ["step 3 (t = 0.5 to 0.75)", "-1 to 1", "misses it by 0.25"]),
        ({"wells": WELLS, "m_a": 0, "total": -0.5}, ["step 1", "0 to inf", "by 0.5"]),
        ({"wells": WELLS, "m_a": "0.2 * heaviside(t - 0.25)"}, ["for the well 'west'", "step 2", "by 0.0165"]),
        ({"m_a": "x * y", "m_b": 0.99}, ["by 0.01", "at (1, 1)"]),
    ],
)
def test_what_cannot_be_met_is_refused_with_when_and_how_much(control, words):
    message = refusal(small(control={"gamma": 1, **control}))
    assert all(word in message for word in words), message


def test_a_sweep_equals_separate_solves_with_one_factorisation():
    rows = biot_oc.sweep(small(), [1e-4, 1, 1e-2])
    assert [row["gamma"] for row in rows] == [1e-4, 1, 1e-2] and {row["factorisations"] for row in rows} == {1}
    for row in rows:
        alone = biot_oc.solve(small(control={**SMALL["control"], "gamma": row["gamma"]})).summary
        assert row["objective"] == pytest.approx(alone["objective"]["total"], rel=1e-10) and row["error_bound"] <= 1e-6


def test_nothing_of_the_size_steps_times_quadrature_points_is_kept():
    solution = solved(small(mesh={"shape": "box", "size": [1, 1, 1], "cells": [2, 2, 2]}, time={"end": 1, "steps": 40},
        material={"E": 1, "nu": 0.3, "kappa": 1}, boundary={"solid": [{"where": "bottom", "displacement": [0, 0, 0]}]},
        control=CONTROLS["varying"], objective={"pressure": {"target": "sin(x + t)"}}, output=None))  # fmt: skip
    seen, stack, largest = set(), [solution], 0
    while stack:
        item = stack.pop()
        if id(item) not in seen and (
            isinstance(item, dict | list | tuple | np.ndarray)
            or hasattr(item, "__self__")
            or type(item).__module__.startswith("biot_oc")
        ):
            seen.add(id(item))
            largest = max(largest, getattr(item, "size", 0) if isinstance(item, np.ndarray) else 0)
            stack += gc.get_referents(item)
    assert solution.states.ends.size <= largest < 40 * solution.law.layout.weights.size / 2


def test_twenty_solves_use_no_more_memory_than_two():
    config, used = (
        biot_oc.load_config(CASES / "tracking.yaml", ["mesh.cells=[16, 16]", "time.steps=4", "control.gamma=1e-3"]),
        [],
    )
    for _ in range(20):
        biot_oc.solve(config)
        used.append(psutil.Process().memory_info().rss)
    assert used[-1] - used[1] < 4e6  # one problem's matrices and factor take more than this


@pytest.mark.parametrize("gamma", [1, 1e-5])
@pytest.mark.parametrize(
    "control", [{"m_a": 0, "total": 0}, {"wells": {"a": WELLS["middle"]}, "total": 0}, {"sparsity": 1}]
)
def test_an_optimum_of_zero_is_met_exactly(control, gamma):
    summary = biot_oc.solve(small(control={"gamma": gamma, **control})).summary
    assert summary["converged"] and summary["error_bound"] == summary["control"]["l2_norm"] == 0


@pytest.mark.parametrize("gamma", [1e-8, 1e-11, 1e-16])
def test_the_bound_stays_true_where_round_off_blurs_the_law(gamma):
    summary = biot_oc.solve(
        small(control={"gamma": gamma, "sparsity": 1, "total": 0.3, "wells": {"a": WELLS["middle"]}})
    ).summary
    error = np.sqrt(np.mean((np.array(summary["wells"]["a"]) - 0.3) ** 2))
    assert 0 < error <= summary["error_bound"] * (summary["control"]["l2_norm"] or 0.3) * (1 + 1e-9)


def test_the_wells_basis_stays_exact_over_many_short_steps():
    mesh = {"shape": "rectangle", "origin": [0, -200], "size": [2000, 200], "cells": [40, 10]}
    sweeps = sweeps_for(
        yaml.safe_load((CASES / "aquifer.yaml").read_text()) | {"time": {"end": 3e7, "steps": 400}} | {"mesh": mesh}
    )
    loads = np.random.default_rng(0).uniform(size=(400, 3))
    basis, exact = well_basis(sweeps, 1000, ignore)
    assert exact and ReducedModel(sweeps, basis).hessian(loads) == pytest.approx(sweeps.hessian(loads), rel=1e-7)


def test_a_well_whose_nodes_are_all_drained_is_left_idle():
    mesh, boundary = (
        {**SMALL["mesh"], "cells": [1, 1]},
        {**SMALL["boundary"], "fluid": [{"where": "all", "pressure": 0}]},
    )
    summary = biot_oc.solve(
        small(mesh=mesh, boundary=boundary, control={"gamma": 1, "wells": {"a": WELLS["middle"]}})
    ).summary
    assert summary["converged"] and summary["wells"] == {"a": [0] * 4}

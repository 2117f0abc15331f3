"""Sweeps whose steps are solved in one block. They affect the speed and never the answer."""

import numpy as np
import pytest
from helpers import CASES, cli, on_one_and_two_ranks, small, summary_in, sweeps_for

import biot_oc
from biot_oc.solver.reduced import drafts
from biot_oc.solver.reduced.basis import ReducedBasis
from biot_oc.solver.reduced.model import ReducedModel
from biot_oc.solver.reduced.stand_ins import complete_basis

COARSE = ["mesh.cells=[20, 20]", "time.steps=16", "control.gamma=3e-6"]
LOADED = {
    "boundary": {
        "solid": [{"where": "bottom", "displacement": [0, "0.1 * t * x"]}, {"where": "top", "normal_load": "t"}],
        "fluid": [{"where": "left", "pressure": "t"}, {"where": "top", "leakage": {"conductance": 2, "pressure": 1}}],
    },
    "objective": {"displacement": {"boundary": "top", "target": ["free", "x * t"]}, "pressure": {"where": "x > 0.5"}},
    "elements": {"pair": "mini", "stabilise": True},
}


def tracking(*overrides):
    return biot_oc.solve(biot_oc.load_config(CASES / "tracking.yaml", [*COARSE, *overrides])).summary


def error(field, truth):
    return np.linalg.norm(field - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("sections", [{}, LOADED, {"time": {"end": 1, "steps": 1}}, {"time": {"end": 1, "steps": 70}}])
def test_on_a_complete_basis_each_draft_is_the_full_model(sections):
    sweeps = sweeps_for(small(**sections))
    basis = complete_basis(sweeps)
    draft = drafts.Drafts(sweeps, basis, ReducedModel(sweeps, basis))
    for loads in np.random.default_rng(0).standard_normal((2, sweeps.problem.grid.steps, 25)):
        assert error(draft(loads), sweeps.hessian(loads)) < 1e-11


@pytest.mark.parametrize("sections", [{}, LOADED])
def test_on_a_small_basis_each_draft_mends_the_last(sections):
    sweeps = sweeps_for(small(time={"end": 20, "steps": 20}, **sections))
    basis, (x, y) = ReducedBasis(sweeps), sweeps.problem.spaces.fluid.coordinates.T
    smooth = basis.extend(np.array([x**0, x, y, x * y, x * x, y * y]), 1e-8)
    basis.extend(sweeps.problem.system.fluid_content(smooth), 1e-8)
    model, loads = ReducedModel(sweeps, basis), np.random.default_rng(0).standard_normal((20, 25))
    draft, truth = drafts.Drafts(sweeps, basis, model), sweeps.hessian(loads)
    errors = [error(model.hessian(loads), truth), *(error(draft(loads), truth) for _ in range(4))]
    assert (np.divide(errors[:-1], errors[1:]) > 4).all()


@pytest.fixture(scope="module")
def by_full_sweeps():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("biot_oc.solver.reduced.stand_ins.can_draft", lambda _: False)
        return tracking()


@on_one_and_two_ranks
def test_only_the_last_pass_needs_full_sweeps(tmp_path, ranks, by_full_sweeps):
    overrides = (f"--set={each}" for each in COARSE)
    cli("run", CASES / "tracking.yaml", *overrides, "-o", tmp_path, "--no-figures", ranks=ranks)
    summary = summary_in(tmp_path)
    assert len(summary["history"]) == 1 < len(by_full_sweeps["history"])
    assert summary["sweeps"] == 2 + 2 * summary["iterations"] <= 10
    assert [iteration for iteration, _ in summary["newton_estimates"]] == list(range(1, summary["iterations"]))
    assert summary["objective"]["total"] == pytest.approx(by_full_sweeps["objective"]["total"], rel=1e-11)


@pytest.mark.parametrize("factor", [0, 1.001, np.nan])
def test_wrong_drafts_do_not_reach_the_answer(factor, monkeypatch, by_full_sweeps):
    right, calls = drafts.Drafts.__call__, []
    monkeypatch.setattr(drafts.Drafts, "__call__", lambda *args: calls.append(1) or factor * right(*args))
    summary = tracking()
    assert calls and summary["converged"] and len(summary["history"]) > 1
    assert summary["objective"]["total"] == pytest.approx(by_full_sweeps["objective"]["total"], rel=1e-11)


@pytest.mark.parametrize("budget", [1, 2])
def test_a_solve_that_is_cut_short_ends_on_full_sweeps(budget, by_full_sweeps):
    summary = tracking(f"solver.max_iterations={budget}")
    assert not summary["converged"] and summary["iterations"] == budget
    assert 0 < summary["objective"]["total"] - by_full_sweeps["objective"]["total"] <= summary["gap"]


@pytest.mark.parametrize("override", ["time.order=2", "time.growth=1.1", "control.gamma=1e-2"])
def test_where_drafts_do_not_apply_every_pass_is_certified(override):
    summary = tracking(override)
    assert summary["converged"] and len(summary["history"]) == summary["iterations"]

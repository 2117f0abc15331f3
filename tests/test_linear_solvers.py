import pytest
from helpers import CONTROLS, refusal, small, solved, state_only
from sites import layered_site
from test_optimisers import distance

import biot_oc
from biot_oc.solver import setup
from biot_oc.solver.linear import mumps, preconditioner


@pytest.mark.parametrize("sections", [{}, {"elements": {"pair": "mini"}}, {"control": CONTROLS["wells-total"]}])
def test_direct_and_iterative_solves_agree_within_the_certificate(sections):
    direct = solved(small(**sections, solver={"linear": "direct", "tolerance": 1e-11}))
    inexact = solved(small(**sections, solver={"linear": "iterative"}))
    assert inexact.optimum.failure == "" and inexact.sweeps.solver.factorisations == 0
    assert distance(direct, inexact) <= (inexact.optimum.certificate.error_bound + 1e-11) * inexact.optimum.control.norm


@pytest.mark.parametrize("largest_factored", [10**6, 0], ids=["factored", "multigrid"])
def test_iterations_hardly_grow_on_a_layered_site(monkeypatch, largest_factored):
    monkeypatch.setitem(preconditioner.LARGEST_FACTORED, 3, largest_factored)
    coarse, fine = (biot_oc.simulate(layered_site(cells, steps=1, linear="iterative")).summary for cells in (6, 12))
    assert fine["linear_iterations"] <= min(1.4 * coarse["linear_iterations"], 110)
    direct = biot_oc.simulate(layered_site(6, steps=1, linear="direct")).summary
    assert coarse["probes"]["town"]["u"] == pytest.approx(direct["probes"]["town"]["u"], rel=1e-7)
    assert "linear_iterations" not in direct


def test_a_distributed_control_in_3d_takes_few_sweeps():
    summary = biot_oc.solve(layered_site(6, steps=6, control="distributed")).summary
    assert summary["converged"] and summary["sweeps"] <= 20 and 0 < summary["control"]["at_upper"] < 1


@pytest.mark.parametrize(
    "solver",
    [
        {"linear": "iterative", "petsc_options": {"ksp_max_it": 2}},
        {"linear": "iterative", "petsc_options": {"ksp_type": "preonly"}},
        {"linear": "direct", "petsc_options": {"pc_type": "jacobi"}},
    ],
)
def test_a_failed_linear_solve_is_an_error(solver):
    with pytest.raises(biot_oc.SolveError):
        biot_oc.simulate(state_only(loads={"sink": 1}, solver=solver))
    assert biot_oc.simulate(state_only(loads={"sink": 1})).converged  # no option lingers


def test_petsc_options_are_used_or_pointed_out():
    nonsense = state_only(solver={"petsc_options": {"ksp_type": "nonsense"}})
    assert "solver.petsc_options" in refusal(nonsense, biot_oc.simulate)
    events, options = [], {"pc_type": "lu", "-mat_mumps_icntl_14": 50, "mat_mumps_incl_7": 1}
    biot_oc.simulate(state_only(solver={"petsc_options": options}), listener=events.append)
    assert [event.text for event in events if isinstance(event, biot_oc.Notice)] == [
        "config: solver.petsc_options.mat_mumps_incl_7: PETSc did not use this option"
    ]


def run_with(linear, **options):
    events, solver = [], {"linear": linear, "petsc_options": options}
    result = biot_oc.simulate(state_only(loads={"sink": 1}, solver=solver), listener=events.append)
    return result, " ".join(event.text for event in events if isinstance(event, biot_oc.Notice))


def test_a_users_tolerance_is_honoured():
    exact = run_with("direct")[0].states
    (loose, loose_notes), (tight, tight_notes) = (run_with("iterative", ksp_rtol=rtol) for rtol in (1e-5, "1e-13"))
    usual = run_with("iterative")[0]
    assert loose.summary["linear_iterations"] < usual.summary["linear_iterations"] < tight.summary["linear_iterations"]
    assert loose.states == pytest.approx(exact, abs=1e-4) and "ksp_rtol: this is looser" in loose_notes
    assert tight.states == pytest.approx(exact, abs=1e-12) and tight_notes == ""


@pytest.mark.parametrize(
    ("linear", "options", "note"),
    [
        ("iterative", {"ksp_rtol": 0.5}, "ksp_rtol: 0.0001 is used"),
        ("iterative", {"-ksp_rtol": 1e-30}, "ksp_rtol: 1e-14 is used"),
        ("iterative", {"ksp_atol": 1e3}, "ksp_atol: this is ignored"),
        ("direct", {"ksp_rtol": 0.5}, "ksp_rtol: this has no effect"),
    ],
)
def test_a_tolerance_that_is_overridden_gets_a_note(linear, options, note):
    result, notes = run_with(linear, **options)
    assert note in notes
    assert result.states == pytest.approx(run_with("direct")[0].states, abs=1e-3)


def test_mumps_codes_are_told_apart():
    config = state_only(
        mesh={"shape": "rectangle", "size": [1, 1], "cells": [32, 32]},
        solver={"petsc_options": {"mat_mumps_icntl_23": 1}},
    )
    with pytest.raises(biot_oc.SolveError, match=r"than mat_mumps_icntl_23 allows.*code -19"):
        biot_oc.simulate(config)
    assert "too little memory" in mumps.explain(-13) and "singular" in mumps.explain(-10)
    assert "does not know" in mumps.explain(-999) and "memory" not in mumps.explain(-999)


def test_an_inaccurate_plain_factor_gives_way_to_mumps(monkeypatch):
    from biot_oc.solver.linear import direct

    right = run_with("direct")[0].states
    monkeypatch.setattr(direct.DirectSolver, "_plain_ldlt_pays", lambda *_: True)
    monkeypatch.setattr(direct, "_PLAIN_LDLT", {"pc_type": "jacobi"})
    result, notes = run_with("direct")
    assert result.summary["factorisations"] == 2 and notes == ""
    assert result.states == pytest.approx(right, abs=1e-13)


def test_auto_factors_only_while_the_factor_fits(monkeypatch):
    report = biot_oc.check(state_only())
    assert report.linear_solver == "direct"
    monkeypatch.setattr(setup, "available", lambda comm: report.memory)
    assert biot_oc.simulate(state_only()).summary["linear_solver"] == "iterative"


def test_the_two_factorisations_agree(monkeypatch):
    from biot_oc.solver.linear.direct import DirectSolver

    config = small(solver={"tolerance": 1e-10})  # or the two optimisers' own errors would be compared
    mumps = biot_oc.solve(config).summary["objective"]
    monkeypatch.setattr(DirectSolver, "_plain_ldlt_pays", lambda *_: True)
    assert biot_oc.solve(config).summary["objective"] == pytest.approx(mumps, rel=1e-9)


@pytest.mark.parametrize("size", [1e-20, 1e20])
def test_the_iterative_solver_takes_loads_of_any_size(size):
    unit, scaled = (
        biot_oc.simulate(state_only(loads={"sink": sink}, solver={"linear": "iterative"})).states for sink in (1, size)
    )
    assert scaled / size == pytest.approx(unit, abs=1e-8)

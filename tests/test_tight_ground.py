"""The pressure-only stand-in, for ground in which no small basis captures the response."""

import numpy as np
import pytest
import yaml
from helpers import CASES, cli, summary_in, sweeps_for, write

import biot_oc
from biot_oc.solver import stand_ins
from biot_oc.solver.control.law import Law
from biot_oc.solver.control.pointwise import Cost
from biot_oc.solver.pressure import stand_in
from biot_oc.solver.pressure.inverse import Inverse
from biot_oc.solver.reduced.basis import ReducedBasis
from biot_oc.solver.reduced.stand_ins import complete_basis

LAYERS = {
    "stiff": {"where": "0.25 < y < 0.5", "material": {"E": 30, "kappa": 0.1}},
    "soft": {"where": "y > 0.75", "material": {"E": 0.1, "nu": 0.1, "s0": 0, "kappa": 1e-7}},
}


def tight(kappa=1e-3, gamma=1e-4, cells=16, control=(), **sections):
    config = yaml.safe_load((CASES / "tight.yaml").read_text())
    config["mesh"]["cells"], config["material"]["kappa"] = [cells, cells], kappa
    config["control"] |= {"gamma": gamma, **dict(control)}
    return {**config, "time": {"end": 1, "steps": 6}, **sections}


def stand_in_for(config, basis_of):
    sweeps = sweeps_for(config)
    law = Law(sweeps.problem.control.layout, Cost(1.0))
    loads = law.mass.times(np.random.default_rng(0).standard_normal(law.zeros().shape))
    return sweeps, stand_in.PressureStandIn(sweeps, basis_of(sweeps), law.mass, 1000, None), loads


@pytest.mark.parametrize("order", [1, 2])
def test_on_a_complete_basis_it_is_the_full_model(order, monkeypatch):
    monkeypatch.setattr("biot_oc.solver.pressure.model._NEGLIGIBLE", 0)
    config = tight(cells=4, regions=LAYERS, time={"end": 1, "steps": 4, "growth": 2, "order": order})
    sweeps, model, loads = stand_in_for(config, complete_basis)
    assert model(loads) == pytest.approx(sweeps.hessian(loads), rel=1e-7, abs=1e-12)


def test_its_inverse_undoes_it():
    _, model, loads = stand_in_for(tight(time={"end": 1, "steps": 4, "growth": 2}), ReducedBasis)
    field = model(loads)
    assert model(model.inverse(field)) == pytest.approx(field, rel=1e-8, abs=1e-12)


@pytest.mark.parametrize("gamma", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("kappa", [1, 1e-2, 1e-8])
def test_sweeps_over_kappa_and_gamma(kappa, gamma):
    summary = biot_oc.solve(tight(kappa, gamma)).summary
    assert summary["converged"] and summary["sweeps"] <= 16 and summary["linear_solves"] <= 400


KINDS = {
    "layers": tight(regions=LAYERS),
    "sparse, with a total": tight(control={"sparsity": 1e-4, "total": "0.2 * t"}),
    "no bounds, in a part": tight(control={"m_a": None, "m_b": None, "where": "x < 0.75"}),
    "degree 3": tight(cells=8, elements={"degree": 3}),
    "uneven": tight(time={"end": 1, "steps": 6, "growth": 2}),
    "second order": tight(gamma=1e-3, time={"end": 1, "steps": 4, "order": 2}),
    "pressure in a part": tight(gamma=1e-3, objective={"pressure": {"where": "x < 0.75", "target": "x * t"}}),
    "iterative": tight(cells=12, solver={"linear": "iterative"}),
}


@pytest.mark.parametrize("name", KINDS)
def test_every_kind_takes_few_sweeps(name, monkeypatch):
    monkeypatch.setattr(stand_ins, "LARGEST_COMPLETE", 0)
    summary = biot_oc.solve(KINDS[name]).summary
    assert summary["converged"] and summary["sweeps"] <= 24


@pytest.mark.parametrize("time", [{"steps": 1}, {"steps": 12}, {"steps": 8, "growth": 1.3}])
def test_a_total_costs_few_more_products(time, monkeypatch):
    product, calls = Inverse.__call__, []
    monkeypatch.setattr(Inverse, "__call__", lambda *args: calls.append(1) or product(*args))

    def products(**control):
        calls.clear()
        assert biot_oc.solve(tight(cells=16, control=control, time={"end": 1, **time})).summary["converged"]
        return len(calls)

    assert 0 < products(total=0.05) < 2 * products()


def test_a_total_on_a_coarse_mesh_takes_the_complete_basis(monkeypatch):
    monkeypatch.setattr(stand_in, "PressureStandIn", None)
    summary = biot_oc.solve(tight(cells=12, control={"total": 0.05})).summary
    assert summary["converged"] and summary["sweeps"] <= 8


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("control", [{"sparsity": 10}, {"m_a": 0, "m_b": 0}])
def test_doing_nothing_can_be_best(control):
    summary = biot_oc.solve(tight(gamma=1e-6, cells=12, control=control)).summary
    assert summary["converged"] and summary["objective"]["total"] == pytest.approx(summary["uncontrolled_objective"])


def in_units(stress, length):
    """One problem, with a unit of stress and one of length that make its numbers so many times larger."""
    config = tight(cells=12, material={"E": stress, "nu": 0.25, "s0": 0.1 / stress, "kappa": 1e-3 * length**2 / stress})
    config["mesh"]["size"] = [length, length]
    config["objective"] = {"pressure": {"weight": stress**-2, "target": f"{stress} * t * x / {length}"}}
    return config | {"output": {}}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("stress", "length"), [(1e7, 1), (1e10, 1e-2), (1e-6, 1e3)])
def test_units_change_neither_the_answer_nor_the_work(stress, length):
    plain, scaled = (biot_oc.solve(in_units(*units)).summary for units in ((1, 1), (stress, length)))
    assert scaled["objective"]["total"] == pytest.approx(length**2 * plain["objective"]["total"], rel=1e-9)
    assert scaled["converged"] and scaled["sweeps"] == plain["sweeps"]


@pytest.mark.two_ranks
def test_the_answer_is_that_of_the_full_model_on_one_and_two_ranks(tmp_path):
    config = tight(gamma=1e-3, regions=LAYERS, control={"total": "0.2 * t"})
    full = biot_oc.solve({**config, "solver": {"method": "newton"}}).summary
    cli("run", write(tmp_path, config), "-o", tmp_path, "--no-figures", ranks=2)
    for summary in (biot_oc.solve(config).summary, summary_in(tmp_path)):
        assert summary["objective"]["total"] == pytest.approx(full["objective"]["total"], rel=1e-10)
        assert 8 <= summary["sweeps"] <= 16 < full["sweeps"] / 5


def test_the_full_model_takes_over_when_passes_stop_paying(monkeypatch):
    monkeypatch.setattr(stand_ins, "LARGEST_COMPLETE", 0)
    monkeypatch.setattr(stand_in, "_PATIENCE", 1)
    monkeypatch.setattr(stand_in, "_PAYING_GAIN", 1e9)
    summary = biot_oc.solve(tight(gamma=1e-3, cells=12)).summary
    assert summary["converged"] and summary["sweeps"] > 30 and summary["factorisations"] == 2

"""One plan whose limits hold in several cases."""

import gc

import numpy as np
import pytest
import yaml
from fit_cases import COLUMN
from helpers import CASES, cli, refusal, small, summary_in
from test_layers import CLAY, SAND, site
from test_limits import planning
from test_references import assert_agrees

import biot_oc
from biot_oc.config.derived.scenarios import scenarios_of
from biot_oc.solver.linear.direct import DirectSolver

SCENARIOS = {"soft": {"E": 0.6}, "tight": {"E": 2, "k": 0.5}}


def doubtful(scenarios=SCENARIOS, config=None, **parameters):
    config = config or planning()
    config["material"] |= {"E": "E", "kappa": ["0.3 * k", "0.2 * k"]}
    return {**config, "parameters": {"E": 1, "k": 1, "n": 4, **parameters}, "scenarios": scenarios}


@pytest.mark.two_ranks
def test_the_reference_on_one_and_two_ranks(tmp_path):
    shown = cli("run", CASES / "scenarios.yaml", "-o", tmp_path, "--no-figures", ranks=2).stdout
    for summary in (biot_oc.solve(CASES / "scenarios.yaml").summary, summary_in(tmp_path)):
        assert_agrees(summary, "scenarios")
        assert summary["scenarios"]["yield_lost"] == pytest.approx(1199.759 - 1120.664, rel=1e-4)
        assert [limit["scenario"] for limit in summary["limits"].values()] == ["soft", "tight", None]
    assert "to hold in 2 scenarios as well costs 79.09" in shown


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_the_limits_hold_in_each_scenario_by_itself(tmp_path, solver):
    config = doubtful(config=planning({"yield": 1, "pressure": {"target": -0.1}}, gamma=0.1))
    summary = biot_oc.solve({**config, "solver": {"linear": solver}}, tmp_path, figures=False).summary
    assert summary["converged"] and summary["scenarios"]["cost"] > 0
    for name, values in {None: {}, **SCENARIOS}.items():
        alone = biot_oc.simulate(doubtful(None, **values), plan=tmp_path).summary["limits"]
        for limit, found in summary["limits"].items():
            assert alone[limit]["holds"]
            assert alone[limit]["binds"] or not (found["binds"] and found["scenario"] == name)


def test_a_simulation_shows_where_a_bold_plan_fails(tmp_path):
    biot_oc.solve(doubtful(None), tmp_path, figures=False)
    together = biot_oc.simulate(doubtful(), plan=tmp_path).summary["limits"]["ground"]
    soft = biot_oc.simulate(doubtful(None, E=0.6), plan=tmp_path).summary["limits"]["ground"]
    assert together["scenario"] == "soft" and together["excess"] == pytest.approx(soft["excess"]) and soft["excess"] > 0
    assert together["greatest"] < soft["greatest"]


def test_a_shadow_price_covers_all_scenarios():
    def best(volume):
        config = doubtful()
        config["limits"] = {**config["limits"], "licence": {"of": "volume", "max": volume}}
        return biot_oc.solve(config).summary

    assert best(0.02)["limits"]["licence"]["shadow_price"] == pytest.approx(1)


def test_a_table_gives_the_same_as_the_config(tmp_path):
    (tmp_path / "cases.csv").write_text("Drawn from a fit\nk;Scenario;E;remark\n1;soft;0,6;a guess\n0,5;tight;2;\n")
    config = biot_oc.load_config(doubtful(str(tmp_path / "cases.csv")))
    listed, written = (biot_oc.solve(each).summary for each in (config, doubtful()))
    assert listed["scenarios"] == written["scenarios"] and tmp_path / "cases.csv" in config.input_files()
    for each in (config, biot_oc.load_config(doubtful())):
        assert biot_oc.load_config(yaml.safe_load(each.resolved())).resolved() == each.resolved()


def test_only_one_scenario_is_factored_at_a_time(monkeypatch):
    most, build = [], DirectSolver.__init__

    def counting(self, *arguments):
        most.append(sum(type(each) is DirectSolver for each in gc.get_objects()))
        build(self, *arguments)

    gc.collect()
    monkeypatch.setattr(DirectSolver, "__init__", counting)
    biot_oc.solve(doubtful({str(E): {"E": E} for E in np.linspace(0.5, 2, 6).tolist()}))
    assert len(most) == 13 and max(most) - most[0] == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"scenarios": {"a": {"e_": 2}}}, "unknown parameter 'e_'"),
        ({"scenarios": {"a": {"n": 2}}}, "no formula uses this parameter"),
        ({"scenarios": {"a": {"E": -1}}}, "in the scenario 'a': config: material.E: must be greater than 0"),
        ({"scenarios": {"a": {"n": 8}}, "time": {"end": 1, "steps": "n"}}, "this changes time.steps"),
        ({"scenarios": {"a": {"n": 8}}, "mesh": {**small()["mesh"], "cells": ["n", 4]}}, "this changes mesh.cells"),
        ({"control": {**planning()["control"], "m_b": "k"}}, "this changes control.m_b"),
        ({"control": {"gamma": 1}}, "scenarios need a control by wells"),
    ],
)
def test_bad_scenarios_are_refused(change, cause):
    assert cause in refusal({**doubtful(), **change})


@pytest.mark.parametrize("scenario", [{"K_clay": 5e-5, "Ss_clay": 5e-3}, {"place": 1300}], ids=["tight", "moved"])
def test_a_layered_mesh_suits_each_scenario(scenario):
    clay = CLAY | {"conductivity": "K_clay", "specific_storage": "Ss_clay"}
    layers = {"clay": {"thickness": 28, "material": clay}, "sand": {"thickness": 45, "material": SAND}}
    limits = {"town": {"of": "subsidence", "boundary": "top", "max": 0}, "head": {"of": "p", "where": "sand", "min": 0}}
    well = {"at": ["place"], "screen": "sand", "radius": 0.25, "rate": 5}
    config = site([6000], layers, time={"end": 30, "steps": 6}, loads={"wells": {"w": well}}, limits=limits)
    own = {"K_clay": 0.01, "Ss_clay": 5e-4, "place": 100}
    together = biot_oc.simulate(config | {"parameters": own, "scenarios": {"other": scenario}}).summary["limits"]
    cases = [biot_oc.simulate(config | {"parameters": values}).summary["limits"] for values in (own, own | scenario)]
    for name, limit in together.items():
        assert limit["excess"] == pytest.approx(max(case[name]["excess"] for case in cases), rel=0.005)


def test_a_tables_units_are_checked_where_the_parameters_are_bare_numbers(tmp_path):
    config = COLUMN | {"scenarios": str(tmp_path / "cases.csv")}
    (tmp_path / "cases.csv").write_text("K (mm/h),E (MPa)\n0.001,5\n")
    (scenario,) = scenarios_of(biot_oc.load_config(config))
    assert scenario.config.parameters == pytest.approx({"K": 2.4e-5, "E": 5000})
    (tmp_path / "cases.csv").write_text("K (ft),E (MPa)\n1,5\n")
    assert "is a length" in refusal(config)

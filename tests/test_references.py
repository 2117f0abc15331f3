"""Agreement with answers from an independent solver (scikit-fem and SciPy) on the same discretisation."""

import csv
import json

import numpy as np
import pytest
from helpers import CASES, ROOT, cli, summary_in

import biot_oc


def assert_agrees(summary, name):
    reference = json.loads((CASES / f"{name}.json").read_text())
    assert summary["converged"] and summary["relative_gap" if "limits" in reference else "error_bound"] <= 1e-6
    assert summary["dofs"] == reference["dofs"]
    terms = {key: value for key, value in summary["objective"].items() if value}
    assert terms == pytest.approx({key: value for key, value in reference["objective"].items() if value}, rel=2e-4)
    if "uncontrolled_objective" in reference:
        assert summary["uncontrolled_objective"] == pytest.approx(reference["uncontrolled_objective"], rel=2e-4)
    for key, value in reference["control"].items():
        assert summary["control"][key] == (
            pytest.approx(value, abs=0.01) if key.startswith("at_") else pytest.approx(value, rel=2e-3)
        )
    kinds = [
        [[source["probes"][probe][key] for probe in reference["probes"]] for source in (summary, reference)]
        for key in ("pu" if "probes" in reference else "")
    ]
    kinds += [[list(source["wells"].values()) for source in (summary, reference)]] if "wells" in reference else []
    for limit, theirs in reference.get("limits", {}).items():
        ours = summary["limits"][limit]
        kinds.append([[source["least"], source["greatest"]] for source in (ours, theirs)])
        assert ours["shadow_price"] == pytest.approx(theirs["shadow_price"], rel=0.02, abs=0)
        assert ours["holds"] and ours["binds"] == (theirs["shadow_price"] > 0)
    for ours, theirs in kinds:
        assert np.abs(np.subtract(ours, theirs)).max() <= 2e-3 * np.abs(theirs).max()


@pytest.mark.parametrize("name", ["tracking", "sparse", "aquifer", "tight", "staged"])
def test_cases(name):
    summary = biot_oc.solve(CASES / f"{name}.yaml").summary
    assert_agrees(summary, name)
    assert summary["sweeps"] <= 12 and summary["factorisations"] == (6 if name == "staged" else 1)


@pytest.mark.parametrize("name", ["dewater", "yield", "limited"])
def test_wells_under_limits(name):
    summary = biot_oc.solve(CASES / f"{name}.yaml").summary
    assert_agrees(summary, name)
    assert summary["sweeps"] == 4 and summary["iterations"] <= 6


def test_a_distributed_control_under_limits():
    summary = biot_oc.solve(CASES / "capped.yaml").summary
    assert_agrees(summary, "capped")
    assert summary["sweeps"] == 5 and summary["iterations"] <= 20


@pytest.mark.two_ranks
@pytest.mark.parametrize("name", ["sparse", "aquifer", "staged", "yield", "limited", "capped"])
def test_cases_on_two_ranks(tmp_path, name):
    cli("run", CASES / f"{name}.yaml", "-o", tmp_path, "--no-figures", ranks=2)
    assert_agrees(summary_in(tmp_path), name)


def test_the_papers_errors():
    rows = biot_oc.convergence(biot_oc.load_config(ROOT / "configs/paper.yaml", ["convergence.levels=3-5"]))
    with (CASES / "paper.csv").open() as file:
        reference = {(row.pop("pair"), int(row.pop("level"))): row for row in csv.DictReader(file)}
    assert len(rows) == 6
    for row in rows:
        for key, value in reference[row["pair"], row["level"]].items():
            assert row[key] == pytest.approx(float(value), rel=0 if key == "dofs" else 0.01)


def test_terzaghi():
    probes = biot_oc.simulate(CASES / "terzaghi.yaml").summary["probes"]
    assert probes["base"]["p"] == pytest.approx(0.44584, abs=5e-6)
    assert probes["surface"]["u"][1] == pytest.approx(-1.036754, abs=5e-7)


def test_a_layered_site_against_an_axisymmetric_solver():
    summary, reference = (
        biot_oc.simulate(CASES / "layered.yaml").summary,
        json.loads((CASES / "layered.json").read_text()),
    )
    for kind, entries in reference.items():
        for name, values in entries.items():
            assert {key: summary[kind][name][key] for key in values} == pytest.approx(values, rel=0.02)
    assert summary["discretisation"]["refinements"] == 0

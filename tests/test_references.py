"""Agreement with answers from an independent solver (scikit-fem and SciPy) on the same discretisation."""

import csv
import json

import numpy as np
import pytest
from helpers import CASES, ROOT, cli, summary_in

import biot_oc


def assert_agrees(summary, name):
    reference = json.loads((CASES / f"{name}.json").read_text())
    assert summary["converged"] and summary["error_bound"] <= 1e-6
    assert summary["dofs"] == reference["dofs"]
    for key in {"objective", "uncontrolled_objective"} & reference.keys():
        assert summary[key] == pytest.approx(reference[key], rel=2e-4)
    for key, value in reference["control"].items():
        assert summary["control"][key] == (
            pytest.approx(value, abs=0.01) if key.startswith("at_") else pytest.approx(value, rel=2e-3)
        )
    kinds = [
        [[source["probes"][probe][key] for probe in reference["probes"]] for source in (summary, reference)]
        for key in "pu"
    ]
    kinds += [[list(source["wells"].values()) for source in (summary, reference)]] if "wells" in reference else []
    for ours, theirs in kinds:
        assert np.abs(np.subtract(ours, theirs)).max() <= 2e-3 * np.abs(theirs).max()


@pytest.mark.parametrize("name", ["tracking", "sparse", "aquifer", "tight", "staged"])
def test_cases(name):
    summary = biot_oc.solve(CASES / f"{name}.yaml").summary
    assert_agrees(summary, name)
    assert summary["sweeps"] <= 12 and summary["factorisations"] == (6 if name == "staged" else 1)


@pytest.mark.parametrize("name", ["sparse", "aquifer", "staged"])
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

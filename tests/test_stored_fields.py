"""`output.fields`: what a result leaves out, and what still works on it."""

import numpy as np
import pytest
from helpers import PUMPED_SITE, cli, on_one_and_two_ranks, small, write

import biot_oc
from biot_oc.results import store


def keeping(fields):
    return small(output=small()["output"] | {"fields": fields})


@on_one_and_two_ranks
@pytest.mark.parametrize(("fields", "absent"), [("vertices", "discrete/fluid/p"), ("none", "state/p")])
def test_the_rest_is_as_in_a_whole_result(tmp_path, ranks, fields, absent):
    biot_oc.solve(keeping("all"), tmp_path / "all", figures=False)
    cli("run", write(tmp_path, keeping(fields)), "-o", tmp_path / "less", "--no-figures", ranks=ranks)
    whole, less = (biot_oc.read_result(tmp_path / name) for name in ("all", "less"))
    for path in ("probes/u", "budget/rates", *["state/u", "state/stress", "control/m"] * (fields == "vertices")):
        assert less[path] == pytest.approx(whole[path], abs=1e-6)
    assert absent in whole and absent not in less and less.path.stat().st_size < whole.path.stat().st_size
    for read in (lambda: less[absent], lambda: less.control_at(0, np.zeros((1, 2)))):
        with pytest.raises(biot_oc.InputError, match=f"output.fields: {fields}"):
            read()


def test_plot_draws_what_is_there_and_says_what_is_not(tmp_path):
    config = PUMPED_SITE | {"mesh": PUMPED_SITE["mesh"] | {"accuracy": "off"}}
    biot_oc.simulate(config | {"output": config["output"] | {"fields": "vertices"}}, tmp_path)
    assert (tmp_path / "subsidence.png").exists() and (tmp_path / "solution.xdmf").exists()
    biot_oc.simulate(config | {"output": config["output"] | {"fields": "none"}}, tmp_path, figures=False)
    drawn = cli("plot", tmp_path)
    assert "probes.png" in drawn.stdout and "output.fields: none" in drawn.stderr
    assert "There are no maps" in (tmp_path / "report.html").read_text()
    assert not any((tmp_path / name).exists() for name in ("subsidence.png", "solution.xdmf"))


def test_a_very_large_result_names_the_key(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_VERY_LARGE", 1000)
    notes = {
        fields: biot_oc.solve(keeping(fields), tmp_path, figures=False).summary["notes"] for fields in ("all", "none")
    }
    assert "output.fields" in notes["all"][0] and notes["none"] == []

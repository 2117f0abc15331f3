"""A sweep over any key: its rows, its failures, and what an interruption leaves."""

import csv
import math

import numpy as np
import pytest
from helpers import cli, on_one_and_two_ranks, process, refusal, small, write
from test_safety import signal_at
from test_verify import PROBLEM

import biot_oc
from biot_oc.config.derived.swept import split_values
from biot_oc.output.figures.sweep import sweep_figure
from biot_oc.output.studies import read_sweep

KEY = "limits.pump.min"


def alone(config, *overrides):
    return biot_oc.solve(biot_oc.load_config(config, overrides)).summary


def test_the_slope_is_the_shadow_price_and_rows_equal_separate_solves():
    tight, loose = biot_oc.sweep(PROBLEM, vary=KEY, values=[np.float64(-1), "-1 - 1 / 100"])
    summary = alone(PROBLEM)
    assert (tight["value"], loose["value"], tight["status"], tight["feasible"]) == (-1, -1.01, "optimal", True)
    assert tight["objective"] == pytest.approx(summary["objective"]["total"]) and tight["relative_gap"] <= 1e-6
    assert tight["net_volume"] == pytest.approx(summary["control"]["net_volume"]) == tight["yield"]
    assert (tight["objective"] - loose["objective"]) / 0.01 == pytest.approx(tight["shadow_price.pump"], rel=1e-6)
    assert tight["shadow_price.pump"] > 0 and tight["shadow_price.licence"] == 0


@pytest.mark.parametrize("limits", [PROBLEM["limits"], {}])
def test_values_of_gamma_down_to_zero_share_one_factorisation(limits):
    config = {**PROBLEM, "limits": limits}
    rows = biot_oc.sweep(config, [0, 10, 1])
    for row in rows:
        assert row["objective"] == pytest.approx(alone(config, f"control.gamma={row['gamma']}")["objective"]["total"])
    assert [row["factorisations"] for row in rows] == [1] * 3 and math.isnan(rows[0]["error_bound"])


@pytest.mark.parametrize(("sink", "assemblies"), [(0, 1), ("g / 100", 2)])
def test_a_parameter_shares_the_problem_only_if_it_sets_nothing_but_gamma(sink, assemblies):
    config = {
        **PROBLEM,
        "parameters": {"g": 1},
        "control": {**PROBLEM["control"], "gamma": "g"},
        "loads": {"sink": sink},
    }
    events = []
    rows = biot_oc.sweep(config, vary="parameters.g", values=[2, 20], listener=events.append)
    assert sum(getattr(event, "task", "") == "assembling" for event in events) == assemblies
    for row in rows:
        assert row["objective"] == pytest.approx(alone(config, f"parameters.g={row['value']}")["objective"]["total"])


@on_one_and_two_ranks
def test_values_without_an_answer_are_rows_and_do_not_stop_the_others(tmp_path, ranks):
    config = {**PROBLEM, "control": {**PROBLEM["control"], "m_b": None}, "limits": {"pump": PROBLEM["limits"]["pump"]}}
    values = "{of: p, where: all, min: 1}, {of: rate, min: 0}, {of: rate, max: 2}"
    arguments = ["--vary", "limits.pump", "--values", values, "-o", tmp_path, "--no-figures"]
    finished = cli("sweep", write(tmp_path, config), *arguments, ranks=ranks, status=1)
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert list(rows[0])[:5] == ["gamma", "misfit", "control_l2_norm", "objective", "error_bound"]
    assert [(row["status"], row["feasible"]) for row in rows] == [
        ("infeasible", "false"),
        ("unbounded", ""),
        ("optimal", "true"),
    ]
    assert rows[0]["objective"] == "" and float(rows[2]["net_volume"]) == pytest.approx(2)
    assert "limits.pump = {of: rate, min: 0}: the objective is unbounded" in finished.stderr
    axes = sweep_figure(read_sweep(tmp_path / "sweep.csv")).axes[0]
    assert axes.get_legend_handles_labels()[1] == ["infeasible", "unbounded"]


@pytest.mark.parametrize(
    ("key", "values", "words"),
    [
        (KEY, [-1, "-1 +"], "--vary: limits.pump.min"),
        ("time.steps", [4, 5], "periods must end on steps"),
        ("time.steps", [4, 5], "(with 'time.steps = 5')"),
        ("control.gama", [1], "did you mean 'gamma'"),
        ("parameters.unused", [1, 2], "no formula uses this parameter"),
        ("objective", ["null"], "needs a control and an objective"),
        (KEY, [], "one or more values"),
    ],
)
def test_every_value_is_checked_before_any_solve(tmp_path, key, values, words):
    events = []

    def sweep(config):
        biot_oc.sweep(config, output=tmp_path / "out", vary=key, values=values, listener=events.append)

    assert words in refusal(PROBLEM, sweep)
    assert not (tmp_path / "out").exists() and "factoring" not in [getattr(event, "task", "") for event in events]


def test_a_distributed_control_still_needs_gamma():
    assert "greater than 0" in refusal(small(), lambda config: biot_oc.sweep(config, [1, 0]))


def test_commas_inside_brackets_and_quotes_do_not_separate():
    assert split_values(""" 1, max(2, t),[3, [4, 5]] , "a,b",,""") == ["1", "max(2, t)", "[3, [4, 5]]", '"a,b"']


@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_an_interrupted_sweep_keeps_its_finished_values(tmp_path, name, status):
    prelude = signal_at("biot_oc.output.studies:write_records", name, call=3)
    arguments = ["--vary", f"{KEY}=-2,-1,-3,-4", "-o", tmp_path, "--no-figures"]
    process("sweep", write(tmp_path, PROBLEM), *arguments, prelude=prelude, status=status)
    rows = read_sweep(tmp_path / "sweep.csv")
    assert [row["value"] for row in rows] == [-2, -1]
    volume, price = (axes.lines[0].get_xydata() for axes in sweep_figure(rows).axes)
    assert volume == pytest.approx(np.array([[-2, 2 * price[0, 1]], [-1, price[0, 1]]]))
    assert biot_oc.plot(tmp_path) == [tmp_path / "sweep.png"]

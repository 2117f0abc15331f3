"""`simulate` replays a plan, on any steps and however its file was saved."""

import json

import numpy as np
import pytest
from helpers import cli, refusal, small, state_only, summary_in, write

import biot_oc
from biot_oc.config.replay import planned_means, replaying

WELLS = {"=A1": {"where": "x < 0.5 and y < 0.25"}, "Église, 2": {"at": [0.8, 0.4], "radius": 0.1}}
LIMITS = {"sag": {"of": "subsidence", "boundary": "top", "max": 0.05}, "all": {"of": "volume", "max": 0.2}}
PROBLEM = small(
    time={"end": 1, "steps": 6},
    control={"m_a": 0, "m_b": 0.5, "periods": 3, "wells": WELLS},
    objective={"yield": 1},
    limits=LIMITS,
)
ONE_WELL = small(time={"end": 1, "steps": 3}, control={"wells": {"a": WELLS["=A1"]}})
HEADER = "t_start,t_end,well,rate\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return biot_oc.solve(PROBLEM, tmp_path_factory.mktemp("run"), figures=False)


def notes(config, **arguments):
    events = []
    biot_oc.simulate(config, listener=events.append, **arguments)
    return [event.text for event in events if isinstance(event, biot_oc.Notice)]


def test_a_replayed_plan_equals_its_run_and_its_stored_config_does_too(run, tmp_path):
    replay = biot_oc.simulate(PROBLEM, tmp_path, plan=run.directory, figures=False)
    assert replay.summary["given_wells"] == run.summary["wells"]
    assert replay.states == pytest.approx(run.states, abs=1e-12) and np.abs(run.states).max() > 0.01
    for name in LIMITS:
        assert replay.summary["limits"][name]["greatest"] == pytest.approx(run.summary["limits"][name]["greatest"])
    assert biot_oc.simulate(biot_oc.read_result(tmp_path).config).states == pytest.approx(run.states, abs=1e-12)


@pytest.mark.two_ranks
def test_two_ranks_replay_it_too(run, tmp_path):
    plan = run.directory / "wells.csv"
    finished = cli("simulate", write(tmp_path, PROBLEM), "--plan", plan, "-o", tmp_path, "--no-figures", ranks=2)
    assert summary_in(tmp_path)["probes"]["inside"]["p"] == pytest.approx(run.summary["probes"]["inside"]["p"])
    assert "idle" not in finished.stderr


@pytest.mark.parametrize("time", [{"steps": 1}, {"steps": 7, "growth": 1.3, "order": 2}])
def test_other_steps_conserve_the_volume(run, time):
    replay = biot_oc.simulate({**PROBLEM, "time": {"end": 1, **time}}, plan=run.directory)
    for name, rates in run.summary["wells"].items():
        assert np.diff(replay.time) @ replay.summary["given_wells"][name] == pytest.approx(sum(rates) / 6, rel=1e-13)


def test_bounds_are_not_enforced_and_a_neighbours_plan_stays(tmp_path):
    (tmp_path / "ours.csv").write_text(HEADER + "-1,0.5,a,4\n0.5,9,a,-2\n")
    (tmp_path / "theirs.csv").write_text(HEADER + "0,1,farm,3\n")
    loads = {"wells": {"farm": WELLS["Église, 2"]}, "plan": tmp_path / "theirs.csv"}
    config = {**ONE_WELL, "control": {**ONE_WELL["control"], "m_a": 0, "m_b": 1}, "loads": loads}
    stored = json.loads(replaying(biot_oc.load_config(config), tmp_path / "ours.csv").resolved())
    for result in (biot_oc.simulate(config, plan=tmp_path / "ours.csv"), biot_oc.simulate(stored)):
        assert result.summary["given_wells"] == {"a": pytest.approx([4, 1, -2]), "farm": [3, 3, 3]}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Plan of May\n\nWell;Rate (m³/s);T_END;t start;note\nA;2,5;1;0,33333;x\na;1,5;0,333333;0;\n;;;;\n", "cp1252"),
        ("t_start\tt_end\twell\trate\r\n0\t3.33333E-01\t'a\t1.5\r\n3.33333E-01\t0.9999999999999\ta\t2.5\r\n", "utf-16"),
        (f'{HEADER}"0","0,33333","a","1,5"\n# the rest\n{HEADER}"0,33333","1","a","2,5"', "utf-8-sig"),
        ('t_start,t_end,well,rate,note\ns,s,-,m3/s\n0,0.33333,a,1.5,"two\nlines"\n0.33333,1,a,2.5,5" pipe\n', "ascii"),
        ("well  t_start  t_end  rate\na  0  0.33333  1.5\na  0.33333  1  2.5\n", "ascii"),
    ],
)
def test_a_plan_as_people_save_it(tmp_path, text, encoding):
    (tmp_path / "plan.csv").write_bytes(text.encode(encoding))
    assert planned_means(replaying(biot_oc.load_config(ONE_WELL), tmp_path / "plan.csv"), "a").tolist() == [
        1.5,
        2.5,
        2.5,
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + "0,1,a,1\n0,1,b,1\n", "plan.csv:3: well: unknown well 'b'"),
        (HEADER + "0,0.4,a,1\n0.5,1,a,1\n", "plan.csv:3: t_start: a gap: 'a' has no rate from t = 0.4 to 0.5"),
        (HEADER + "0.01,1,a,1\n", "plan.csv:2: t_start: a gap: 'a' has no rate from t = 0 to 0.01"),
        (
            HEADER + "0.5,1,a,1\n0,0.6,a,1\n",
            "plan.csv:2: t_start: an overlap: 'a' has another rate from t = 0.5 to 0.6",
        ),
        (HEADER + "0,1,a,1\n0,1,a,1\n", "plan.csv:3: t_start: an overlap"),
        (HEADER + "0,0.99,a,1\n", "plan.csv:2: t_end: the plan for 'a' stops at t = 0.99, short of the end at 1"),
        (HEADER + "1,0,a,1\n", "plan.csv:2: t_end: 0 is not after t_start"),
        (HEADER + "0,1,a\n", "plan.csv:2: rate: the cell is empty"),
        (HEADER + "0,1,a,1,5\n", "plan.csv:2: more cells than columns"),
        (HEADER + "0,1,a,nan\n", "plan.csv:2: rate: 'nan' is not a number"),
        (HEADER, "plan.csv:1: the plan has no rows"),
        ("t_start,t_end,well,q\n0,1,a,1\n", "plan.csv:1: there is no column rate"),
        ("", "plan.csv: no row names the columns"),
    ],
)
def test_a_bad_plan_is_refused_by_line(tmp_path, text, words):
    (tmp_path / "plan.csv").write_text(text)
    assert words in refusal(ONE_WELL, lambda config: biot_oc.simulate(config, plan=tmp_path / "plan.csv"))


def test_a_plan_must_suit_the_control(tmp_path):
    (tmp_path / "wells.csv").write_text(HEADER + "0,1,'=A1,1\n")
    for config, words in (
        (PROBLEM, "wells.csv: the well 'Église, 2' has no rows"),
        (small(), "this control is distributed"),
        (state_only(), "there is no control"),
        (state_only(loads={"plan": tmp_path}), "loads.plan: this gives the rates of the loads.wells"),
    ):
        assert words in refusal(config, lambda config: biot_oc.simulate(config, plan=tmp_path))


def test_no_output_replaces_the_plan(tmp_path):
    biot_oc.simulate(ONE_WELL, tmp_path / "out", figures=False)
    plan = tmp_path / "out/wells.csv"
    plan.write_text(HEADER + "0,1,a,1\n")
    (tmp_path / "link.csv").symlink_to(plan)
    for path in (plan, plan.parent, tmp_path / "link.csv"):
        with pytest.raises(biot_oc.InputError, match="would replace this input"):
            biot_oc.simulate(ONE_WELL, plan.parent, plan=path)
    assert plan.read_text() == HEADER + "0,1,a,1\n"


def test_idle_wells_get_a_note(run):
    (note,) = notes(PROBLEM)
    assert "all 2 controlled wells are idle" in note and "--plan" in note
    assert notes(PROBLEM, plan=run.directory) == notes(small()) == []
    named = {**PROBLEM, "limits": {"one": {"of": "rate", "wells": "=A1", "max": 1}}}
    assert biot_oc.simulate(named).summary["given_wells"] == dict.fromkeys(WELLS, [0] * 6)
    assert "given_wells" not in biot_oc.simulate(ONE_WELL).summary


@pytest.mark.parametrize("loads", [None, {"wells": {"farm": {**WELLS["=A1"], "rate": 1}}}])
def test_the_stored_simulation_of_an_idle_distributed_control_runs_again(tmp_path, loads):
    biot_oc.simulate(small(limits=LIMITS, loads=loads), tmp_path, figures=False)
    again = biot_oc.simulate(biot_oc.read_result(tmp_path).config).summary
    assert again["limits"]["all"]["greatest"] == 0
    assert again["limits"] == summary_in(tmp_path)["limits"]
    assert "must not be empty" in refusal({**PROBLEM, "limits": {"all": {**LIMITS["all"], "wells": []}}})

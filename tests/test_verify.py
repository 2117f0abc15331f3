"""`--verify` measures the discretisation's error, and never costs the result."""

import weakref

import pytest
from helpers import cli, process, refusal, small, state_only, summary_in, write
from test_safety import signal_at

import biot_oc
from biot_oc import memory
from biot_oc.config.derived.finer import finer
from biot_oc.solver import setup
from biot_oc.studies import verify

PROBLEM = small(
    control={"m_a": 0, "m_b": 5, "periods": 2, "wells": {"a": {"where": "x < 0.25 and y < 0.25"}}},
    objective={"yield": 1},
    limits={"pump": {"of": "p", "where": "all", "min": -1}, "licence": {"of": "volume", "per": 0.5, "max": 9}},
)


def verified(config, action=biot_oc.solve, **arguments):
    events = []
    result = action(config, verify=True, listener=events.append, **arguments)
    return result, "\n".join(event.text for event in events if isinstance(event, biot_oc.Notice))


@pytest.mark.two_ranks
def test_it_equals_a_replay_on_the_finer_config_on_one_rank_and_two(tmp_path):
    result, notes = verified(PROBLEM, output=tmp_path / "one", figures=False)
    found = result.summary["verification"]
    assert summary_in(result.directory) == biot_oc.read_result(result.directory).summary == result.summary
    replay = biot_oc.simulate(biot_oc.load_config(PROBLEM, ["mesh.refine=1", "time.steps=8"]), plan=result.directory)
    assert (found["mesh_refined"], found["steps"], found["dofs"]) == (True, 8, replay.summary["dofs"])
    moved = replay.probes["inside"]["p"][::2] - result.probes["inside"]["p"]
    assert found["probes"]["inside"]["p"]["largest_change"] == pytest.approx(abs(moved).max())
    assert found["probes"]["inside"]["p"]["final_change"] == pytest.approx(moved[-1])
    assert found["probes"]["corner"]["p"]["relative_change"] is None
    pump, licence = found["limits"].values()
    assert pump["least"] == pytest.approx(replay.summary["limits"]["pump"]["least"]) and not pump["holds"]
    assert pump["excess"] == pytest.approx(-1 - pump["least"]) == -pump["change"]["least"]
    assert licence["holds"] and licence["change"]["greatest"] == pytest.approx(0, abs=1e-14)
    assert "'pump' held, but" in notes and "licence" not in notes

    finished = cli("run", write(tmp_path, PROBLEM), "--verify", "-o", tmp_path / "two", "--no-figures", ranks=2)
    assert summary_in(tmp_path / "two")["verification"]["limits"]["pump"]["excess"] == pytest.approx(pump["excess"])
    assert f"EXCEEDED by {pump['excess']:.4g}" in finished.stdout


def test_the_change_shrinks_with_refinement():
    config, changes = biot_oc.load_config(state_only(loads={"sink": "t"}, output={"probes": {"a": [0.5, 0.5]}})), []
    for _ in range(3):
        changes.append(biot_oc.simulate(config, verify=True).summary["verification"]["probes"]["a"]["p"])
        config = finer(config)
    first, second, third = (change["largest_change"] for change in changes)
    assert first / second == pytest.approx(2, abs=0.4) and second / third == pytest.approx(2, abs=0.4)


def test_finer_steps_keep_every_end_of_graded_stages():
    config = biot_oc.load_config(
        small(time={"steps": [{"until": 1, "steps": 3, "growth": 2}, {"until": 5, "steps": 2}]})
    )
    assert finer(config).time.nodes()[::2] == pytest.approx(config.time.nodes(), rel=1e-14)


def test_the_first_factorisation_is_gone_before_the_second(monkeypatch):
    made, alive = [], []

    class Watched(setup.DirectSolver):
        def __init__(self, *args):
            alive.append(sum(solver() is not None for solver in made))
            made.append(weakref.ref(self))
            super().__init__(*args)

    monkeypatch.setattr(setup, "DirectSolver", Watched)
    biot_oc.solve(PROBLEM, verify=True)
    assert alive == [0, 0]


@pytest.mark.parametrize(
    ("linear", "share", "outcome"),
    [
        ("auto", 1.001, (True, "iterative")),
        ("direct", 1.001, (True, "iterative")),
        ("direct", 0.9999, (False, "direct")),
    ],
)
def test_short_of_memory_it_falls_back_and_says_so(monkeypatch, linear, share, outcome):
    config = biot_oc.load_config(state_only(loads={"sink": 1}, solver={"linear": linear}, output=PROBLEM["output"]))
    free = share * memory.footprint(finer(config), "triangle", 128).without_factor
    first_run = verify.run

    def run_and_fill_memory(*args):
        result = first_run(*args)
        for module in ("biot_oc.solver.setup", "biot_oc.fem.mesh.domain"):
            monkeypatch.setattr(f"{module}.available", lambda comm: free)
        return result

    monkeypatch.setattr(verify, "run", run_and_fill_memory)
    result, notes = verified(config, biot_oc.simulate)
    found = result.summary["verification"]
    assert (found["mesh_refined"], found["linear_solver"]) == outcome and "does not fit in memory" in notes


@pytest.mark.parametrize("error", [biot_oc.SolveError("no luck"), MemoryError(), KeyboardInterrupt()])
def test_a_failure_still_returns_the_result(monkeypatch, error):
    def fail(*args):
        raise error

    monkeypatch.setattr(verify, "solve_problem", fail)
    result = biot_oc.solve(PROBLEM, verify=True)
    assert result.converged and result.summary["verification"]["failure"]


@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_signal_leaves_the_result(tmp_path, name, status):
    prelude = signal_at("biot_oc.studies.verify:compare", name)
    process("run", write(tmp_path, PROBLEM), "--verify", "-o", tmp_path, "--no-figures", prelude=prelude, status=status)
    summary = biot_oc.read_result(tmp_path).summary
    assert summary == summary_in(tmp_path) and summary["converged"] and "verification" not in summary


def test_what_cannot_be_verified_is_refused_before_solving():
    events = []
    for action, config, words in (
        (biot_oc.solve, small(), "this control is distributed"),
        (biot_oc.simulate, state_only(), "there are none"),
    ):
        assert words in refusal(
            config, lambda config, action=action: action(config, verify=True, listener=events.append)
        )
    assert events == []


def test_an_excess_in_a_scenario_is_named_as_such(tmp_path):
    config = PROBLEM | {"parameters": {"k": 0.3}, "scenarios": {"tight": {"k": 0.1}}}
    config["material"] = config["material"] | {"kappa": "k"}
    shown = cli("run", write(tmp_path, config), "--verify", "-o", tmp_path, "--no-figures").stdout
    assert summary_in(tmp_path)["verification"]["limits"]["pump"]["scenario"] == "tight"
    assert "in the scenario 'tight'" in shown

"""The search for parameters, their uncertainty, and its notes."""

import csv
import signal

import numpy as np
import pytest
import yaml
from fit_cases import ERRORS, TRUTH, case, exact, noisy, notes_of, stored
from helpers import cli, refusal, write
from scipy.special import exp1

import biot_oc
from biot_oc.config.sections.limits import Measure
from biot_oc.config.time_grid import TimeGrid
from biot_oc.solver.fitting.between_steps import BetweenSteps, restarts
from biot_oc.solver.fitting.trials import Trial, Trials


@pytest.mark.parametrize("errors", [ERRORS, {}, {"drawdown": 0.02}])
def test_conductivity_and_stiffness_are_recovered_from_a_poor_guess(tmp_path, errors):
    result = biot_oc.fit(case(tmp_path, errors=errors))
    assert result.converged and result.summary["notes"] == []
    for name, entry in result.summary["parameters"].items():
        assert abs(entry["value"] - TRUTH[name]) < 3 * entry["standard_error"] < 0.05 * TRUTH[name]
    for of, entry in result.summary["series"].items():
        assert entry["error"] == pytest.approx(ERRORS[of], rel=0.5)


def test_the_intervals_cover_the_truth_95_times_in_100(tmp_path, monkeypatch):
    """The model is replaced by a spline through its own values, so that hundreds of fits are quick."""
    from scipy.interpolate import RBFInterpolator

    from biot_oc.config.series import read_series
    from biot_oc.fem import MPI
    from biot_oc.fem.mesh.domain import build_domain
    from biot_oc.progress import ignore
    from biot_oc.solver.fitting.search import Search
    from biot_oc.solver.fitting.weights import Weights

    config = biot_oc.load_config(case(tmp_path, errors={}, parameters=TRUTH))
    series, domain = read_series(config, 2), build_domain(config, MPI.COMM_WORLD, ignore)
    search = Search(config, series, domain, ignore, lambda: None)
    points = search.scales.guess + 0.03 * (np.indices((3, 3)).reshape(2, -1).T - 1)
    model = RBFInterpolator(points, [search.trials.require(point).modelled for point in points], kernel="quintic")
    monkeypatch.setattr(Trials, "_simulate", lambda _, point: Trial(point.copy(), model(point[None])[0], None, ()))
    monkeypatch.setattr(Search, "_start", lambda self: self.trials.require(self.scales.guess))
    covered, truth = [], list(TRUTH.values())
    for seed in range(300):
        for each, values in zip(series, noisy(seed).values(), strict=True):
            each.values[:] = values
        search.weights = Weights(series)
        low, high = search.uncertainty(search.run()).intervals()
        covered.append((low < truth) & (truth < high))
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.035)


@pytest.mark.two_ranks
def test_the_command_its_files_and_two_ranks(tmp_path):
    path = write(tmp_path, case(tmp_path))
    finished = cli("fit", path, "--no-figures", cwd=tmp_path, ranks=2)
    folder, alone = tmp_path / "results/case-fit", biot_oc.fit(path)
    summary = stored(folder)
    assert finished.stdout.count("95 % interval") == 1
    for name, entry in alone.summary["parameters"].items():
        for key in ("value", "standard_error"):
            assert summary["parameters"][name][key] == pytest.approx(entry[key], rel=1e-6)
    rows = list(csv.DictReader((folder / "residuals.csv").read_text().splitlines()))
    assert len(rows) == 24 and rows[0]["date"] == "2024-03-02"
    assert np.sqrt(np.mean([float(row["residual"]) ** 2 for row in rows])) == pytest.approx(summary["rmse"])
    assert (folder / "scenarios.csv").read_text().startswith("scenario,K,E\n")
    draws = np.loadtxt(folder / "scenarios.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    assert draws == pytest.approx(np.array([list(each.values()) for each in alone.scenarios.values()]), rel=1e-6)
    errors = [entry["standard_error"] for entry in summary["parameters"].values()]
    assert draws.std(axis=0) == pytest.approx(errors, rel=0.25)
    assert np.corrcoef(draws.T)[0, 1] == pytest.approx(summary["correlation"]["K"]["E"], abs=0.25)
    assert biot_oc.plot(folder)[0].read_bytes().startswith(b"\x89PNG")
    fitted = biot_oc.load_config(path, ["parameters.E=7"], parameters=folder / "parameters.yaml")
    assert fitted.parameters == {"K": summary["parameters"]["K"]["value"], "E": 7}
    assert "would replace this input" in refusal(
        biot_oc.load_config(path, parameters=folder / "parameters.yaml"), lambda config: biot_oc.fit(config, folder)
    )


def test_a_bore_is_interpolated_across_a_jump_in_its_rate():
    grid = TimeGrid.in_stages([(1, 25, 1.3), (2, 25, 1.3)])
    rates = np.repeat([1.0, 0.0], 25)

    def theis(times):
        since = [np.maximum(times - start, 1e-300) for start in (0, 1)]
        return exp1(1e-7 / since[0]) - exp1(1e-7 / since[1])

    times, loss = np.array([0, 1e-4, 0.01, 0.9, 1, 1.0001, 1.02, 1.9]), 3 * np.append(0, rates)
    between = BetweenSteps(grid, restarts(rates[:, None]), Measure(of="drawdown", wells=["pump"]), times)
    expected = theis(times) + 3 * ((times > 0) & (times <= 1))
    assert between(theis(grid.times) + loss, loss) == pytest.approx(expected, abs=5e-3)
    assert between.unresolved == 2
    flows = BetweenSteps(grid, np.array([0]), Measure(of="outflow", boundary="top"), np.array([0.9, 1, 1.0001]))
    assert flows(np.arange(51.0), np.zeros(51)).tolist() == [25, 25, 26]


def test_a_layered_mesh_is_made_again_for_the_fitted_values(tmp_path):
    site = {
        "parameters": {"K": 1e-6},
        "mesh": {"shape": "layers", "size": [1], "resolution": 0.25, "layers": {"clay": {"thickness": 10}}, "top": 10},
        "material": {"E": 4000, "nu": 0.3, "conductivity": "K"},
    }
    config = case(tmp_path, ranges={"K": [1e-6, 1]}, **site)
    result = biot_oc.fit(config)
    first, last = (biot_oc.check(config | {"parameters": values}).cells for values in ({"K": 1e-6}, result.parameters))
    assert first != last == result.summary["cells"]
    assert result.parameters["K"] == pytest.approx(TRUTH["K"], rel=0.03)


def test_parameters_that_cannot_be_told_apart_are_noted_and_their_scenarios_still_fit(tmp_path):
    material = {"E": 4000, "nu": 0.3, "conductivity": "a * b"}
    ranges = {"a": [0.01, 10], "b": [0.01, 10]}
    result = biot_oc.fit(case(tmp_path, ranges=ranges, parameters={"a": 1, "b": 0.1}, material=material))
    assert result.converged and "cannot tell a and b apart" in notes_of(result)
    assert result.summary["parameters"]["a"]["standard_error"] is None
    a, b = np.array([list(each.values()) for each in result.scenarios.values()]).T
    assert a * b == pytest.approx(TRUTH["K"], rel=0.03) and a.max() > 20 * a.min() >= 0.2


def test_a_parameter_on_its_range_and_runs_in_the_residuals_are_noted(tmp_path):
    result = biot_oc.fit(case(tmp_path, ranges={"E": [5000, 1e6]}, parameters={"K": 0.02, "E": 1e4}))
    assert result.converged and result.summary["parameters"]["E"]["at_bound"] == "lower"
    assert min(each["E"] for each in result.scenarios.values()) >= 5000
    for note in ("E ends on the lower end of its range, 5000", "strongly correlated in time", "times its `error`"):
        assert note in notes_of(result)


def test_readings_of_the_wrong_sign_are_noted(tmp_path):
    readings = noisy() | {"subsidence": -exact()["subsidence"]}
    config = case(tmp_path, readings, {"K": [0.01, 0.04]}, {"drawdown": 1e-3, "subsidence": 1e-3}, parameters=TRUTH)
    assert "series 'subsidence': the model explains little of these readings; they have the opp" in notes_of(
        biot_oc.fit(config)
    )


def test_too_few_readings_and_a_parameter_without_effect_are_noted(tmp_path):
    two = {"drawdown": exact()["drawdown"][:2]}
    result = biot_oc.fit(case(tmp_path, two, errors={}, parameters=TRUTH))
    assert "only as many readings as parameters" in notes_of(result)
    assert result.summary["parameters"]["K"]["standard_error"] is None and not result.scenarios
    material = {"E": "min(E, 4000)", "nu": 0.3, "conductivity": "K"}
    config = case(
        tmp_path, ranges={"K": [0.01, 1], "E": [1e4, 1e6]}, parameters={"K": 0.02, "E": 1e5}, material=material
    )
    result = biot_oc.fit(config)
    assert result.converged and "the readings do not depend on E" in notes_of(result)


def test_strongly_correlated_parameters_and_unresolved_readings_are_noted(tmp_path):
    material = {"E": "4000 * a^0.1", "nu": 0.3, "conductivity": "a * b"}
    ranges, guess = {"a": [0.1, 10], "b": [0.001, 1]}, {"a": 1, "b": 0.02}
    result = biot_oc.fit(
        case(tmp_path, ranges=ranges, parameters=guess, material=material, time={"end": 12, "steps": 8})
    )
    assert "can hardly tell a and b apart" in notes_of(result) and result.summary["correlation"]["a"]["b"] < -0.98
    assert "it has 1 reading within the first step" in notes_of(result)


def test_a_trial_that_fails_does_not_end_the_fit(tmp_path):
    material = {"E": "E - 20000", "nu": 0.3, "conductivity": 0.02}
    result = biot_oc.fit(case(tmp_path, ranges={"E": [100, 1e6]}, parameters={"E": 1e5}, material=material))
    assert result.converged and result.parameters["E"] == pytest.approx(24000, rel=0.01)
    assert notes_of(result).count("could not be solved") == 1


def test_a_fit_that_has_not_converged_exits_1_and_its_parameters_say_so(tmp_path):
    path = write(tmp_path, case(tmp_path, solver={"max_iterations": 1}, ranges={"K": [1e-3, 1e3], "E": [1e3, 1e9]}))
    assert "not converged" in cli("fit", path, "-o", tmp_path, "--no-figures", status=1).stderr
    assert stored(tmp_path)["converged"] is False and not (tmp_path / "scenarios.csv").exists()
    later = biot_oc.simulate(biot_oc.load_config(path, parameters=tmp_path / "parameters.yaml"))
    assert "from a fit that did not converge" in notes_of(later)


def test_ctrl_c_keeps_the_best_so_far_and_an_earlier_fit(tmp_path):
    def interrupt(event):
        if getattr(event, "detail", "").startswith("trial 6;"):
            signal.raise_signal(signal.SIGINT)

    def interrupted():
        with pytest.raises(KeyboardInterrupt):
            biot_oc.fit(config, folder, listener=interrupt)

    config, folder = case(tmp_path), tmp_path / "out"
    interrupted()
    assert stored(folder)["converged"] is False and stored(folder)["parameters"]["K"]["value"] < 0.1
    assert yaml.safe_load((folder / "parameters.yaml").read_text())["converged"] is False
    biot_oc.fit(config, folder, figures=False)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    interrupted()
    assert {path: path.read_bytes() for path in before} == before and stored(folder)["converged"]
    assert stored(folder / "interrupted")["failure"] == "interrupted"


@pytest.mark.parametrize("levellings", [12, 1])
def test_readings_without_weight_do_not_narrow_the_intervals(tmp_path, levellings):
    config = case(tmp_path, noisy() | {"subsidence": noisy()["subsidence"][:levellings]}, parameters=TRUTH)
    without = biot_oc.fit(config).summary["parameters"]
    series = config["fit"]["observations"]
    header, *rows = (tmp_path / "drawdown.csv").read_text().splitlines(keepends=True)
    (tmp_path / "dense.csv").write_text("".join([header, *40 * rows]))
    series["doubtful"] = series["drawdown"] | {"file": str(tmp_path / "dense.csv"), "error": 100}
    for name, entry in biot_oc.fit(config).summary["parameters"].items():
        assert entry["standard_error"] == pytest.approx(without[name]["standard_error"], rel=0.05)
        assert np.ptp(entry["interval"]) == pytest.approx(np.ptp(without[name]["interval"]), rel=0.05)


def test_a_loggers_code_for_no_data_is_pointed_out(tmp_path):
    readings = noisy()
    readings["drawdown"][6] = -9999
    result = biot_oc.fit(case(tmp_path, readings, ranges={"K": [0.01, 0.04]}, parameters=TRUTH))
    assert "1 reading far beyond the others and the model; the first is -9999, at t = 7" in notes_of(result)

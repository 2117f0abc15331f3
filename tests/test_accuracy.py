"""Layered meshes measure their error and refine themselves. Metres, days and kilopascals."""

import csv

import numpy as np
import pytest
from helpers import cli, on_one_and_two_ranks, refusal, small, summary_in, write
from scipy.special import exp1

import biot_oc
from biot_oc.output.report import write_report

UNITS = {"length": "m", "time": "day", "pressure": "kPa"}
SAND = {"conductivity": 10, "specific_storage": 1e-4, "nu": 0.3}
CLAY = {"conductivity": 1e-4, "specific_storage": 1e-3, "nu": 0.35}


def about_an_axis(layers, radius, well, probes, **sections):
    return {
        "units": UNITS,
        "mesh": {"shape": "layers", "axisymmetric": True, "size": [radius], "layers": layers},
        "time": {"end": 1, "steps": 4, "order": 2},
        "boundary": {"fluid": [{"where": "sides", "pressure": 0}]},
        "loads": {"wells": {"pump": {"at": [0], **well}}},
        "output": {"probes": probes},
        **sections,
    }


def wide_bore(**mesh):
    well = {"screen": "sand", "radius": 5, "rate": 1000}
    config = about_an_axis({"sand": {"thickness": 20, "material": SAND}}, 3000, well, {"house": [30, -10]})
    config["mesh"] |= mesh
    return config


def thick_clay(size=(1000,), steps=12, **layer):
    """Its base is drawn down by 10 m, and in a year that reaches 0.6 m into it."""
    layers = {"clay": {"thickness": 200, "material": CLAY | {"conductivity": 1e-6}, **layer}}
    return {
        "units": UNITS,
        "mesh": {"shape": "layers", "size": list(size), "layers": layers},
        "time": {"end": 365, "steps": steps},
        "boundary": {"fluid": [{"where": "bottom", "pressure": -98.1}, {"where": "top", "pressure": 0}]},
        "output": {"probes": {"top": [500] * len(size) + [0]}},
    }


def terzaghi(time):
    return 2 * 10 * 1e-3 * np.sqrt(1e-3 * time / np.pi)


def of_the_mesh(summary):
    return "\n".join(note for note in summary["notes"] if "the mesh may have moved" in note)


def short_screen(plan):
    material = {"conductivity": [10] * len(plan) + [1], "s0": 1e-5 / 9.81, "alpha": 0, "E": 1e5, "nu": 0.25}
    well = {"at": plan, "screen": [-60, -70], "radius": 0.1, "rate": 500}
    probes = {"near": [10, *plan[1:], -65]}
    return about_an_axis(
        {"sand": {"thickness": 200, "material": material}}, 2e5, well, probes, time={"end": 10, "steps": 4, "order": 2}
    )


def test_a_short_screen():
    """Against a converged solution on another code."""
    summary = biot_oc.simulate(short_screen([0])).summary
    found = summary["probes"]["near"]["drawdown"], summary["bores"]["pump"]["drawdown"]
    assert found == pytest.approx((1.05, 4.39), rel=0.015)


def test_a_short_screen_in_3d_has_its_fine_levels_only_near_the_well():
    config = short_screen([0, 0])
    config["mesh"] |= {"axisymmetric": False, "origin": [-1e5, -1e5], "size": [2e5, 2e5], "accuracy": "4 %"}
    result = biot_oc.simulate(config)
    found = result.summary["probes"]["near"]["drawdown"], result.summary["bores"]["pump"]["drawdown"]
    assert found == pytest.approx((1.05, 4.39), rel=0.04)
    layout = result.problem.spaces.domain.layout
    distances, levels = np.linalg.norm(layout.plan.points, axis=1), layout.present.sum(axis=1)
    assert levels[distances < 10].min() > 4 * levels[distances > 5000].max()


def test_a_probe_near_a_wide_bore():
    summary = biot_oc.simulate(wide_bore()).summary
    assert summary["probes"]["house"]["drawdown"] == pytest.approx(
        exp1(900 * 2e-3 / 800) * 1000 / (800 * np.pi), rel=0.02
    )
    assert summary["discretisation"]["mesh"] <= 0.02 and summary["discretisation"]["refinements"]


@pytest.mark.parametrize("size", [[1000], [1000, 1000]])
def test_a_thick_clay(size):
    summary = biot_oc.simulate(thick_clay(size)).summary
    assert summary["probes"]["top"]["subsidence"] == pytest.approx(terzaghi(365), rel=0.02)
    assert of_the_mesh(summary) == ""


def test_the_estimates_are_near_the_true_errors():
    config = thick_clay(steps=3)
    config["mesh"]["accuracy"] = "0.1 %"
    fine = biot_oc.simulate(config)
    by_steps = np.abs(fine.probes["top"]["subsidence"] - terzaghi(fine.time)).max() / terzaghi(365)
    assert fine.summary["probes"]["top"]["step_error"] == pytest.approx(by_steps, rel=0.2)

    config["mesh"]["accuracy"] = "30 %"
    coarse = biot_oc.simulate(config)
    by_mesh = np.abs(coarse.probes["top"]["subsidence"] - fine.probes["top"]["subsidence"]).max() / terzaghi(365)
    assert 0.01 < by_mesh < coarse.summary["probes"]["top"]["mesh_error"] < 2 * by_mesh
    assert "time.steps" in "".join(fine.summary["notes"])


def test_a_loose_accuracy_is_named_if_it_leaves_a_large_error():
    assert "mesh.accuracy" in of_the_mesh(biot_oc.simulate(wide_bore(accuracy="50 %")).summary)


def test_what_the_user_fixed_stays_and_gets_a_note():
    result = biot_oc.simulate(thick_clay(cells=2))
    assert len(np.unique(result.problem.spaces.fluid.coordinates[:, 1].round(6))) == 3
    assert "mesh.layers.clay.cells" in of_the_mesh(result.summary) and "'top'" in of_the_mesh(result.summary)

    config = wide_bore(resolution=0.5)
    result = biot_oc.simulate(config)
    first = biot_oc.simulate(wide_bore(resolution=0.5, accuracy="off"))
    assert np.array_equal(*(each.problem.spaces.domain.layout.plan.points for each in (result, first)))
    assert "mesh.resolution" in of_the_mesh(result.summary) and "'house'" in of_the_mesh(result.summary)


def test_off_keeps_the_first_mesh_that_check_describes(tmp_path):
    summary = biot_oc.simulate(wide_bore(accuracy=False)).summary
    assert summary["discretisation"] is None and "mesh_error" not in summary["probes"]["house"]
    assert summary["dofs"] == biot_oc.check(wide_bore()).dofs
    assert "first mesh" in cli("check", write(tmp_path, wide_bore())).stdout


@pytest.mark.parametrize(
    ("written", "share"), [("2 %", 0.02), ("0.5%", 0.005), (0.1, 0.1), ("100 %", 1), ("OFF", None)]
)
def test_ways_to_write_the_accuracy(written, share):
    config = wide_bore(accuracy=written) | {"units": None, "water": {"weight": 9.81}}
    assert biot_oc.load_config(config).mesh_accuracy == share


@pytest.mark.parametrize("written", [0, "0 %", "-1 %", "101 %", 2, "fine", "3 m"])
def test_a_bad_accuracy_is_refused(written):
    assert "mesh.accuracy" in refusal(wide_bore(accuracy=written))


def test_other_meshes_point_to_verify(tmp_path):
    assert "--verify" in cli("simulate", write(tmp_path, small()), "-o", tmp_path, "--no-figures").stdout
    assert summary_in(tmp_path)["discretisation"] is None
    assert "shape: layers" in refusal(small(mesh=small()["mesh"] | {"accuracy": 0.1}))


def test_a_quantity_that_is_all_but_zero_refines_nothing():
    config = thick_clay()
    config["output"]["probes"] = {"middle": [500, -100]}
    config["boundary"]["solid"] = [{"where": "top", "displacement": 0}, {"where": "sides", "displacement": [0, "free"]}]
    config["limits"] = {"level": {"of": "subsidence", "between": [[250, -200], [750, -200]], "max": 1}}
    worst = biot_oc.simulate(config).summary["discretisation"]
    assert worst["refinements"] == 0 and worst["mesh"] < 0.001


def test_with_nothing_asked_the_ground_is_made_right():
    summary = biot_oc.simulate(thick_clay() | {"output": None}).summary
    assert summary["ground"]["subsidence"] == pytest.approx(terzaghi(365), rel=0.02)
    assert summary["discretisation"]["mesh"] == summary["ground"]["mesh_error"]


def test_a_load_s_settlement_is_refined_too():
    """A rigid ground of 10 km under a flexible disc is a half-space, whose centre sinks by 2 q a (1 − ν²) / E."""
    layers = {"rock": {"thickness": 1e4, "material": {"E": 1e4, "nu": 0.25, "alpha": 0, "conductivity": 1, "s0": 1e-6}}}
    config = about_an_axis(layers, 1e4, {}, {"centre": [0, 0]}, loads=None, time={"end": 1, "steps": 1})
    supports = [{"where": "bottom", "displacement": 0}, {"where": "top and x < 10", "normal_load": 100}]
    config["boundary"]["solid"] = supports
    assert biot_oc.simulate(config).summary["probes"]["centre"]["subsidence"] == pytest.approx(0.1875, rel=0.02)


def test_refinement_ends_at_a_singular_corner():
    config = thick_clay(steps=1)
    config["mesh"]["layers"] = {"sand": {"thickness": 50, "material": SAND}}
    held = [{"where": "bottom", "displacement": 0}, {"where": "top and x < 100", "displacement": [0, -0.01]}]
    config["boundary"] = {"solid": held, "fluid": [{"where": "top", "pressure": 0}]}
    config["limits"] = {"edge": {"of": "stress_yy", "where": "sand", "min": -1e9}}
    summary = biot_oc.simulate(config).summary
    assert "'edge'" in of_the_mesh(summary) and "no longer fell" in of_the_mesh(summary)
    assert summary["probes"]["top"]["mesh_error"] < 0.02


@pytest.mark.parametrize(("free", "words"), [(2.8e8, "does not fit in memory"), (2e8, "could not be measured")])
def test_short_of_memory_it_gives_its_best_with_a_note(monkeypatch, free, words):
    from biot_oc.solver.accuracy import refinement

    monkeypatch.setattr(refinement, "available", lambda comm: free / 0.8)
    summary = biot_oc.simulate(wide_bore(accuracy="0.001 %")).summary
    assert words in "".join(summary["notes"]) and summary["probes"]["house"]["drawdown"] > 2


def planned(**changes):
    config = wide_bore()
    well = config.pop("loads")["wells"]["pump"]
    control = {"wells": {"pump": {key: well[key] for key in ("at", "screen", "radius")}}, "m_a": 0, "periods": 1}
    limits = {"house": {"of": "drawdown", "at": [30, -10], "max": 1}, "far": {"of": "p", "at": [200, -10], "min": -90}}
    return config | {"control": control, "objective": {"yield": 1}, "limits": limits, **changes}


THEIS_RATE = 800 * np.pi / exp1(900 * 2e-3 / 800)


@on_one_and_two_ranks
def test_a_plan_and_its_errors_are_the_same_on_any_ranks(tmp_path, ranks):
    closing = cli("run", write(tmp_path, planned()), "-o", tmp_path, "--no-figures", ranks=ranks).stdout
    summary, alone = summary_in(tmp_path), biot_oc.simulate(planned(), plan=tmp_path).summary
    assert summary["wells"]["pump"][0] == pytest.approx(THEIS_RATE, rel=0.02)
    assert summary["dofs"] == alone["dofs"] and summary["discretisation"] == pytest.approx(alone["discretisation"])
    entries = [entry for kind in ("probes", "bores", "limits") for entry in summary[kind].values()]
    assert summary["discretisation"]["mesh"] == max(entry["mesh_error"] for entry in entries)
    assert summary["discretisation"]["steps"] == max(entry["step_error"] for entry in entries)
    write_report(biot_oc.read_result(tmp_path), [], tmp_path / "report.html")
    assert all(
        "of its peak for the mesh" in " ".join(text.split())
        for text in (closing, (tmp_path / "report.html").read_text())
    )


def test_a_limit_that_holds_by_less_than_its_error_says_so(tmp_path):
    config = wide_bore()
    peak = biot_oc.simulate(config).summary["probes"]["house"]["peak_drawdown"]
    bounds = {"narrow": 1.002 * peak, "ample": 1.2 * peak}
    config["limits"] = {name: {"of": "drawdown", "at": [30, -10], "max": bound} for name, bound in bounds.items()}
    closing = cli("simulate", write(tmp_path, config), "-o", tmp_path, "--no-figures").stdout
    summary = summary_in(tmp_path)
    (note,) = (note for note in summary["notes"] if "less than its error" in note)
    assert "'narrow'" in note and "'ample'" not in note and closing.count("by less than its error") == 1
    assert summary["limits"]["ample"]["possible_excess"] == 0 < summary["limits"]["narrow"]["possible_excess"]


def test_the_scenario_that_is_tightest_is_refined_for():
    config = thick_clay(steps=2) | {"parameters": {"K": 1e-2}, "scenarios": {"tight": {"K": 1e-7}}, "output": None}
    config["mesh"]["layers"]["clay"]["material"]["conductivity"] = "K"
    config["limits"] = {"least": {"of": "subsidence", "at": [500, 0], "min": 0, "during": "t > 300"}}
    config["time"]["order"] = 2
    limit = biot_oc.simulate(config).summary["limits"]["least"]
    assert limit["scenario"] == "tight" and limit["tightest"]["value"] == pytest.approx(terzaghi(36.5), rel=0.03)


@on_one_and_two_ranks
def test_a_distributed_control_is_judged_as_it_came_out(tmp_path, ranks):
    config = planned(limits={}, objective={"pressure": {"target": -5, "where": "x < 150"}})
    config["control"] = {"where": "x < 150", "gamma": 1e3}
    config["output"]["probes"]["outside"] = [400, -10]
    cli("run", write(tmp_path, config), "-o", tmp_path, "--no-figures", ranks=ranks)
    assert 1e-4 < summary_in(tmp_path)["probes"]["outside"]["mesh_error"] <= 0.02


def test_a_sweep_has_the_errors_of_each_value(tmp_path):
    rows = biot_oc.sweep(planned(), output=tmp_path, vary="limits.house.max", values=[1, 2])
    assert [row["net_volume"] for row in rows] == pytest.approx([THEIS_RATE, 2 * THEIS_RATE], rel=0.02)
    with (tmp_path / "sweep.csv").open() as file:
        assert all(0 < float(row["mesh_error"]) <= 0.02 < float(row["step_error"]) for row in csv.DictReader(file))


def test_a_fit_refines_for_its_readings(tmp_path):
    times = np.array([0.5, 0.75, 1])
    readings = exp1(900 * 2e-3 / (800 * times)) * 1000 / (800 * np.pi)
    np.savetxt(
        tmp_path / "house.csv", np.column_stack([times, readings]), delimiter=",", header="t,drawdown", comments=""
    )
    config = wide_bore() | {"parameters": {"K": 3}}
    config["mesh"]["layers"]["sand"]["material"] = SAND | {"conductivity": "K"}
    observation = {"of": "drawdown", "at": [30, -10], "file": str(tmp_path / "house.csv")}
    config["fit"] = {"parameters": {"K": [1, 100]}, "observations": {"house": observation}}
    summary = biot_oc.fit(config).summary
    assert summary["parameters"]["K"]["value"] == pytest.approx(10, rel=0.025)
    assert 0 < summary["series"]["house"]["mesh_error"] == summary["discretisation"]["mesh"] <= 0.02


def test_verifying_halves_the_refined_mesh():
    result = biot_oc.simulate(wide_bore(), verify=True)
    assert result.summary["verification"]["dofs"] > 3.5 * result.summary["dofs"]
    house, moved = result.summary["probes"]["house"], result.summary["verification"]["probes"]["house"]["p"]
    assert house["step_error"] / 2 < moved["relative_change"] < house["mesh_error"] + house["step_error"]

"""Means over a step, and values at its end, for formulas that jump or repeat."""

import numpy as np
import pytest
from helpers import WELLS, refusal, small, state_only

import biot_oc
from biot_oc.config.files.tables import Table
from biot_oc.config.formulas.expression import Formula, evaluate
from biot_oc.config.formulas.parser import Scope, parse_formula
from biot_oc.config.formulas.sampling import Sampled, scattered_points
from biot_oc.config.formulas.schedule import step_ends, step_means

ROWS = np.array([0.0, 181, 243, 365]), np.array([0.0, 1, 0, 0])
SCOPE = Scope({}, {"summer": Table(*ROWS, stepwise=True), "peak": Table(*ROWS)})
YEARS = 365.0 * np.arange(11)


@pytest.mark.parametrize(
    ("text", "integral", "tolerance"),
    [
        ("summer(mod(t, 365))", 620, 1e-11),
        ("summer(t - 365 * floor(t / 365))", 620, 1e-11),
        ("summer(mod(t^2 / 365, 365)) * heaviside(365 - t)", 365**0.5 * (243**0.5 - 181**0.5), 1e-11),
        ("peak(mod(t, 365))", 1215, 1e-11),
        ("peak(min(t, 181))", 3650 - 90.5, 1e-11),
        ("heaviside(t - 100) * heaviside(107 - t)", 7, 1e-11),
        ("heaviside(1 - abs(t - 77))", 2, 1e-11),
        ("heaviside(3 - mod(t, 7))", 1566, 1e-11),
        ("mod(floor(t / 7), 2)", 1823, 1e-11),
        ("ceil(t / 1000) + sign(t - 1000)", 8600 + 1650, 1e-11),
        ("min(t, 5, 1)", 3649.5, 1e-11),
        ("heaviside(sin(2 * pi * t / 10) - 0.999)", 3650 * np.arccos(0.999) / np.pi, 1e-8),
        ("max(0, sin(2 * pi * t))", 3650 / np.pi, 1e-5),
        ("sin(2 * pi * t)^2", 1825, 1e-5),
        ("exp(-((t - 1000.3) / 0.01)^2)", 0.01 * np.pi**0.5, 1e-5),
        ("tanh(100 * (t - 500)) - tanh(100 * (t - 501))", 2, 1e-5),
        ("sqrt(t)", 2 / 3 * 3650**1.5, 1e-5),
        ("exp(-(x * t)^2 / 1e30) * summer(mod(t, 365))", 620, 1e-11),
        ("sin(2 * pi * t / 50 + x)^2", 1825, 1e-3),
        ("heaviside(t - 1000 * x) * heaviside(1000 * x + 200 - t)", 200, 1e-2),
    ],
)
def test_means_add_up_to_the_integral(text, integral, tolerance):
    tree = parse_formula(text, SCOPE)
    schedule = step_means(YEARS, tree, trial_points=scattered_points(np.zeros(2), np.ones(2)))
    data = Sampled(Formula(tree), np.full((1, 2), 0.5), schedule)
    assert 365 * sum(data.mean(step)[0] for step in range(10)) == pytest.approx(integral, rel=tolerance)
    assert not schedule.rough


def moving_means(text, x):
    tree = parse_formula(text, SCOPE)
    schedule = step_means(YEARS, tree, trial_points=scattered_points(np.zeros(2), np.ones(2)))
    data = Sampled(Formula(tree), np.array([[x, 0.5]]), schedule)
    return np.array([data.mean(step)[0] for step in range(10)]), schedule.rough


@pytest.mark.parametrize(("x", "year"), [(0.2, 0), (0.7, 1)])
def test_zones_that_pump_for_a_day_each_at_their_own_time(x, year):
    means, rough = moving_means("heaviside(0.5 - abs(t - 100 - 400 * heaviside(x - 0.5)))", x)
    assert 365 * means == pytest.approx(np.eye(10)[year], abs=1e-9) and not rough


@pytest.mark.parametrize("text", ["max(0, 0.01 - abs(t - 100 - x / 100))", "exp(-(t - 100 - x / 100)^2 / 1e-6)"])
def test_a_moving_pulse_that_slips_between_the_samples_is_known(text):
    assert moving_means(text, 0.5)[1]


@pytest.mark.parametrize(("x", "values"), [(0.2, [0, 1, 1, 1]), (0.7, [0, 0, 0, 1])])
def test_a_zones_own_jump_at_a_steps_end_acts_after_it(x, values):
    tree = parse_formula("heaviside(t - 730 * floor(2 * x))", SCOPE)
    assert evaluate(tree, {"x": x, "t": step_ends(YEARS, tree).times[:4]}).tolist() == values


def test_a_front_that_repeats_is_not_cut_at_each_places_jumps():
    tree = parse_formula("heaviside(3 - mod(t + 7 * x, 7))", SCOPE)
    assert len(step_means(YEARS, tree, trial_points=scattered_points(np.zeros(2), np.ones(2))).times) <= 10 * 64 * 3


def test_a_smooth_formula_keeps_three_points_to_a_step():
    assert len(step_means(np.linspace(0, 1, 17), parse_formula("sin(pi * t) * exp(x - t)", SCOPE)).times) == 48


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("heaviside(t - 365)", [0, 0, 1, 1]),
        ("heaviside(t - 364.999)", [0, 0, 1, 1]),
        ("heaviside(t - 300)", [0, 1, 1, 1]),
        ("heaviside(2020 + t / 365 - 2021)", [0, 0, 1, 1]),
        ("heaviside(t)", [0, 1, 1, 1]),
        ("floor(t / 365)", [0, 0, 1, 2]),
        ("mod(t / 365, 1)", [0, 1, 1, 1]),
        ("summer(t * 181 / 365)", [0, 0, 0, 0]),
        ("summer(t * 243 / 365)", [0, 1, 0, 0]),
    ],
)
def test_a_jump_at_a_steps_end_acts_after_it(text, values):
    tree = parse_formula(text, SCOPE)
    assert evaluate(tree, {"t": step_ends(YEARS, tree).times[:4]}) == pytest.approx(values, abs=1e-12)


@pytest.mark.parametrize(
    "switched",
    [
        {"fluid": [{"where": "top", "pressure": "-stage(t)"}]},
        {"solid": [{"where": "top", "normal_load": "stage(t)"}]},
        {"solid": [{"where": "top", "displacement": ["free", "-heaviside(t - 0.1) * heaviside(0.2 - t)"]}]},
    ],
)
def test_nothing_moves_before_its_cause(tmp_path, switched):
    (tmp_path / "stage.csv").write_text("0,0\n0.1,1\n0.2,0\n")
    rollers = [{"where": "bottom", "displacement": 0}, {"where": ["left", "right"], "displacement": [0, "free"]}]
    config = state_only(
        time={"end": 0.3, "steps": 3},
        tables={"stage": {"file": tmp_path / "stage.csv", "interpolation": "step"}},
        material={"E": 1, "nu": 0, "kappa": 1e8},
        boundary={
            "solid": rollers + switched.get("solid", []),
            "fluid": switched.get("fluid", [{"where": "top", "pressure": 0}]),
        },
        output={"probes": {"top": [0.5, 1]}},
    )
    assert biot_oc.simulate(config).probes["top"]["u"][:, 1] == pytest.approx([0, 0, -1, 0], abs=1e-6)


def test_a_week_of_pumping_counts():
    control = {"gamma": 1, "wells": WELLS, "total": "0.2 * heaviside(t - 0.3) * heaviside(0.31 - t)"}
    assert biot_oc.solve(small(control=control)).summary["control"]["net_volume"] == pytest.approx(0.002, rel=1e-10)


@pytest.mark.parametrize("huge", [1e10, 1e30, 1.7e308])
@pytest.mark.parametrize("place", [{"wells": {"a": WELLS["middle"], "b": {"where": "x < 0.5"}}}, {}])
@pytest.mark.parametrize(("given", "open_end", "sign"), [("m_a", "m_b", 1), ("m_b", "m_a", -1)])
@pytest.mark.filterwarnings("error")
def test_a_huge_bound_is_no_bound(huge, place, given, open_end, sign):
    control = {"gamma": 1, given: 0, "total": sign * 3e-5, **place}
    free = biot_oc.solve(small(control=control)).summary
    control[open_end] = sign * huge
    bounded = biot_oc.solve(small(control=control)).summary
    assert bounded["converged"] and bounded["control"] == pytest.approx(free["control"], rel=1e-6)
    assert "out of reach" in refusal(small(control={**control, "total": -sign * 3e-5}))

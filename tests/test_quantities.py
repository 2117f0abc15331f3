"""The quantities that limits read: their values, their adjoints, and their rows in the reduced model."""

import numpy as np
import pytest
from helpers import WELLS, refusal, small, state_only, sweeps_for

import biot_oc
from biot_oc.progress import ignore
from biot_oc.solver.reduced.responses import ReducedResponses
from biot_oc.solver.reduced.well_basis import well_basis

STAGES = [{"until": 0.5, "steps": 3, "growth": 2}, {"until": 1, "steps": 2}]
FLUID = [
    {"where": ["top", "right"], "pressure": "0.2 * t * x"},
    {"where": "left", "leakage": {"conductance": "1 + y", "pressure": "sin(t)"}},
    {"where": "bottom", "flux": "0.3 * x * t"},
]
EVERY_KIND = {
    "nodes": {"of": "p", "where": "x > 0.4"},
    "ground": {"of": "subsidence", "boundary": "top", "per": 0.5},
    "points": {"of": "u_x", "at": [[0.3, 0.3], [0.5, 0.5]], "during": "t > 0.2"},
    "tilt": {"of": "u_y", "between": [[0.1, 1], [0.8, 0.9]]},
    "clay": {"of": "effective_stress_yy", "where": "y < 0.5"},
    "across": {"of": "effective_stress_zz", "at": [0.5, 0.5]},
    "river": {"of": "outflow", "boundary": ["right", "left"]},
    "rate": {"of": "rate"},
    "licence": {"of": "volume", "per": 0.5},
}


def with_bounds(limits):
    return {name: {**limit, "max": 1e3} for name, limit in limits.items()}


def every_kind(order, control):
    config = small(time={"steps": STAGES, "order": order}, control=control, limits=with_bounds(EVERY_KIND))
    config["boundary"]["fluid"] = FLUID
    return sweeps_for(config)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("control", [{"gamma": 1}, {"wells": WELLS, "periods": 2}], ids=["distributed", "wells"])
def test_the_adjoint_is_the_transpose_of_each_limits_rows(order, control):
    sweeps, random = every_kind(order, control), np.random.default_rng(1)
    limits, layout = sweeps.problem.limits, sweeps.problem.control.layout
    loads = random.standard_normal((layout.steps, layout.halo.owned))
    start, moved = sweeps.evaluate(0 * loads), sweeps.evaluate(loads)
    for index in range(len(limits.parts)):
        multipliers = np.zeros(limits.size)
        limits.split(multipliers)[index][:] = random.standard_normal(limits.parts[index].shape)
        field = sweeps.evaluate(0 * loads, multipliers).field - start.field
        forward = multipliers @ (moved.values - start.values)
        assert forward != 0 and np.vdot(layout.sizes[:, None] * loads, field) == pytest.approx(forward, rel=1e-9)


@pytest.mark.parametrize("order", [1, 2])
def test_the_reduced_model_has_the_full_models_rows(order):
    sweeps, random = every_kind(order, {"wells": WELLS, "periods": [0.5, 0.75]}), np.random.default_rng(2)
    responses = ReducedResponses(sweeps, well_basis(sweeps, 1000, ignore)[0])
    rates, multipliers = random.standard_normal((3, 3)), random.standard_normal(responses.limits.size)
    start, moved = sweeps.evaluate(0 * rates), sweeps.evaluate(rates, multipliers)
    assert responses.values(rates) == pytest.approx(moved.values - start.values, abs=1e-8)
    assert responses.field(rates, multipliers) == pytest.approx(moved.field - start.field, abs=1e-7)
    rows = responses.rows(np.arange(responses.limits.size))
    assert rows @ rates.ravel() == pytest.approx(responses.values(rates), abs=1e-12)
    weighted = sweeps.problem.control.layout.sizes[:, None] * sweeps.hessian(rates)
    assert responses.hessian_matrix() @ rates.ravel() == pytest.approx(weighted.ravel(), abs=1e-9)


def series(config, **limits):
    """Each quantity's values, (time, place)."""
    sweeps = sweeps_for({**config, "limits": with_bounds(limits)})
    states = sweeps.state(None)
    values = sweeps.problem.limits.split(sweeps.limit_values(states, None))
    return dict(zip(limits, values, strict=True)), states, sweeps.problem


@pytest.mark.parametrize(("order", "elements"), [(1, {"stabilise": True}), (2, {"degree": 3})])
def test_outflows_account_for_all_water(order, elements):
    config = state_only(time={"steps": STAGES, "order": order}, elements=elements, initial={"pressure": "x"})
    config["loads"] = {"sink": 0.5, "wells": {"edge": {"at": [0.95, 0.95], "radius": 0.2, "rate": "2 * t"}}}
    config["boundary"]["fluid"] = FLUID
    sides = {side: {"of": "outflow", "boundary": side} for side in ("top", "right", "left", "bottom", "all")}
    flows, states, problem = series(config, **sides)
    middles = (problem.grid.times[1:] + problem.grid.times[:-1]) / 2
    stored = np.diff(problem.system.fluid_content(states.ends).sum(axis=1)) / problem.grid.sizes
    assert flows["all"][:, 0] == pytest.approx(-stored - 0.5 - 2 * middles, rel=1e-10)
    assert flows["bottom"][:, 0] == pytest.approx(0.15 * middles)
    assert sum(flows[side] for side in sides if side != "all") == pytest.approx(flows["all"], rel=1e-10)


def test_steady_flow_is_shared_by_area_between_two_parts_of_a_river():
    config = state_only(material={"E": 1, "nu": 0.2, "alpha": 0, "kappa": 3})
    config["mesh"]["growth"] = [1, 2]  # rows of 1/15, 2/15, 4/15 and 8/15
    config["boundary"]["fluid"] = [{"where": "left", "pressure": 2}, {"where": "right", "pressure": 0}]
    parts = {"low": "x > 0.99 and y < 0.2", "right": "right", "left": "left", "sealed": "top"}
    flows, _, _ = series(config, **{name: {"of": "outflow", "boundary": part} for name, part in parts.items()})
    assert [flows[name][-1, 0] for name in parts] == pytest.approx([6 * 0.2, 6, -6, 0])


def test_limits_read_what_the_results_hold(tmp_path):
    limits = {
        "stress": {"of": "effective_stress_xy", "where": "all"},
        "p": {"of": "p", "where": "all"},
        "head": {"of": "drawdown", "at": [0.3, 0.6]},
        "sunk": {"of": "subsidence", "between": [[0.5, 0.5], [1, 1]]},
        "yearly": {"of": "u_x", "at": [0.3, 0.6], "per": 0.75},
    }
    config = small(loads={"sink": "x"}, initial={"displacement": ["x * (1 - x) * y", 0]}, limits=with_bounds(limits))
    result = biot_oc.simulate({**config, "water": {"weight": 4}}, tmp_path, figures=False)
    stored, probes = biot_oc.read_result(tmp_path), result.probes
    expected = {
        "stress": stored["state/effective_stress"][1:, :, 0, 1],
        "p": stored["state/p"][1:],
        "head": -probes["inside"]["p"][1:] / 4,
        "sunk": (probes["vertex"]["u"] - probes["corner"]["u"])[1:, 1],
        "yearly": np.diff(probes["inside"]["u"][[0, 3, 4], 0]),
    }
    for name, values in expected.items():
        limit = result.summary["limits"][name]
        assert [limit["least"], limit["greatest"]] == pytest.approx([values.min(), values.max()], abs=1e-13)
        assert limit["holds"] and limit["shadow_price"] is None
    assert stored["limits/1/against_max"] == pytest.approx(expected["p"].max(axis=1))


def test_a_given_well_acts_as_a_controlled_one_with_equal_bounds():
    place, rate = {"at": [0.4, 0.4], "radius": 0.1}, "0.3 * heaviside(t - 0.4) + t"
    given = biot_oc.simulate(small(control=None, loads={"wells": {"farm": {**place, "rate": rate}}}))
    forced = biot_oc.solve(small(control={"wells": {"farm": {**place, "m_a": rate, "m_b": rate}}}))
    assert given.states == pytest.approx(forced.states, abs=1e-13)
    assert given.summary["given_wells"]["farm"] == pytest.approx([0.125, 0.495, 0.925, 1.175])


@pytest.mark.parametrize(
    ("during", "kept"),
    [
        ("t <= 0.3", [1, 2, 3]),
        ("t < 0.3", [1, 2]),
        ("t / 3 == 0.1 or t >= 0.9", [3, 9, 10]),
        ("mod(t, 0.3) < 0.1", [3, 6, 9]),
        ("sin(2 * pi * t) > 0", [1, 2, 3, 4]),
    ],
)
def test_round_off_does_not_decide_which_times_are_kept(during, kept):
    limit = {"of": "p", "at": [0.5, 0.5], "during": during}
    _, _, problem = series(state_only(time={"end": 1, "steps": 10}), only=limit)
    assert problem.limits.parts[0].ends.tolist() == kept


POINT = {"of": "p", "at": [0.5, 0.5], "max": 1}


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ({**POINT, "of": "subsidance"}, "unknown quantity 'subsidance' (did you mean 'subsidence'?)"),
        ({**POINT, "of": "u_z"}, "a 2D mesh has no u_z"),
        ({**POINT, "of": "outflow"}, "`at` does not suit outflow; give boundary"),
        ({**POINT, "where": "all"}, "found at and where"),
        ({"of": "p", "max": 1}, "say where p is taken"),
        ({"of": "p", "wells": "west", "max": 1}, "screen"),
        ({"of": "rate", "wells": ["wset"], "max": 1}, "unknown well 'wset' (did you mean 'west'?)"),
        ({"of": "rate", "wells": ["west", "west"], "max": 1}, "named twice"),
        ({"of": "rate", "max": "x"}, "may depend only on t"),
        ({"of": "rate", "max": 1, "per": 0.5}, "limit volume"),
        ({**POINT, "max": None}, "give min, max or both"),
        ({**POINT, "min": "2 * t"}, "min is above max (1.5 > 1) at t = 0.75"),
        ({**POINT, "at": [2, 0]}, "outside the mesh"),
        ({**POINT, "during": "t > 1"}, "no step ends at a time that meets 't > 1'"),
        ({**POINT, "during": "x > 0"}, "it depends on x"),
        ({**POINT, "per": 0.4}, "no step ends at t = 0.4; the nearest do at 0.25 and 0.5"),
        ({**POINT, "per": 1e-9}, "shorter than a step"),
        ({"of": "u_y", "between": [[0, 0]], "max": 1}, "two different points"),
    ],
)
def test_bad_limits_are_refused(limit, cause):
    assert cause in refusal(small(control={"wells": WELLS}, limits={"mine": limit}))


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"control": {"wells": WELLS, "periods": 3}}, "periods must end on steps, but no step ends at t = 0.3333"),
        ({"control": {"wells": WELLS, "periods": [0.5, 2]}}, "the nearest does at 1"),
        ({"control": {"wells": WELLS, "periods": [0.5, 0.5]}}, "must rise"),
        ({"control": {"gamma": 1, "periods": 2}}, "periods are for wells"),
        ({"control": {"m_a": 0}}, "control.gamma: this key is missing"),
        ({"control": {"gamma": 0}}, "must be greater than 0"),
        (
            {"control": {"wells": WELLS, "periods": 1, "m_a": "0.25 * t"}},
            "no constant rate fits the bounds for the well",
        ),
        ({"limits": {"cap": POINT}, "solver": {"method": "fixed-point"}}, "fixed-point cannot keep to limits"),
        ({"loads": {"wells": {"farm": {"where": "all"}}}}, "rate is missing"),
        ({"loads": {"wells": {"west": {"where": "all", "rate": 1}}}, "control": {"wells": WELLS}}, "of this name too"),
        ({"objective": {"yield": 0}}, "give a yield or a price"),
    ],
)
def test_bad_controls_are_refused(sections, cause):
    assert cause in refusal(small(**sections))

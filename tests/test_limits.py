"""Plans for wells within limits, against dense programmes that take one simulation for each rate."""

import numpy as np
import pytest
import yaml
from helpers import CASES, WELLS, cli, refusal, small, solved, summary_in, sweeps_for, write
from scipy.optimize import linprog, minimize

import biot_oc
from biot_oc.solver.control.rates import rate_bounds, rate_control
from biot_oc.solver.programmes.planner import certify

PLACES = {name: {key: well[key] for key in well.keys() - {"m_a", "m_b"}} for name, well in WELLS.items()}
LIMITS = {
    "ground": {"of": "subsidence", "boundary": "top", "max": "0.05 + 0.03 * x"},
    "heads": {"of": "p", "where": "all", "min": -0.25},
    "river": {"of": "outflow", "boundary": "top", "min": -0.1, "during": "t > 0.4"},
}
TRACKING = {"pressure": {"target": -0.4}}


def planning(objective=None, limits=LIMITS, **control):
    control = {"wells": PLACES, "m_a": 0, "m_b": 0.2, **control}
    return small(control=control, objective=objective or {"yield": 1}, limits=limits)


def dense_optimum(config):
    """Rates are m⁺ − m⁻, so that |m| is linear."""
    sweeps = sweeps_for(config)
    layout, limits, control = sweeps.problem.control.layout, sweeps.problem.limits, sweeps.problem.config.control
    shape = layout.steps, layout.halo.owned
    start = sweeps.evaluate(np.zeros(shape))
    units = [sweeps.evaluate(unit.reshape(shape)) for unit in np.eye(np.prod(shape))]
    weights = np.repeat(layout.sizes, shape[1])
    split = np.hstack([np.eye(len(weights)), -np.eye(len(weights))])
    G = np.transpose([unit.values - start.values for unit in units]).reshape(limits.size, len(weights)) @ split
    H = np.array([(unit.field - start.field).ravel() for unit in units]) * weights + control.gamma * np.diag(weights)
    Q, c = split.T @ H @ split, (weights * start.field.ravel()) @ split + control.sparsity * np.tile(weights, 2)
    lower, upper = (bound.ravel() for bound in layout.bounds(range(layout.steps)))
    A = np.vstack([G, -G, split, -split])
    b = np.concatenate([limits.upper - start.values, start.values - limits.lower, upper, -lower])
    A, b = A[b < 1e10], b[b < 1e10]
    sums = np.kron(np.eye(shape[0]), np.ones(shape[1])) @ split
    totals = {} if layout.total is None else {"A_eq": sums, "b_eq": layout.total}
    if not Q.any():
        return start.objective + linprog(c, A, b, **totals).fun
    rules = [{"type": "ineq", "fun": lambda x: b - A @ x, "jac": lambda x: -A}]
    rules += [{"type": "eq", "fun": lambda x: sums @ x - layout.total, "jac": lambda x: sums}] * bool(totals)
    found = minimize(
        lambda x: (x @ Q @ x / 2 + c @ x, Q @ x + c),
        0 * c,
        jac=True,
        bounds=[(0, None)] * len(c),
        constraints=rules,
        method="SLSQP",
        options={"ftol": 1e-15, "maxiter": 500},
    )
    return start.objective + found.fun


PLANS = {
    "yield": planning(),
    "no bounds": planning(m_b=None),
    "huge bounds": planning(m_b=1e12),
    "no limits": planning({"price": "t - 0.5"}, {}, m_a=-0.1),
    "periods": planning(periods=[0.25, 0.75], m_b="0.02 + 0.1 * t"),
    "prices and a total": planning({"price": "x + t"}, total="0.05 + 0.03 * t", m_a=-0.05, periods=2),
    "sparse": planning({"price": "cos(5 * t + x)"}, sparsity=0.3, m_a=-0.1),
    "gamma": planning(gamma=10),
    "tracked": planning(TRACKING, gamma=1e-3, m_a=None, m_b=None),
    "tracked for free": planning(TRACKING),
    "tracked for free, no limits": planning(TRACKING, {}, m_a=None, m_b=None),
    "everything": planning({**TRACKING, "yield": 0.01}, gamma=0.1, sparsity=0.02, total=0.08, m_a=-0.1),
    "a bound of 0": planning(limits={"level": {"of": "u_y", "between": [[0.2, 1], [0.8, 1]], "min": 0, "max": 0}}),
    "nothing to gain": planning({"pressure": {"target": 0}}, m_a=-1e9),
    "nothing allowed": planning(limits={"river": {"of": "outflow", "boundary": "top", "min": 0}}, gamma=1e-3),
    "prices that cancel": planning(total=0, m_a=-0.1),
    "a total far below the bounds": planning(total=1e-9, m_a=-1e9, m_b=1e9, gamma=1),
    "second order": {**planning(), "time": {"end": 1, "steps": 5, "growth": 1.5, "order": 2}},
    "iterative": {**planning(m_b=None), "solver": {"linear": "iterative"}},
    "periods without limits": planning(TRACKING, {}, gamma=0.1, periods=2),
}


@pytest.mark.parametrize("name", PLANS)
def test_the_plan_is_that_of_a_dense_programme(name):
    summary = biot_oc.solve(PLANS[name]).summary
    assert summary["converged"] and summary["feasible"] and summary["relative_gap"] <= 1e-6
    assert summary["objective"]["total"] == pytest.approx(dense_optimum(PLANS[name]), rel=1e-6, abs=1e-12)
    assert all(limit["excess"] < 1e-8 for limit in summary.get("limits", {}).values())
    assert (summary["error_bound"] is None) == ("gamma" not in PLANS[name]["control"])


def test_over_a_period_the_bounds_are_the_tightest_and_the_total_is_the_mean():
    wells = biot_oc.solve(planning(limits={}, periods=2, m_b="t")).summary["wells"]
    assert wells["west"] == pytest.approx([0.125, 0.125, 0.625, 0.625])
    wells = biot_oc.solve(planning({"price": "x"}, {}, periods=2, total="0.4 * t")).summary["wells"]
    assert np.sum(list(wells.values()), axis=0) == pytest.approx([0.1, 0.1, 0.3, 0.3], rel=1e-14)


@pytest.mark.parametrize("name", ["yield", "tracked"])
def test_a_shadow_price_is_the_slope_of_the_optimum(name):
    config, step = PLANS[name], 1e-5
    limits = biot_oc.solve(config).summary["limits"]
    assert sum(limit["binds"] for limit in limits.values()) >= 2
    for limit, spec in LIMITS.items():
        side, sign = ("max", 1) if "max" in spec else ("min", -1)
        moved = [{**LIMITS, limit: {**spec, side: f"{spec[side]} + {sign * by}"}} for by in (-step, step)]
        tighter, looser = (biot_oc.solve({**config, "limits": each}).summary["objective"]["total"] for each in moved)
        assert limits[limit]["shadow_price"] == pytest.approx((tighter - looser) / (2 * step), rel=1e-3, abs=1e-5)


GROUND = {"of": "subsidence", "boundary": "top", "max": 0.03}
OVERLAPPING = {
    "a bound of 0": {"none": {"of": "drawdown", "where": "all", "max": 0}},
    "a part of another": {"ground": GROUND, "east": {**GROUND, "boundary": "y > 0.99 and x > 0.5"}},
    "the same twice": {"rate": {"of": "rate", "max": 0.1}, "volume": {"of": "volume", "per": 0.5, "max": 0.05}},
    "a well's own bound": {"west": {"of": "rate", "wells": "west", "max": 0.2}, "ground": {**GROUND, "max": 0.1}},
}


@pytest.mark.parametrize("gamma", [0, 0.1])
@pytest.mark.parametrize("name", OVERLAPPING)
def test_a_shadow_price_is_what_loosening_gains_where_another_row_stands_behind(name, gamma):
    limits, step = OVERLAPPING[name], 1e-4

    def summary(limits):
        return biot_oc.solve({**planning(limits=limits, gamma=gamma), "water": {"weight": 1}}).summary

    before = summary(limits)
    for limit, spec in limits.items():
        after = summary({**limits, limit: {**spec, "max": spec["max"] + step}})
        gain = (before["objective"]["total"] - after["objective"]["total"]) / step
        assert before["limits"][limit]["shadow_price"] == pytest.approx(gain, rel=2e-3, abs=1e-4)


@pytest.mark.parametrize("name", ["yield", "gamma", "tracked for free", "sparse"])
def test_the_gap_bounds_the_loss_of_any_plan(name):
    best, random = solved(PLANS[name]), np.random.default_rng(0)
    sweeps, law, optimum = best.sweeps, best.law, best.optimum
    start = sweeps.evaluate(law.zeros())
    for share in (1e-3, 0.1, 1):
        rates = np.clip(optimum.control.loads * (1 - share * random.random(law.zeros().shape)), *rate_bounds(law))
        multipliers = optimum.evaluation.multipliers * (1 + share * random.uniform(-1, 1, len(start.values)))
        evaluation = sweeps.evaluate(rates, multipliers)
        control = rate_control(law, rates, evaluation.field, optimum.control.multipliers)
        loss = evaluation.objective + control.cost - optimum.objective
        gap = certify(law, control, evaluation, start, sweeps.problem.limits).gap
        assert 0 < loss <= gap <= 30 * loss


def test_a_plan_that_is_stopped_early_says_how_far_off_it_is():
    best = biot_oc.solve(CASES / "yield.yaml").summary
    for rounds in (1, 2):
        early = biot_oc.solve(biot_oc.load_config(CASES / "yield.yaml", [f"solver.max_iterations={rounds}"])).summary
        assert not early["converged"] and early["feasible"] is None and "max_iterations" in early["failure"]
        assert early["objective"]["total"] - best["objective"]["total"] <= early["gap"]
        assert not all(limit["holds"] for limit in early["limits"].values())


def site(km, mpa):
    """In a unit of length of 1 / km metres, and one of pressure of 1 / mpa pascals."""
    area = km**2
    cells = f"y > {-160 * km} and y < {-80 * km}"
    return {
        "mesh": {"shape": "rectangle", "origin": [0, -200 * km], "size": [2000 * km, 200 * km], "cells": [16, 5]},
        "time": {"end": 6e7, "steps": 8},
        "material": {"E": 2e7 * mpa, "nu": 0.3, "s0": 2e-10 / mpa, "kappa": 1e-12 * area / mpa},
        "regions": {"sand": {"where": cells, "material": {"E": 1.5e8 * mpa, "kappa": 2e-9 * area / mpa}}},
        "boundary": {
            "solid": [{"where": ["left", "right", "bottom"], "displacement": [0, 0]}],
            "fluid": [{"where": ["top", "left"], "pressure": 0}],
        },
        "control": {
            "m_a": 0,
            "wells": {str(x): {"at": [x * km, -120 * km], "radius": 10 * km} for x in (400, 1000, 1700)},
        },
        "objective": {"yield": 1},
        "limits": {
            "town": {"of": "subsidence", "at": [1000 * km, 0], "max": 0.2 * km},
            "pumps": {"of": "p", "where": "sand", "min": -1.2e5 * mpa},
            "river": {"of": "outflow", "boundary": "left", "min": -2e-5 * area},
        },
    }


def test_kilometres_and_megapascals_give_the_plan_of_metres_and_pascals():
    si, large = (biot_oc.solve(site(*units)).summary for units in ((1, 1), (1e-3, 1e-6)))
    assert si["converged"] and large["converged"]
    for name, rates in si["wells"].items():
        assert 1e6 * np.array(large["wells"][name]) == pytest.approx(rates, rel=1e-6, abs=1e-12)
    for name, unit in (("town", 1e3), ("pumps", 1e6), ("river", 1e6)):
        assert si["limits"][name]["binds"]
        assert 1e6 / unit * large["limits"][name]["shadow_price"] == pytest.approx(si["limits"][name]["shadow_price"])


@pytest.mark.parametrize("gamma", [0, 1])
def test_limits_in_conflict_are_named_with_what_would_reconcile_them(gamma):
    limits = {
        "demand": {"of": "rate", "min": 0.05},
        "licence": {"of": "volume", "max": 0.03},
        "heads": {"of": "p", "where": "all", "min": -0.25},
    }
    summary = biot_oc.solve(planning(limits=limits, gamma=gamma)).summary
    assert not summary["converged"] and summary["feasible"] is False and summary["conflict"] == ["demand", "licence"]
    assert "loosen 'demand' by 0.02 or 'licence' by 0.02" in summary["failure"]
    assert [limit["excess"] for limit in summary["limits"].values()] == pytest.approx([0.02, 0, 0], abs=1e-8)


def test_a_limit_that_nothing_can_mend_is_named_and_the_others_still_hold(tmp_path):
    limits = {**LIMITS, "lake": {"of": "p", "boundary": "top", "min": 0.1}}
    message = cli("run", write(tmp_path, planning(limits=limits)), "-o", tmp_path, status=1).stderr
    assert "the limit 'lake' is broken whatever the control does, by at least 0.1" in message
    summary = summary_in(tmp_path)
    assert summary["feasible"] is False and summary["conflict"] == ["lake"]
    assert summary["objective"] == pytest.approx(biot_oc.solve(planning()).summary["objective"])
    assert (tmp_path / "limits.png").read_bytes().startswith(b"\x89PNG")


def test_a_limit_beyond_the_wells_capacity_is_named():
    summary = biot_oc.solve(planning(limits={"demand": {"of": "rate", "min": 1}})).summary
    assert "'demand' is broken whatever the control does, by at least 0.4" in summary["failure"]
    assert summary["control"]["net_volume"] == pytest.approx(0.6)


@pytest.mark.parametrize("none", [None, 1e30])
def test_an_unbounded_yield_names_the_wells_that_lack_a_bound(none):
    config = planning(limits={"licence": {"of": "volume", "wells": "west", "max": 1}}, m_b=none)
    config["control"]["wells"]["middle"]["m_b"] = 1
    with pytest.raises(biot_oc.SolveError, match="unbounded: 'east' has no m_b"):
        biot_oc.solve(config)


def test_the_stored_config_of_a_plan_loads_again():
    config = biot_oc.load_config(CASES / "limited.yaml")
    assert biot_oc.load_config(yaml.safe_load(config.resolved())).resolved() == config.resolved()


@pytest.mark.parametrize("price", ["0.01 * t", "0.02 * heaviside(x - 0.4) - 0.01 * t"])
def test_a_distributed_control_pays_its_price_at_every_point(tmp_path, price):
    config = small(objective={"price": price, "yield": 0.004}, control={"gamma": 0.01, "m_a": -1, "m_b": 0.6})
    result = biot_oc.solve(config, tmp_path, figures=False)
    stored = biot_oc.read_result(tmp_path)
    weights, paid = stored["control/quadrature_weights"] / 16, 0
    for step, time in enumerate([0.125, 0.375, 0.625, 0.875]):
        points, m = stored.control_at(step, stored["control/quadrature_points"])
        prices = 0.01 * time + 0 * m if "x" not in price else 0.02 * (points[..., 0] > 0.4) - 0.01 * time
        assert m == pytest.approx(np.clip((0.004 - prices) / 0.01, -1, 0.6), abs=1e-12)
        paid += 0.25 * (prices * m * weights).sum()
    assert result.summary["objective"]["price"] == pytest.approx(paid)
    assert result.summary["objective"]["yield"] == pytest.approx(-0.004 * result.summary["control"]["net_volume"])
    assert biot_oc.check(config, gradient=True).gradient.passed


def test_a_programme_too_large_for_memory_is_refused_at_once():
    config = {**planning(gamma=1, limits={"all": {"of": "rate", "max": 1}}), "time": {"end": 1, "steps": 200_000}}
    assert "quadratic programme of 600,000 rates" in refusal(config, biot_oc.solve)


def test_an_override_reaches_a_name_with_a_dot():
    config = planning(limits={"St. Mary": GROUND}, wells={"W1": PLACES["west"], "W1.2": PLACES["east"]})
    changed = biot_oc.load_config(config, ["limits.St. Mary.max=7", "control.wells.W1.2.radius=0.1"])
    assert changed.limits["St. Mary"].max.text == "7" and changed.control.wells["W1.2"].radius == 0.1


def test_the_wells_own_prices_are_an_objective():
    wells = {name: {**place, "price": price} for price, (name, place) in enumerate(PLACES.items(), 1)}
    config = small(control={"wells": wells, "m_a": 0, "m_b": 0.2, "total": 0.3}, objective=None)
    assert biot_oc.solve(config).summary["objective"]["total"] == pytest.approx(0.2 * 1 + 0.1 * 2)
    assert biot_oc.sweep(config, vary="control.total", values=[0.1])[0]["objective"] == pytest.approx(0.1)


@pytest.mark.parametrize("pressure", [0, "1 - y"])
def test_a_drawdown_that_does_not_start_at_zero_gets_a_note(pressure):
    config, events = {**planning(limits=OVERLAPPING["a bound of 0"]), "initial": {"pressure": pressure}}, []
    biot_oc.check(config, listener=events.append)
    assert sum("drawdown counts from p = 0" in str(event) for event in events) == bool(pressure)


def test_the_gradient_of_a_yield_is_reported_as_linear(tmp_path):
    shown = cli("check", write(tmp_path, planning()), "--gradient").stdout
    assert "the objective is linear" in shown and "nan" not in shown


def test_a_sweep_over_a_misspelt_limit_names_the_right_one():
    message = refusal(planning(), lambda config: biot_oc.sweep(config, vary="limits.grund.max", values=[1, 2]))
    assert "unknown limit 'grund' (did you mean 'ground'?)" in message

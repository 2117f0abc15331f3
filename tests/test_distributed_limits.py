"""A distributed control within limits, against a dense quadratic programme in its values at the points."""

import numpy as np
import piqp
import pytest
from helpers import SMALL, cli, small, solved, summary_in, sweeps_for, write

import biot_oc
from biot_oc.progress import ignore
from biot_oc.solver.barrier import models
from biot_oc.solver.setup import ControlSolver, plan_for

CAP = {"of": "p", "where": "all", "max": 0.15}
CREST = {"of": "u_y", "boundary": "top", "min": "-0.02 - 0.02 * t"}
BOUNDED = {"gamma": 1e-3, "m_a": -2, "m_b": 3}
TINY = {"mesh": {"shape": "rectangle", "size": [1, 1], "cells": [2, 2]}, "time": {"end": 1, "steps": 4}}
TOWN = {"of": "subsidence", "boundary": "top", "max": 0.05}
CASES = {
    "states": {},
    "unbounded, second order": {"control": {"gamma": 1e-3}, "time": {"end": 1, "steps": 3, "order": 2}},
    "sparse total, uneven steps": {
        "control": BOUNDED | {"sparsity": 2e-3, "total": "0.05 - 0.1 * t"},
        "time": {"end": 1, "steps": 3, "growth": 1.7},
    },
    "varying bounds in a region": {"control": {"gamma": 1e-3, "m_a": "-2 - x * t", "m_b": "1 + y", "where": "x < 0.5"}},
    "sums": {
        "limits": {
            "rate": {"of": "rate", "max": 0.1, "during": "t > 0.6"},
            "licence": {"of": "volume", "per": 0.5, "min": -0.01},
            "river": {"of": "outflow", "boundary": "top", "max": 0.01},
        }
    },
    "changes and stress": {
        "limits": {
            "creep": {"of": "u_y", "where": "all", "per": 0.5, "min": -0.02, "max": 0.02},
            "stress": {"of": "effective_stress_yy", "where": "all", "min": -0.05},
        }
    },
    "yield alone": {
        "objective": {"yield": 1, "price": "0.5 * x"},
        "control": {"gamma": 1e-2, "m_a": 0, "m_b": 3},
        "limits": {"town": TOWN, "dry": {"of": "p", "where": "all", "min": -0.12}},
    },
    "price and tracking": {"objective": SMALL["objective"] | {"price": "0.01 * sin(5 * x)"}},
}


def limited(**sections):
    return small(**{"control": BOUNDED, "limits": {"cap": CAP, "crest": CREST}, "output": None, **sections})


def dense_optimum(config):
    """J, and each limit's shadow price. The variables are the control's positive and negative parts."""
    sweeps = sweeps_for(config)
    layout, limits, cost = sweeps.problem.control.layout, sweeps.problem.limits, sweeps.problem.config.control
    steps, nodes, shape = layout.steps, layout.halo.owned, (layout.steps, *layout.weights.shape)
    start = sweeps.evaluate(np.zeros((steps, nodes)))
    units = [sweeps.evaluate(unit.reshape(steps, nodes)) for unit in np.eye(steps * nodes)]
    H = np.array([((unit.field - start.field) * layout.sizes[:, None]).ravel() for unit in units])
    G = np.array([unit.values - start.values for unit in units]).T
    loads = np.einsum("cin,qi,cq->ncq", np.eye(nodes)[layout.cell_nodes], layout.basis, layout.weights)
    loads = np.kron(np.eye(steps), loads.reshape(nodes, -1))
    weights = np.outer(layout.sizes, layout.weights).ravel()
    linear = (start.field * layout.sizes[:, None]).ravel() @ loads
    if layout.price:
        linear += weights * np.ravel([layout.price(step) for step in range(steps)])
    lower, upper = (np.broadcast_to(bound, shape).ravel() for bound in layout.bounds(range(steps)))
    signs = [1, -1] if cost.sparsity else [1]
    if cost.sparsity:
        lower, upper = np.zeros(2 * len(lower)), np.append(upper, -lower)

    def by_parts(matrix):
        return np.asfortranarray(np.hstack([sign * matrix for sign in signs]))

    P = by_parts(loads).T @ H @ by_parts(loads) + np.diag(cost.gamma * np.tile(weights, len(signs)))
    c = by_parts(linear) + cost.sparsity * np.tile(weights, len(signs))
    sums = None if layout.total is None else by_parts(np.kron(np.eye(steps), layout.weights.ravel()))
    moving = np.abs(G).max(axis=1) > 1e-12
    rooms = [(bound - start.values)[moving] for bound in (limits.lower, limits.upper)]
    solver = piqp.DenseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-11
    solver.setup(np.asfortranarray(P), c, sums, layout.total, by_parts(G[moving] @ loads), *rooms, lower, upper)
    assert solver.solve() == piqp.PIQP_SOLVED
    x, multipliers = solver.result.x, np.zeros(limits.size)
    multipliers[moving] = np.abs(solver.result.z_u - solver.result.z_l)
    return start.objective + c @ x + x @ P @ x / 2, [part.sum() for part in limits.split(multipliers)]


def summary_of(config):
    return biot_oc.solve(config).summary


def shadow_prices(summary):
    return [limit["shadow_price"] for limit in summary["limits"].values()]


def assert_certified(summary):
    assert summary["converged"] and summary["feasible"] and summary["relative_gap"] <= 1e-6
    assert all(limit["holds"] for limit in summary["limits"].values())
    assert any(limit["binds"] for limit in summary["limits"].values())


def assert_same(summary, other):
    assert_certified(summary)
    assert summary["objective"]["total"] == pytest.approx(other["objective"]["total"], rel=2e-6)
    assert shadow_prices(summary) == pytest.approx(shadow_prices(other), rel=2e-3)


@pytest.fixture(scope="module")
def plain():
    return summary_of(limited())


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_a_dense_programme(name):
    config = limited(**TINY | CASES[name])
    summary, (objective, prices) = summary_of(config), dense_optimum(config)
    assert_certified(summary)
    assert summary["objective"]["total"] == pytest.approx(objective, rel=1e-6)
    assert shadow_prices(summary) == pytest.approx(prices, rel=2e-3, abs=1e-7)
    assert summary["sweeps"] <= 6 and summary["iterations"] <= 50


@pytest.mark.parametrize(("name", "side", "sign"), [("cap", "max", "+"), ("crest", "min", "-")])
def test_a_shadow_price_is_the_objectives_slope(plain, name, side, sign):
    def loosened(amount):
        limits = {"cap": CAP, "crest": CREST}
        limits[name] = limits[name] | {side: f"{limits[name][side]} {sign} ({amount})"}
        return summary_of(limited(limits=limits))["objective"]["total"]

    assert plain["limits"][name]["shadow_price"] == pytest.approx((loosened(-1e-4) - loosened(1e-4)) / 2e-4, rel=5e-3)


def test_a_limit_with_room_has_no_price_and_changes_nothing():
    summary = summary_of(limited(limits={"cap": CAP, "crest": CREST | {"min": -1}}))
    assert summary["limits"]["crest"]["shadow_price"] == 0 and not summary["limits"]["crest"]["binds"]
    idle, free = (summary_of(limited(limits=limits)) for limits in ({"cap": CAP | {"max": 9}}, None))
    assert idle["converged"] and idle["objective"] == pytest.approx(free["objective"], rel=1e-5)


@pytest.mark.parametrize("budget", [1, 2, 4, 7, 10])
def test_the_gap_bounds_the_loss_of_a_plan_stopped_early(plain, budget):
    optimum = solved(limited(solver={"max_iterations": budget})).optimum
    assert "solver.max_iterations" in optimum.failure and optimum.feasible is not False
    assert optimum.iterations == budget
    assert optimum.objective - plain["objective"]["total"] <= optimum.certificate.gap < np.inf


def test_units_do_not_matter(plain):
    length, pressure, time = 1e3, 1e6, 1e9
    config = limited(
        mesh=SMALL["mesh"] | {"size": [length, length]},
        time={"end": time, "steps": 4},
        material=SMALL["material"]
        | {
            "E": pressure,
            "s0": 0.1 / pressure,
            "kappa": (np.array(SMALL["material"]["kappa"]) * length**2 / (pressure * time)).tolist(),
        },
        control={"gamma": 1e-3 * time**2, "m_a": -2 / time, "m_b": 3 / time},
        objective={
            "displacement": {"weight": 2 / length**2, "target": [0, f"0.2 * t / {time} * y * sin(pi*x / {length})"]},
            "pressure": {
                "weight": 0.5 / pressure**2,
                "target": f"{pressure} * sin(pi*t / {time}) * cos(4*x / {length} + t / {time})",
            },
        },
        limits={"cap": CAP | {"max": 0.15 * pressure}, "crest": CREST | {"min": f"-20 - 20 * t / {time}"}},
    )
    summary, unit = summary_of(config), length**2 * time
    assert_certified(summary)
    assert summary["objective"]["total"] / unit == pytest.approx(plain["objective"]["total"], rel=1e-6)
    assert np.multiply(shadow_prices(summary), [pressure, length]) / unit == pytest.approx(
        shadow_prices(plain), rel=1e-3
    )
    assert abs(summary["iterations"] - plain["iterations"]) <= 2


@pytest.mark.parametrize("solver", [{"linear": "iterative"}, {"method": "newton"}], ids=str)
def test_every_solver_gives_the_same_plan(plain, solver):
    assert_same(summary_of(limited(solver=solver)), plain)


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_a_mesh_too_large_for_a_complete_basis(monkeypatch, method):
    config = limited(mesh=SMALL["mesh"] | {"cells": [10, 10]}, time={"end": 1, "steps": 2})
    complete = summary_of(config)
    monkeypatch.setattr(models, "LARGEST_COMPLETE", 0)
    learnt = summary_of(config | {"solver": {"method": method}})
    assert_same(learnt, complete)
    assert complete["sweeps"] == 5 < learnt["sweeps"] <= (30 if method == "auto" else 3000)


@pytest.mark.parametrize("elements", [{"degree": 3}, {"pair": "mini"}], ids=["degree 3", "MINI"])
def test_other_elements(elements):
    config = limited(**TINY, elements=elements)
    assert summary_of(config)["objective"]["total"] == pytest.approx(dense_optimum(config)[0], rel=1e-6)


@pytest.mark.two_ranks
def test_two_ranks_give_the_same_plan(tmp_path):
    limits = {"cap": CAP, "river": {"of": "outflow", "boundary": "top", "max": 0.02}, "rate": {"of": "rate", "max": 1}}
    config = limited(control=BOUNDED | {"total": "0.05 * t", "where": "x < 0.5"}, limits=limits)
    cli("run", write(tmp_path, config), "-o", tmp_path / "out", "--no-figures", ranks=2)
    assert_same(summary_in(tmp_path / "out"), summary_of(config))


def test_one_solver_serves_several_gammas(plain):
    sweeps = sweeps_for(limited())
    solver = ControlSolver(sweeps, plan_for(sweeps.problem, 1e9), ignore)
    dear, own = (solver.solve(solver.law.with_gamma(gamma)) for gamma in (1e-2, 1e-3))
    assert not dear.failure and dear.objective > own.objective
    assert own.objective == pytest.approx(plain["objective"]["total"], rel=1e-6)


def test_a_cheap_control_that_sits_on_its_bounds():
    sections = {"objective": {"yield": 1}, "control": {"gamma": 1e-6, "m_a": 0, "m_b": 3}, "limits": {"town": TOWN}}
    assert_certified(summary_of(limited(**sections)))


FLOOR = {"of": "p", "at": [0.5, 0.5], "min": 0.2}


@pytest.mark.parametrize("control", [BOUNDED, {"gamma": 1e-3}], ids=["bounded", "unbounded"])
def test_limits_in_conflict_are_named(control):
    summary = summary_of(limited(control=control, limits={"cap": CAP, "crest": CREST | {"min": -9}, "floor": FLOOR}))
    assert summary["feasible"] is False and not summary["converged"]
    assert "the limits 'cap' and 'floor' are in conflict" in summary["failure"] and "whatever" not in summary["failure"]
    assert summary["limits"]["floor"]["excess"] == pytest.approx(0.05, rel=0.02)  # it is the larger, so it gives way
    assert summary["limits"]["cap"]["excess"] < 1e-3


def test_a_narrow_passage_is_no_conflict():
    assert_certified(summary_of(limited(limits={"cap": CAP, "floor": FLOOR | {"min": 0.14999}})))


def test_a_limit_that_needs_a_huge_control_is_no_conflict():
    sections = {"control": {"gamma": 1e-3}, "limits": {"floor": FLOOR | {"min": 1e8}}}
    assert_certified(summary_of(limited(**sections)))
    assert summary_of(limited(**sections, solver={"max_iterations": 1}))["feasible"] is not False


def test_a_limit_beyond_the_controls_reach():
    """The most that the control can inject shows the least excess."""
    summary = summary_of(limited(limits={"fill": {"of": "volume", "max": -3, "during": "t > 0.9"}}))
    assert summary["feasible"] is False and summary["limits"]["fill"]["excess"] == pytest.approx(1, rel=0.01)
    claim = summary["failure"].split("'fill' is broken whatever the control does, by at least ")[1].split(";")[0]
    assert 0.99 <= float(claim) <= 1


@pytest.mark.parametrize(
    ("limit", "control"),
    [({"of": "p", "where": "all", "min": 0.01}, BOUNDED), ({"of": "rate", "min": 0.01}, BOUNDED | {"total": 0})],
    ids=["fixed nodes", "total"],
)
def test_rows_that_no_control_moves_are_judged_as_they_stand(limit, control):
    summary = summary_of(limited(control=control, limits={"cap": CAP, "stuck": limit}))
    assert summary["feasible"] is False and summary["limits"]["cap"]["holds"]
    assert "'stuck' is broken whatever the control does, by at least 0.01;" in summary["failure"]

"""Uneven steps, and steps of second order."""

import numpy as np
import pytest
from helpers import CONTROLS, ROOT, refusal, small, solved, state_only, sweeps_for
from test_convergence import SECOND, assert_rates, finest
from test_optimisers import LOADED, distance

import biot_oc
from biot_oc.solver import setup

UNEVEN = [{"until": 0.1, "steps": 3, "growth": 2.5}, {"until": 1, "steps": 2}]
both_orders = pytest.mark.parametrize("order", [1, 2])


def test_growth_and_stages():
    def times(**time):
        return biot_oc.load_config(state_only(time=time)).time.nodes()

    assert times(end=7, steps=3, growth=2) == pytest.approx([0, 1, 3, 7])
    assert times(end=7, steps=3, growth=0.5) == pytest.approx([0, 4, 6, 7])
    stages = [{"until": 3, "steps": 2}, {"until": 5, "steps": 2, "growth": 1}]
    assert times(steps=stages, growth=2) == pytest.approx([0, 1, 3, 4, 5])


def test_stages_are_stored_as_a_config_that_loads_again(tmp_path):
    result = biot_oc.solve(small(time={"steps": UNEVEN, "order": 2}), tmp_path, figures=False)
    stored = biot_oc.read_result(tmp_path)
    assert stored.time == pytest.approx(result.time)
    assert biot_oc.solve(stored.config).summary["objective"] == pytest.approx(result.summary["objective"])


@pytest.mark.parametrize(
    ("time", "words"),
    [
        ({"steps": [{"until": 2, "steps": 1}, {"until": 2, "steps": 1}]}, "stages must rise"),
        ({"end": 3, "steps": UNEVEN}, "the last stage ends at 1"),
        ({"steps": [{"until": 2}]}, "time.steps[0].steps: this key is missing"),
        ({"steps": [{"until": 2, "steps": 0}]}, "time.steps[0].steps: must be at least 1"),
        ({"steps": 4}, "end is missing"),
        ({"end": 1, "steps": 100, "growth": 2}, "step 1 has no size"),
        ({"end": 1, "steps": 5000, "growth": 0.5}, "has no size"),
        ({"end": 1, "steps": 4, "growth": 0}, "greater than 0"),
        ({"end": 1, "steps": 4, "order": 3}, "at most 2"),
    ],
)
def test_refusals(time, words):
    assert words in refusal(state_only(time=time))


@both_orders
@pytest.mark.parametrize("sections", [{}, {**LOADED, "control": CONTROLS["wells"]}])
def test_the_adjoint_identity_and_taylor_remainders(order, sections):
    config = small(time={"steps": UNEVEN, "order": order}, **sections)
    sweeps, random = sweeps_for(config), np.random.default_rng(1)
    sizes = sweeps.problem.grid.sizes[:, None]
    loads = random.normal(size=(5, sweeps.problem.control.layout.halo.owned))
    states = random.normal(size=(5, sweeps.problem.spaces.size))
    forward = np.vdot(sizes * sweeps.state(loads, with_data=False).means, sweeps.problem.misfit.hessian(states))
    backward = np.vdot(sizes * loads, sweeps.field_of(sweeps.adjoint(states, with_data=False)))
    assert forward == pytest.approx(backward, rel=1e-12)
    assert biot_oc.check(config, gradient=True).gradient.rates == pytest.approx([2] * 4, abs=1e-6)


@both_orders
@pytest.mark.parametrize("kind", ["bounded", "sparse-total", "wells-total"])
def test_every_optimiser_and_linear_solver_agrees(order, kind):
    config = small(time={"steps": UNEVEN, "order": order}, control={**CONTROLS[kind], "gamma": 2, "m_a": -0.04})
    best = solved({**config, "solver": {"tolerance": 1e-10}})
    for solver in ({"method": "newton"}, {"method": "fixed-point"}, {"linear": "iterative"}):
        other = solved({**config, "solver": solver}).optimum
        assert other.failure == "" and other.objective == pytest.approx(best.optimum.objective, rel=1e-8)


@both_orders
def test_stopped_early_the_true_error_is_within_the_certificate(order):
    config = small(time={"steps": UNEVEN, "order": order}, control={**CONTROLS["total"], "gamma": 1e-5})
    best, early = solved(config), solved({**config, "solver": {"method": "newton", "max_iterations": 3}})
    assert 0 < distance(early, best) <= early.optimum.certificate.error_bound * early.optimum.control.norm
    assert 0 < early.optimum.objective - best.optimum.objective <= early.optimum.certificate.gap


@both_orders
def test_a_shared_factor_gives_what_each_steps_own_does(monkeypatch, order):
    config = small(time={"end": 1, "steps": 30, "growth": 1.15, "order": order}, **LOADED)
    config["solver"] = {"tolerance": 1e-10}  # or the two optimisers' own errors would be compared
    shared = biot_oc.solve(config)
    assert shared.summary["factorisations"] == 6
    monkeypatch.setattr(setup, "_MOST_FACTORS", 30)
    own = biot_oc.solve(config)
    assert own.summary["factorisations"] == 30
    assert shared.states == pytest.approx(own.states, abs=1e-9)


@pytest.mark.parametrize("linear", ["direct", "iterative"])
def test_a_simulation_keeps_one_solver_however_many_sizes_it_has(linear):
    config = state_only(time={"end": 1, "steps": 25, "growth": 1.5}, loads={"sink": 1}, solver={"linear": linear})
    config["boundary"]["fluid"] = []
    solution = solved(config)
    assert len(solution.sweeps.solver._kept) == 1
    content = solution.problem.system.fluid_content(solution.states.ends).sum(axis=1)
    assert content == pytest.approx(-solution.problem.grid.times, rel=1e-7)


@pytest.mark.parametrize(("order", "rate"), [(1, 1), (2, 2)])
def test_the_order_in_time_on_growing_steps_with_moving_supports(order, rate):
    def final(steps):
        time = {"end": 1, "steps": steps, "growth": 4 ** (1 / steps), "order": order}
        boundary = {
            "solid": [{"where": "bottom", "displacement": [0, "t^3 * x"]}, {"where": "top", "normal_load": "t^2"}],
            "fluid": [{"where": "left", "pressure": "sin(t)^2"}],
        }
        return biot_oc.simulate(state_only(time=time, boundary=boundary, loads={"sink": "t^2"})).states[-1]

    coarse, middle, fine = map(final, (32, 64, 128))
    assert np.log2(np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine)) == pytest.approx(rate, abs=0.15)


def test_the_papers_example_is_near_second_order_with_steps_of_h():
    row = finest(ROOT / "configs/paper.yaml", "time.order=2", "convergence.levels=4-5", "convergence.pairs=taylor-hood")
    errors = [row[f"e_{name}"] for name in "upwrm"]
    assert errors == pytest.approx([0.0081005, 0.0068905, 0.0080655, 0.0067660, 0.0027844], rel=1e-4)
    assert [row[f"rate_{name}"] for name in "upwrm"] == pytest.approx([1.91, 1.80, 1.91, 1.77, 1.30], abs=0.01)


def test_a_convergence_study_keeps_the_grading_of_steps_and_cells():
    row = finest(
        SECOND, "time={end: 0.5, steps: 1, growth: 3, order: 2}", "mesh.growth=[1.5, 0.7]", "convergence.levels=3-4"
    )
    assert_rates(row, u=1.7, p=1.7, w=1.7, r=1.7)


def test_a_simulation_keeps_the_factors_for_the_lengths_of_months():
    config = state_only(units={"time": "day"}, time={"start": "2021-01-01", "end": "2024-01-01", "steps": "monthly"})
    assert biot_oc.simulate({**config, "loads": {"sink": 1}}).summary["factorisations"] == 3

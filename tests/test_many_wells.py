"""Many wells take far fewer solves than their impulse responses would."""

import numpy as np
import pytest
import yaml
from helpers import CASES, sweeps_for
from sites import basin

import biot_oc

MOST_BLOCKS = 30  # which keeps forty wells under 1,500 solves


@pytest.mark.parametrize("objective", ["yield", "tracked"])
def test_120_steps_take_four_sweeps_and_a_few_solves_for_each_well(objective):
    wells, steps = 8, 120
    summary = biot_oc.solve(basin(wells, objective, cells=(10, 8, 6))).summary
    assert summary["converged"] and summary["sweeps"] == 4
    assert summary["linear_solves"] <= 2 * steps + MOST_BLOCKS * wells  # the first two sweeps are all zeros


@pytest.mark.parametrize("order", [1, 2])
def test_sweeps_that_share_their_solves_equal_those_that_do_not(order, monkeypatch):
    config = yaml.safe_load((CASES / "yield.yaml").read_text())
    sweeps = sweeps_for(config | {"time": config["time"] | {"order": order}})
    limits, random = sweeps.problem.limits, np.random.default_rng(0)
    rates, multipliers = random.uniform(0, 3e-5, (8, 3)), random.uniform(size=limits.size)
    states = sweeps.state(rates)
    adjoints = sweeps.adjoint(states.means, pulls=list(limits.transposed(multipliers)))

    solve, blocks = sweeps.solver.solve, []
    monkeypatch.setattr(sweeps.solver, "solve", lambda size, loads: blocks.append(len(loads)) or solve(size, loads))
    shared = sweeps.evaluate(rates, multipliers)
    assert blocks == [2] * 24 * order and sweeps.count == 4
    for found, expected in ((shared.states, states), (shared.adjoints, adjoints)):
        sizes = np.abs(expected.ends).max(axis=0)
        assert (np.abs(found.ends - expected.ends) <= 1e-7 * sizes).all()
        assert (np.abs(found.means - expected.means) <= 1e-7 * sizes).all()

"""Rates and absolute errors for manufactured solutions other than the paper's."""

import pytest
from helpers import refusal, small
from meshes import grid, write_msh

import biot_oc

# s0 = 0, unequal weights, data that are not 0 at t = 0, and every kind of boundary.
SECOND = small(
    mesh={"shape": "rectangle", "size": [1, 1], "cells": [2, 2]},
    time={"end": 0.5, "steps": 1},
    material={"lambda": 2, "mu": 0.7, "alpha": 0.8, "s0": 0, "kappa": [[1, 0.3], [0.3, 0.5]]},
    boundary={
        "solid": [
            {"where": "bottom", "displacement": "exact"},
            {"where": "left", "displacement": ["exact", "free"], "traction": [0, "exact"]},
            {"where": ["right", "top"], "traction": "exact"},
        ],
        "fluid": [
            {"where": "bottom", "pressure": "exact"},
            {"where": ["left", "top"], "flux": "exact"},
            {"where": "right", "leakage": {"conductance": "1 + y", "pressure": "exact"}},
        ],
    },
    control={"gamma": 0.5, "m_a": -0.3, "m_b": "0.1 + 0.2 * x"},
    objective={"displacement": {"weight": 3}, "pressure": {"weight": 0.25}},
    exact={
        "u": ["exp(-t) * sin(2*x + y)", "cos(x - 2*y + t)"],
        "p": "(1 + t^2) * cos(2*x) * exp(y)",
        "w": ["(0.5 - t) * sin(2*x) * y", "(0.5 - t)^2 * sin(2*y) * cos(x)"],
        "r": "sin(0.5 - t) * sin(2*y) * cos(4*x)",
    },
    output=None,
)
# So brief that the error in space is all there is.
CUBE = small(
    parameters={"T": 1e-3},
    mesh={"shape": "box", "size": [1, 1, 1], "cells": [1, 1, 1]},
    time={"end": "T", "steps": 1},
    material={"E": 1, "nu": 0.3, "s0": 0.5, "kappa": [1, 0.5, 0.2]},
    boundary={
        "solid": [{"where": "bottom", "displacement": "exact"}, {"where": "z > 0", "traction": "exact"}],
        "fluid": [{"where": "bottom", "pressure": "exact"}, {"where": "z > 0", "flux": "exact"}],
    },
    control={"gamma": 1, "m_a": -0.3},
    objective={"displacement": {}, "pressure": {}},
    exact={
        "u": ["t/T * sin(x + 2*y)", "t/T * cos(y - 2*z)", "t/T * exp(x * z)"],
        "p": "t/T * sin(x + y + 2*z)",
        "w": ["(1 - t/T) * z * sin(2*y)", 0, "(1 - t/T) * sin(2*z) * x"],
        "r": "(1 - t/T) * sin(2*z) * cos(x + y)",
    },
    output=None,
)


def finest(config, *overrides):
    notices = []
    rows = biot_oc.convergence(biot_oc.load_config(config, overrides), listener=notices.append)
    assert not [notice for notice in notices if isinstance(notice, biot_oc.Notice)]
    return rows[-1]


def assert_rates(row, **least):
    assert {name: row[f"rate_{name}"] for name, rate in least.items() if not row[f"rate_{name}"] > rate} == {}


@pytest.mark.parametrize(
    ("pair", "rate", "errors"),
    [
        ("taylor-hood", 1.85, [1.59e-3, 3.71e-3, 1.01e-3, 2.30e-3, 8.07e-4]),
        ("mini", 0.95, [0.126, 0.0118, 0.0306, 2.35e-3, 7.73e-4]),
    ],
)
def test_a_second_exact_solution(pair, rate, errors):
    row = finest(SECOND, f"convergence={{levels: [3, 4], pairs: {pair}, time_step: h^2}}")
    assert_rates(row, u=rate, w=rate, p=0.9 * rate, r=0.9 * rate, m=0.9 * rate)
    assert [row[f"e_{name}"] for name in "upwrm"] == pytest.approx(errors, rel=0.02)


@pytest.mark.parametrize(
    "overrides",
    [
        ["mesh.cell_type=quadrilateral"],
        ["material.mu=1 + x * y", "material.kappa=[1 + x, 2 - y]", "material.s0=0.1 * x"],
        ["regions.soft={where: y > 0.5, material: {mu: 0.1, kappa: 3, alpha: 0.5}}"],
        ["control.where=x < 0.5", "control.sparsity=0.05"],
    ],
    ids=["quadrilaterals", "varying", "layers", "sparse"],
)
def test_second_order_in_other_settings(overrides):
    assert_rates(
        finest(SECOND, "convergence={levels: [2, 3], time_step: h^2}", *overrides), u=1.7, p=1.7, w=1.7, r=1.6, m=1.6
    )


@pytest.mark.parametrize(("pair", "rate"), [("taylor-hood", 1.8), ("mini", 0.9)])
def test_rates_in_3d(pair, rate):
    row = finest(CUBE, f"convergence={{levels: [2, 3], pairs: {pair}}}")
    # The adjoint is largest at t = 0, and its norm looks from t = Δt on: 3/4 and then 7/8 of it.
    assert_rates(row, u=rate, p=rate, w=rate - 0.23, r=rate - 0.23, m=0.9)


def test_higher_degree_on_a_mesh_file(tmp_path):
    config = {
        **SECOND,
        "mesh": {"file": write_msh(tmp_path / "m.msh", grid("tri3"))},
        "control": None,
        "objective": None,
    }
    exact = "exact={u: ['t * sin(2*x + y)', 't * cos(x - 2*y)'], p: 'cos(2*x) * exp(y)'}"  # no error in time
    row = finest(config, "elements.degree=3", exact, "convergence.levels=1,2")
    assert (row["dt"], row["h"]) == (0.5 / 4, 1 / 4)
    assert_rates(row, u=2.8, p=2.8)


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("exact.r=y * t", "r must vanish at the final time"),
        ("exact.w=[0.5 - t, 0]", "w must vanish where the boundary fixes"),
        ("exact.p=abs(x - 0.4)", "not smooth enough"),
        ("objective.pressure.where=x < 0.5", "whole domain"),
    ],
)
def test_inadmissible_solutions_are_refused(override, cause):
    assert cause in refusal(SECOND, lambda config: biot_oc.check(biot_oc.load_config(config, [override])))


@pytest.mark.parametrize("override", ["boundary.fluid.0.pressure=0", "boundary.solid.2.traction=[0, 0]"])
def test_a_solution_that_misses_its_boundary_conditions_is_pointed_out(override):
    events = []
    biot_oc.check(biot_oc.load_config(SECOND, [override]), listener=events.append)
    assert [event for event in events if "does not meet these conditions" in getattr(event, "text", "")]

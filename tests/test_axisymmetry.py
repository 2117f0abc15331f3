"""Axisymmetric and graded meshes."""

import numpy as np
import pytest
import series
from classical import relative_error
from helpers import cli, refusal, small, state_only, summary_in, write
from meshes import grid, write_msh
from scipy.special import exp1
from test_convergence import assert_rates, finest

import biot_oc

UNIT = {"shape": "rectangle", "size": [1, 1], "cells": [4, 4], "axisymmetric": True}
# De Leeuw's cylinder, with a consolidation coefficient of 1.
CYLINDER = state_only(
    mesh={**UNIT, "size": [1, 0.1], "cells": [40, 2], "growth": [0.95, 1]},
    time={"end": 0.1, "steps": 20, "growth": 1.2, "order": 2},
    material={"E": 1e8, "nu": 0.2, "s0": 7.2e-9, "kappa": 1.62e-8},
    boundary={
        "solid": [{"where": ["top", "bottom"], "displacement": ["free", 0]}, {"where": "right", "normal_load": 1}],
        "fluid": [{"where": "right", "pressure": 0}],
    },
    output={"probes": {"axis": [0, 0.05]}},
)


@pytest.mark.parametrize(("end", "pressure"), [(0.05, 0.74057), (0.1, 0.67256), (0.3, 0.27847)])
def test_de_leeuws_cylinder(end, pressure):
    summary = biot_oc.simulate(biot_oc.load_config(CYLINDER, [f"time.end={end}"])).summary
    assert summary["probes"]["axis"]["p"] == pytest.approx(pressure, rel=5e-3)


@pytest.mark.two_ranks
def test_de_leeuws_cylinder_on_two_ranks(tmp_path):
    cli("simulate", write(tmp_path, CYLINDER), "-o", tmp_path, "--no-figures", ranks=2)
    two, one = (summary["probes"]["axis"] for summary in (summary_in(tmp_path), biot_oc.simulate(CYLINDER).summary))
    assert (two["p"], two["stress_zz"]) == pytest.approx((one["p"], one["stress_zz"]), rel=1e-9)
    assert (tmp_path / "probes.csv").read_text().partition("\n")[0].endswith("flux_y,stress_zz,subsidence")


def test_cryers_sphere(tmp_path):
    mesh, medium = grid("tri6", count=24, bulge=0, groups=False), series.CRYER
    x, y, _ = mesh.points.T.copy()
    mesh.points[:, :2] = np.column_stack([x * np.sqrt(1 - y**2 / 2), y * np.sqrt(1 - x**2 / 2)])
    radius = np.linalg.norm(mesh.points, axis=1, keepdims=True)
    mesh.points *= np.maximum(x, y)[:, None] / np.where(radius, radius, 1)
    surface = "x^2 + y^2 > 0.98"
    config = state_only(
        mesh={"file": write_msh(tmp_path / "m.msh", mesh), "axisymmetric": True},
        time={"end": 0.015, "steps": 30, "growth": 1.1, "order": 2},
        material={
            "lambda": medium.lame,
            "mu": medium.mu,
            "alpha": medium.alpha,
            "s0": medium.s0,
            "kappa": medium.kappa,
        },
        boundary={
            "solid": [{"where": "bottom", "displacement": ["free", 0]}, {"where": surface, "normal_load": 1}],
            "fluid": [{"where": surface, "pressure": 0}],
        },
        output={"probes": {"centre": [0, 0]}},
    )
    result = biot_oc.simulate(config)
    assert relative_error(result.probes["centre"]["p"][1:], series.cryer(result.time[1:])) < 0.005
    assert biot_oc.check(config).regions[0].size == pytest.approx(2 * np.pi / 3, rel=1e-5)


def test_theis_drawdown_from_the_first_minute_on():
    rate, thickness, kappa, s0, modulus, distance = 0.01, 10, 8e-8, 1e-10, 4e8, 30
    config = state_only(
        mesh={**UNIT, "size": [2e4, thickness], "cells": [130, 1], "growth": [1.07, 1], "cell_type": "quadrilateral"},
        time={
            "steps": [{"until": 60, "steps": 20, "growth": 1.2}, {"until": 86400, "steps": 40, "growth": 1.2}],
            "order": 2,
        },
        material={"lambda": 0, "mu": modulus / 2, "s0": s0, "kappa": kappa},
        boundary={
            "solid": [{"where": "bottom", "displacement": ["free", 0]}, {"where": "all", "displacement": [0, "free"]}]
        },
        control={"gamma": 1, "m_a": rate, "m_b": rate, "wells": {"pump": {"where": "x < 0.2"}}},
        objective={"pressure": {}},
        output={"probes": {"well": [distance, thickness / 2]}},
    )
    result = biot_oc.solve(config)
    times, storage = result.time[20:], s0 + 1 / modulus
    theis = -rate / (4 * np.pi * kappa * thickness) * exp1(distance**2 * storage / (4 * kappa * times))
    assert result.probes["well"]["p"][20:] == pytest.approx(theis, rel=0.01)


def test_a_thick_tube_has_lames_stresses():
    config = state_only(
        mesh={**UNIT, "origin": [1, 0], "cells": [24, 1], "cell_type": "quadrilateral"},
        material={"E": 1, "nu": 0.3, "alpha": 0, "s0": 1, "kappa": 1},
        boundary={
            "solid": [{"where": ["top", "bottom"], "displacement": ["free", 0]}, {"where": "left", "normal_load": 3}]
        },
        output={"probes": {"a": [1.5, 0.5]}},
    )
    probe = biot_oc.simulate(config).summary["probes"]["a"]
    assert (probe["stress"][0][0], probe["stress_zz"]) == pytest.approx((1 - 4 / 1.5**2, 1 + 4 / 1.5**2), rel=2e-3)


@pytest.mark.parametrize(("pair", "rate"), [("taylor-hood", 1.8), ("mini", 0.9)])
def test_rates_from_an_exact_solution(pair, rate):
    config = small(
        mesh=UNIT,
        time={"end": 0.5, "steps": 1, "order": 2},
        material={"E": "1 + x^2", "nu": 0.3, "s0": 0.1, "kappa": [1, 0.5]},
        boundary={
            "solid": [{"where": "bottom", "displacement": "exact"}, {"where": "y > 0", "traction": "exact"}],
            "fluid": [{"where": "bottom", "pressure": "exact"}, {"where": "y > 0", "flux": "exact"}],
        },
        control={"gamma": 0.5, "m_a": -0.3},
        objective={"displacement": {}, "pressure": {}},
        exact={
            "u": ["exp(-t) * sin(2*x) * cos(y)", "cos(2*x) * sin(y + t)"],
            "p": "(1 + t^2) * cos(2*x) * exp(y)",
            "w": ["(0.5 - t) * sin(2*x) * y", "(0.5 - t) * sin(2*y) * cos(x)"],
            "r": "sin(0.5 - t) * sin(2*y) * cos(4*x)",
        },
        output=None,
    )
    assert_rates(finest(config, f"elements.pair={pair}", "convergence.levels=3-4"), u=rate, p=1.6, w=rate, r=1.6)


def test_an_exact_solution_may_not_open_the_axis():
    config = state_only(mesh=UNIT, exact={"u": ["t * (1 + x)", 0], "p": 0})
    assert "u_x must vanish on the axis" in refusal(config)
    biot_oc.check({**config, "mesh": {**UNIT, "origin": [0.1, 0]}})


def test_a_well_is_a_ball_on_the_axis_and_a_ring_off_it():
    wells = {"ball": {"at": [0, 0.5], "radius": 0.2}, "ring": {"at": [0.6, 0.5], "radius": 0.2}}
    boundary = {"solid": [{"where": "bottom", "displacement": 0}]}
    result = biot_oc.solve(small(mesh=UNIT, boundary=boundary, control={"gamma": 1, "wells": wells, "total": 2}))
    mean_radii = result.problem.control.wells.positions[:, 0]
    assert mean_radii == pytest.approx([3 * np.pi / 16 * 0.2, 0.6 + 0.2**2 / (4 * 0.6)], rel=1e-4)
    assert result.problem.system.fluid_content(result.states[-1]).sum() == pytest.approx(-2)


def test_the_axis_is_no_boundary():
    def states(drained, *supports):
        solid = [{"where": "bottom", "displacement": ["free", 0]}, *supports]
        boundary = {"solid": solid, "fluid": [{"where": drained, "pressure": 0}]}
        return biot_oc.simulate(state_only(mesh=UNIT, boundary=boundary, loads={"sink": 1})).states

    assert states("all", {"where": "left", "displacement": [0, "free"]}) == pytest.approx(
        states(["top", "right", "bottom"])
    )
    assert "only the axis" in refusal("left", states)


@pytest.mark.parametrize(
    ("mesh", "words"),
    [
        ({**UNIT, "origin": [-0.5, 0]}, "cannot be negative"),
        ({"shape": "box", "size": [1, 1, 1], "cells": [1, 1, 1], "axisymmetric": True}, "this mesh is 3D"),
        ({**UNIT, "cells": [60, 1], "growth": [2, 1]}, "mesh.growth: it leaves a cell of no size along x"),
        ({**UNIT, "growth": [1, -1]}, "greater than 0"),
        (UNIT, "slide along y"),
    ],
)
def test_refusals(mesh, words):
    assert words in refusal(state_only(mesh=mesh, boundary=None, material={"E": 1, "nu": 0.3, "kappa": 1}))


def test_a_mesh_file_that_cannot_be_turned(tmp_path):
    flat = grid("tri3")
    flat.points[:, 0] -= 0.5
    for mesh, words in ((flat, "reaches x = -0.5"), (grid("tet4"), "this mesh is 3D")):
        assert words in refusal(state_only(mesh={"file": write_msh(tmp_path / "m.msh", mesh), "axisymmetric": True}))


def test_growth_grades_the_cells_and_refinement_halves_them():
    mesh = {"shape": "rectangle", "origin": [1, 0], "size": [7, 3], "cells": [3, 2], "growth": [2, 0.5], "refine": 1}
    points = biot_oc.simulate(state_only(mesh=mesh)).problem.spaces.fluid.coordinates
    assert np.unique(points[:, 0].round(9)) == pytest.approx([1, 1.5, 2, 3, 4, 6, 8])
    assert np.unique(points[:, 1].round(9)) == pytest.approx([0, 1, 2, 2.5, 3])

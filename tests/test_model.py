"""The state equations: boundaries, materials, initial data, units, and what is refused."""

import numpy as np
import pytest
from helpers import CASES, refusal, small, state_only

import biot_oc

COLUMN = {
    "solid": [{"where": "bottom", "displacement": [0, 0]}, {"where": ["left", "right"], "displacement": [0, "free"]}]
}
STEADY = {"end": 1e12, "steps": 2}


def probe(config, at=(0.5, 0.5)):
    return biot_oc.simulate({**config, "output": {"probes": {"a": at}}}).probes["a"]


def test_stress_and_flux_in_a_loaded_leaking_column():
    boundary = {
        "solid": [*COLUMN["solid"], {"where": "top", "normal_load": 2}, {"where": "y > 0.99", "traction": [0, -1]}],
        "fluid": [
            {"where": "bottom", "flux": -0.2},
            {"where": "bottom", "flux": -0.3},
            {"where": "top", "leakage": {"conductance": 0.25, "pressure": 1}},
        ],
    }
    material = {"lambda": 1, "mu": 2, "alpha": 0.5, "kappa": 0.1}
    for at in ((0.3, 0.45), (0.5, 0.5), (0, 0.625), (1, 1)):
        found = probe(state_only(boundary=boundary, material=material, time=STEADY), at)
        pressure = 1 + 0.5 / 0.25 + 0.5 / 0.1 * (1 - at[1])
        assert found["p"][-1] == pytest.approx(pressure)
        assert found["flux"][-1] == pytest.approx([0, 0.5], abs=1e-9)
        sideways = (-3 + 0.5 * pressure) / 5 - 0.5 * pressure
        assert found["stress"][-1] == pytest.approx(np.diag([sideways, -3]), abs=1e-9)


@pytest.mark.parametrize(("prestressed", "settlement"), [(False, [0, -0.75, -1]), (True, [0, -0.25, -0.5])])
def test_a_load_present_at_the_start_acts_unless_prestressed(prestressed, settlement):
    material, loads = {"lambda": 0, "mu": 0.5, "alpha": 0, "s0": 1, "kappa": 1}, {"body_force": [0, "-1 - t"]}
    config = state_only(
        boundary=COLUMN,
        material=material,
        loads=loads,
        time={"end": 1, "steps": 2},
        initial={"prestressed": prestressed},
    )
    assert probe(config, (0.5, 1))["u"][:, 1] == pytest.approx(settlement)


def test_prestress_keeps_any_initial_state_at_rest():
    initial = {"displacement": ["x * (1 - x) * y", "y^2"], "pressure": 3, "prestressed": True}
    states = biot_oc.simulate(state_only(boundary=COLUMN, initial=initial)).states
    assert np.abs(states - states[0]).max() < 1e-12


def test_the_later_fixed_value_wins_and_supports_move(tmp_path):
    (tmp_path / "lift.csv").write_text("t,value\n0,0\n0.5,1\n1,3\n")
    tables = {"lift": {"file": tmp_path / "lift.csv", "interpolation": "step"}}
    solid = [{"where": "all", "displacement": [0, 0]}, {"where": "top", "displacement": ["free", "0.1 * lift(t)"]}]
    assert probe(state_only(boundary={"solid": solid}, tables=tables), (1, 1))["u"][:, 1] == pytest.approx(
        [0, 0, 0, 0.1, 0.1]
    )


def test_regions_override_key_by_key_in_order():
    regions = {
        "upper": {"where": "y > 0.5", "material": {"E": 2, "alpha": 0}},
        "cap": {"where": "y > 0.75", "material": {"mu": 2.6}},  # keeps the lambda of E = 2, nu = 0.25
    }
    boundary = {
        "solid": [*COLUMN["solid"], {"where": "top", "normal_load": 1}],
        "fluid": [{"where": "all", "pressure": 0}],
    }
    found = probe(state_only(boundary=boundary, regions=regions, time=STEADY), (0.5, 1))
    assert found["u"][-1, 1] == pytest.approx(-(0.5 / 1.2 + 0.25 / 2.4 + 0.25 / 6))


@pytest.mark.parametrize("cell_type", ["tetrahedron", "hexahedron"])
def test_fluid_mass_balances_in_a_sealed_layered_box(cell_type):
    config = state_only(
        mesh={
            "shape": "box",
            "origin": [0, 0, -100],
            "size": [400, 300, 100],
            "cells": [2, 2, 4],
            "cell_type": cell_type,
        },
        time={"end": 3e7, "steps": 3},
        material={"E": 1e10, "nu": 0.2, "alpha": 0.7, "s0": 1e-10, "kappa": 1e-16},
        regions={"sand": {"where": "z > -50", "material": {"E": 1e8, "kappa": [1e-9, 1e-9, 1e-11]}}},
        boundary={"solid": [{"where": "bottom", "displacement": [0, 0, 0]}, {"where": "top", "normal_load": 1e4}]},
        loads={"sink": "1e-12 * x / 200 * t / 3e7"},
    )
    result = biot_oc.simulate(config)
    content = result.problem.system.fluid_content(result.states).sum(axis=1)
    assert content == pytest.approx(-1e-12 * 400 * 300 * 100 * result.time**2 / 6e7, rel=1e-11)


@pytest.mark.parametrize("linear", ["direct", "iterative"])
def test_units_and_map_coordinates_do_not_change_the_answer(linear):
    def site(metre, pascal, second, east):
        """Each argument is that SI unit in the config's units."""
        rate, kappa = metre**2 / second, metre**2 / (pascal * second)
        wells = {
            name: {"at": [east + x * metre, -60 * metre], "radius": 3 * metre} for name, x in (("a", 200), ("b", 700))
        }
        config = small(
            mesh={
                "shape": "rectangle",
                "origin": [east, -100 * metre],
                "size": [1000 * metre, 100 * metre],
                "cells": [10, 4],
            },
            time={"end": 3e7 * second, "steps": 4},
            material={"E": 1e10 * pascal, "nu": 0.3, "s0": 1e-10 / pascal, "kappa": 1e-16 * kappa},
            regions={"sand": {"where": f"y < {-50 * metre}", "material": {"E": 1e8 * pascal, "kappa": 1e-9 * kappa}}},
            boundary={**COLUMN, "fluid": [{"where": "left", "pressure": 0}]},
            control={
                "gamma": 1e8 * metre**3 / rate**2,
                "m_a": 0,
                "m_b": 8e-6 * rate,
                "total": f"{1.5e-5 * rate} * t / {3e7 * second}",
                "wells": wells,
            },
            objective={"displacement": {"boundary": "top"}},
            solver={"linear": linear},
            output={"probes": {"a": [east + 500 * metre, -75 * metre]}},
        )
        summary = biot_oc.solve(config).summary
        assert summary["converged"] and 0 < summary["control"]["at_upper"] < 0.5
        at = summary["probes"]["a"]
        return [
            at["p"] / pascal,
            at["u"][1] / metre,
            at["stress"][0][0] / pascal,
            *np.divide(summary["wells"]["b"], rate),
        ]

    assert site(1, 1, 1, 5.4e6) == pytest.approx(site(1e-3, 1e-6, 1 / 86400, 0), rel=1e-6)


def test_refine_halves_the_cells():
    refined, direct = (
        {"shape": "rectangle", "size": [1, 1], **more} for more in ({"cells": [2, 2], "refine": 1}, {"cells": [4, 4]})
    )
    assert probe(state_only(mesh=refined, loads={"sink": 1}))["p"] == pytest.approx(
        probe(state_only(mesh=direct, loads={"sink": 1}))["p"]
    )


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["boundary.fluid.0.where=y > 2"], "selection is empty"),
        (["regions.a.where=x < 0"], "selection is empty"),
        (["regions={a: {where: b}, b: {where: a}}"], "defined by itself"),
        (["output.probes.far=[1.01, 0.5]"], "output.probes.far: the probe at (1.01, 0.5) is outside"),
        (["control.wells.a={at: [2, 2], radius: 0.1}"], "the well at (2, 2) is outside"),
        (["boundary.solid=[]"], "slide along x and y"),
        (["boundary.solid=[{where: bottom, displacement: [free, 0]}]"], "slide along x;"),
        (
            ["boundary.solid=[{where: bottom, displacement: [0, free]}, {where: left, displacement: [free, 0]}]"],
            "rotate",
        ),
        (
            ["material.s0=0", "boundary={solid: [{where: all, displacement: [0, 0]}]}"],
            "nothing fixes the pressure level",
        ),
        (["material.s0=0", "material.alpha=0", "boundary.fluid=[]"], "nothing fixes the pressure level"),
        (["material.E=x - 0.001"], "material.E: must be greater than 0"),
        (["material.nu=0.3 + x * y / 4"], "material.nu: must lie"),
        (["material={lambda: -1, mu: 1, kappa: 1}"], "bulk modulus"),
        (["material.kappa=[[1, 1.2 * x], [1.2 * x, 1]]"], "material.kappa: must be positive definite"),
        (["material.kappa=", "regions.a={where: x < 0.5, material: {kappa: 1}}"], "missing: kappa"),
        (["boundary.fluid=[{where: top, leakage: {conductance: x - 0.5}}]"], "must not be negative"),
        (["loads.sink=1 / x"], "loads.sink: '1 / x' is not finite at (0, "),
        (["objective.pressure.target=sqrt(0.6 - t * x)"], "not finite"),
        (["boundary.fluid.0.pressure=1 / (t - 0.5)"], "not finite at t = 0.5"),
        (["initial.pressure=log(y)"], "not finite"),
        (["control.where=log(x - 0.5) > -9"], "not finite"),
        (["elements.pair=mini", "mesh.cell_type=quadrilateral"], "mini needs triangles"),
    ],
)
def test_refusals(overrides, cause):
    assert cause in refusal(biot_oc.load_config(small(), overrides))


def test_mistakes_on_the_mesh_are_listed_together():
    overrides = ["material.E=x - 0.5", "boundary.fluid.0.where=y > 2", "output.probes.far=[3, 3]", "loads.sink=1/y"]
    assert len(refusal(biot_oc.load_config(small(), overrides)).splitlines()) == 4


def test_a_sealed_incompressible_body_with_a_free_surface_is_well_posed():
    config = biot_oc.load_config(CASES / "terzaghi.yaml", ["material.s0=0", "boundary.fluid=[]", "time.steps=1"])
    assert biot_oc.simulate(config).summary["probes"]["base"]["p"] == pytest.approx(1 / 0.6)

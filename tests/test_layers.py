"""`shape: layers`: its geometry, its groups and its defaults."""

import numpy as np
import pytest
from helpers import refusal
from test_notes import notes

import biot_oc

CLAY = {"conductivity": 1e-3, "specific_storage": 4e-4, "nu": 0.3}
SAND = {"conductivity": 10, "specific_storage": 5e-5, "nu": 0.25}


def site(size=(2000, 1000), layers=None, mesh=(), **sections):
    layers = layers or {"clay": {"thickness": 10, "material": CLAY}, "sand": {"thickness": 30, "material": SAND}}
    return {
        "water": {"weight": 9.81},
        "mesh": {"shape": "layers", "size": list(size), "layers": layers, **dict(mesh)},
        "time": {"end": 100, "steps": 2},
        "boundary": {"fluid": [{"where": ["top", "sides"], "pressure": 0}]},
        **sections,
    }


def sizes(parts):
    return {part.name.split(" (")[0]: part.size for part in parts}


SLOPING = {"clay": {"thickness": "10 + x / 100", "material": CLAY}, "sand": {"bottom": -60, "material": SAND}}


@pytest.mark.parametrize(
    ("size", "axisymmetric", "clay", "sand", "sides"),
    [
        ([2000, 1000], False, 4e7, 1e8, 2 * 1.4e5 + 1.4e5),
        ([2000], False, 4e4, 1e5, 140),
        ([2000], True, np.pi * 4e6 * (10 + 40 / 3), np.pi * 4e6 * 50, 2 * np.pi * 2000 * 80),
    ],
)
def test_the_mesh_follows_sloping_layers(size, axisymmetric, clay, sand, sides):
    config = site(size, SLOPING, {"top": "x / 100", "axisymmetric": axisymmetric})
    report = biot_oc.check(config)
    assert [sizes(report.regions)[name] for name in SLOPING] == pytest.approx([clay, sand])
    boundaries = sizes(report.boundaries)
    assert boundaries["sides"] == pytest.approx(sides)
    assert boundaries["top"] == pytest.approx(boundaries["bottom"] * np.hypot(1, 0.01))
    assert notes(config) == ""


def test_cells_follow_a_buried_valley():
    valley = "10 + 40 * exp(-((x - 700)^2 + (y - 400)^2) / 100^2)"
    report = biot_oc.check(site(layers={"fill": {"thickness": valley, "material": SAND}}, elements={"pair": "mini"}))
    assert sizes(report.regions)["fill"] - 2e7 == pytest.approx(40 * np.pi * 1e4, rel=0.03)


@pytest.mark.parametrize(
    ("condition", "area"),
    [
        ("abs(x - 3000) < 40 and 500 < y < 560", 4800),
        ("(x - 20000)^2 + (y - 9000)^2 < 700^2", np.pi * 700**2),
        ("x < 10000 and y > 45000", 1.5e8),
    ],
)
def test_cells_follow_a_condition_however_small(condition, area):
    config = site([60000, 60000], elements={"pair": "mini"})
    config["boundary"]["solid"] = [
        {"where": "bottom", "displacement": 0},
        {"where": f"z > -0.1 and {condition}", "normal_load": 1},
    ]
    assert biot_oc.check(config).conditions[1].size == pytest.approx(area, rel=0.04)


@pytest.mark.parametrize("size", [[300, 200], [300]])
def test_by_default_the_bottom_is_fixed_and_the_sides_are_rollers(size):
    """A uniform drawdown then compacts each layer by its specific storage."""
    config = site(size, time={"end": 1e9, "steps": 2}, output={"probes": {"edge": [0] * len(size) + [0]}})
    config["boundary"] = {"fluid": [{"where": "top", "pressure": -2 * 9.81}]}
    config["mesh"]["largest_cell"] = 1000
    config["mesh"]["resolution"] = 0.25
    *sideways, vertical = biot_oc.simulate(config).summary["probes"]["edge"]["u"]
    assert vertical == pytest.approx(-2 * (10 * 4e-4 + 30 * 5e-5), rel=1e-6) and not any(sideways)


def test_clay_consolidates_as_terzaghi_says():
    layers = {"clay": {"thickness": 10, "material": {**CLAY, "conductivity": 4e-4}}}  # c_v is 1
    config = site([50], layers, time={"end": 20, "steps": 40, "order": 2}, output={"probes": {"top": [25, 0]}})
    config["boundary"] = {"fluid": [{"where": "top", "pressure": -9.81}]}
    modes = np.pi * (np.arange(50) + 0.5)
    degree = 1 - np.sum(2 / modes**2 * np.exp(-0.2 * modes**2))
    assert biot_oc.simulate(config).summary["probes"]["top"]["u"][1] == pytest.approx(-4e-3 * degree, rel=0.02)


def test_keys_adjust_the_cells():
    def cells(**mesh):
        return biot_oc.check(site([2000], {"sand": {"thickness": 30, "cells": 5, "material": SAND}}, mesh)).cells

    assert [cells(), cells(largest_cell=20), cells(resolution=2), cells(refine=1)] == [200, 500, 400, 800]


def test_a_layer_is_a_region_that_others_may_override():
    regions = {"sand": {"material": {"conductivity": 5}}, "both": {"where": ["sand", "clay"]}}
    problem = biot_oc.simulate(site([2000], regions=regions)).problem
    assert len(problem.selector.region("both")) == problem.spaces.domain.cell_count
    assert [zone.kappa[0][0].tree.value * 9.81 for zone in problem.materials.zones] == pytest.approx([1e-3, 5])


def test_hydraulic_keys_stand_for_the_model_s_own():
    material = {"conductivity": [8, 2], "specific_storage": 1e-4, "porosity": 0.25, "nu": 0.25, "alpha": 0.5}
    config = site(
        [100], {"sand": {"thickness": 5, "material": material}}, water={"weight": 10, "compressibility": 2e-5}
    )
    (zone,) = biot_oc.simulate(config).problem.materials.zones
    modulus = 0.25 / (1e-5 - 5e-6)
    found = [formula.tree.value for formula in zone.formulas]
    assert found == pytest.approx([modulus / 3, modulus / 3, 0.5, 5e-6, 0.8, 0, 0, 0.2])


def test_water_s_weight_is_not_assumed_in_silence():
    assert "conductivity takes water's weight as 9810" in notes(site([2000], water=None))


def layer(**keys):
    return {"clay": {"thickness": 10, "material": CLAY}, "sand": {"material": SAND, **keys}}


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (site(layers=layer(bottom="-50 + x / 40")), "the layer 'sand' crosses the surface above it: at (2000, 0)"),
        (site(layers=layer(bottom="-50 + 45 * exp(-(x - 900)^2 / 400)")), "crosses the surface above it: at (89"),
        (site(layers=layer(bottom=40)), "a bottom is a level, not a depth"),
        (site(layers=layer(thickness="max(x - 500, 0)")), "has no thickness to speak of"),
        (site(layers=layer(thickness="z")), "it depends on z"),
        (site(layers=layer()), "exactly one of thickness, bottom"),
        (site(layers=layer(thickness=5, material={"nu": 0.3})), "mesh.layers.sand.material: missing: E, kappa"),
        (site(layers=layer(thickness=5, material={**SAND, "E": 1})), "give it with nu alone"),
        (
            site(layers=layer(thickness=5, material={**SAND, "s0": 1e-5})),
            "above the pore water's own storage, 9.81e-05",
        ),
        (site(layers={f"l{i}": {"thickness": 1} for i in range(101)}), "past the limit of 100"),
        (site([10, 10, 10]), "layers take this in plan"),
        (site(mesh={"axisymmetric": True}), "give layers one size"),
        (site(mesh={"cells": [3, 3, 3]}), "layers choose their own cells"),
        (site(mesh={"largest_cell": 0.01}), "of memory"),
    ],
)
def test_bad_layers_are_refused(config, cause):
    assert cause in refusal(config)


def test_a_name_and_a_condition_pick_what_they_share():
    config = site([2000], SLOPING, {"top": "x / 100"}, regions={"west": {"where": "sand and x < 500"}})
    config["boundary"]["fluid"] = [{"where": "top and 500 < x < 1500", "pressure": 0}]
    report = biot_oc.check(config)
    assert sizes(report.regions)["west"] == pytest.approx(500 * 50, rel=1e-6)
    assert report.conditions[-1].size == pytest.approx(1000 * np.hypot(1, 0.01), rel=1e-6)
    assert "did you mean 'top'" in refusal(site(boundary={"fluid": [{"where": "tpo and x < 5", "pressure": 0}]}))

"""A layered mesh follows the places that a config picks, and stays whole as it is refined."""

import re

import numpy as np
import pytest
from helpers import refusal, state_only
from test_layers import CLAY, SAND, SLOPING, site, sizes
from test_notes import notes

import biot_oc
from biot_oc.fem import MPI
from biot_oc.fem.mesh.domain import first_layout, layered_domain
from biot_oc.fem.mesh.layers.follow import following_outlines

AQUIFER = {"sand": {"thickness": 20, "material": SAND}}


def pit(thickness):
    wall = {"where": f"0 < max(abs(x) - 30, abs(y) - 20) < {thickness}", "material": {"conductivity": 1e-4}}
    return site(
        [600, 600],
        AQUIFER,
        {"origin": [-300, -300], "accuracy": "off"},
        regions={"wall": wall},
        time={"end": 1e4, "steps": 2},
        boundary={"fluid": [{"where": "sides", "pressure": 0}]},
        loads={"wells": {"pump": {"at": [0, 0], "screen": "sand", "radius": 0.15, "rate": 2.54}}},
        output={"probes": {"corner": [27, 17, -10]}},
    )


def test_a_cut_off_wall_leaks_as_darcy_says():
    summary = biot_oc.simulate(pit(0.8)).summary
    assert summary["probes"]["corner"]["drawdown"] == pytest.approx(2.54 * 0.8 / (1e-4 * 203.2 * 20), rel=0.02)
    assert summary["notes"] == []


def test_a_winding_river_has_its_whole_bed():
    bed = {"where": "top and abs(y - 3000 - 900 * sin(x / 1100)) < 30", "leakage": {"resistance": 5}}
    config = site([8000, 6000], AQUIFER, boundary={"fluid": [bed]})
    assert biot_oc.check(config).conditions[-1].size == pytest.approx(60 * 8000, rel=0.01) and notes(config) == ""


def test_what_the_mesh_cannot_follow_is_refused_with_what_it_missed():
    stripes = "sin(x) > 0.9"
    regions = {"lenses": {"where": stripes, "material": CLAY}}
    found = re.search(
        r"misses about (\S+) of the volume of about (\S+)", refusal(site([2000, 1000], AQUIFER, regions=regions))
    )
    missed, described = map(float, found.groups())
    assert described == pytest.approx(4e7 * np.arccos(0.9) / np.pi, rel=0.2) and missed > described / 2
    ditches = {"fluid": [{"where": f"top and {stripes}", "pressure": 0}]}
    assert "cannot follow this condition: it misses about" in refusal(site([2000, 1000], AQUIFER, boundary=ditches))


def test_other_meshes_get_a_note_for_facets():
    config = state_only()
    config["boundary"]["fluid"] = [{"where": "top and x < 0.36", "pressure": 0}]
    assert "cuts through facets" in notes(config)
    config["boundary"]["fluid"] = [{"where": "y > 0.9", "pressure": 0}]
    assert notes(config) == ""


@pytest.mark.parametrize(
    ("size", "where", "volume"),
    [
        ([2000], "-42 < y < -41.5", 0.5 * 2000),
        ([2000], "sand and y > -30 - x / 200", 25 * 2000),
        ([2000, 1000], "abs(x - 900) < 50 and abs(y - 400) < 20 and -45 < z < -33", 100 * 40 * 12),
    ],
)
def test_levels_follow_a_condition_inside_a_sloping_layer(size, where, volume):
    config = site(size, SLOPING, {"top": "x / 100"}, regions={"lens": {"where": where, "material": CLAY}})
    assert sizes(biot_oc.check(config).regions)["lens"] == pytest.approx(volume, rel=1e-3) and notes(config) == ""


def test_cells_grow_no_faster_than_the_limits():
    def cells(count):
        centres = np.random.default_rng(0).uniform(5e3, 55e3, (count, 2)).round()
        squares = [f"top and abs(x - {x}) < 200 and abs(y - {y}) < 200" for x, y in centres]
        limits = {f"l{index}": {"of": "subsidence", "boundary": each, "max": 1} for index, each in enumerate(squares)}
        return first_layout(biot_oc.load_config(site([6e4, 6e4], AQUIFER, limits=limits)), MPI.COMM_SELF).cell_count

    assert cells(40) < 4 * cells(10)


@pytest.mark.parametrize("size", [[2000], [2000, 1000]])
def test_any_refinement_fills_the_ground_without_gaps(size):
    disc = {"where": "(x - 700)^2 < 200^2" if len(size) == 1 else "(x - 700)^2 + (y - 400)^2 < 200^2"}
    config = biot_oc.load_config(site(size, elements={"pair": "mini"}, regions={"disc": disc}))
    layout, generator = first_layout(config, MPI.COMM_SELF), np.random.default_rng(0)
    for _ in range(3):
        layout = layout.split_in_depth(generator.uniform(size=len(layout.segments)) < 0.05)
        layout = following_outlines(layout.split_in_plan(generator.uniform(size=len(layout.plan.edges)) < 0.1))
    domain = layered_domain(config, layout, MPI.COMM_SELF)
    volumes = np.abs(np.linalg.det(domain.nodes[:, 1:] - domain.nodes[:, :1])) / (2 if len(size) == 1 else 6)
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(40 * np.prod(size))
    assert len(domain.boundary) == sum(map(len, domain.facet_groups.values())) and layout.cell_count == len(volumes)


def test_a_probe_on_curved_ground_is_found_however_thin_the_cells():
    hill = {"top": "20 * exp(-((x - 1000) / 300)^2)", "accuracy": "off"}
    layers = {"clay": {"bottom": -10, "material": CLAY, "cells": 200}}
    probes = {"slope": [1203, 12.66], "beside": [1203.5, 12.63]}
    config = site([2000], layers, hill, output={"probes": probes})
    config["boundary"]["fluid"][0]["pressure"] = -3
    assert [probe["p"] for probe in biot_oc.simulate(config).summary["probes"].values()] == pytest.approx(
        [-3, -3], rel=1e-3
    )
    config["output"]["probes"]["above"] = [1203, 13]
    assert "outside the mesh" in refusal(config)


@pytest.mark.parametrize("size", [[1e4], [1e4, 1e4]])
def test_cells_follow_the_steps_of_a_formula(size):
    up = "xyz"[len(size)]
    drain = (
        f"0.01 * heaviside(5 - abs(x - 3003)) * heaviside(1 - abs({up} + 13.7))"
        + " * heaviside(5 - abs(y - 77))" * (up == "z")
    )
    config = site(size, AQUIFER, {"accuracy": "off"}, loads={"sink": drain}, time={"end": 1, "steps": 1})
    volume = 0.01 * 2 * 10 ** len(size)
    assert biot_oc.simulate(config).summary["budget"]["volumes"]["sink"] == pytest.approx(volume, rel=0.01)


def test_a_dipping_fault_in_a_section_is_tight():
    """All the pumped water crosses it, through 20 m of height at a slope of 2 in 1."""
    fault = {"where": "abs(x - 300 - y / 2) < 0.5", "material": {"conductivity": 1e-4}}
    config = site([600], AQUIFER, {"accuracy": "off"}, regions={"fault": fault}, time={"end": 1e7, "steps": 2})
    config["boundary"]["fluid"] = [{"where": "right", "pressure": 0}]
    config["loads"] = {"wells": {"pump": {"at": [100], "screen": "sand", "radius": 0.1, "rate": 0.01}}}
    resistance = 1 / (1e-4 * 20 * 1.25)
    assert biot_oc.simulate(config).summary["bores"]["pump"]["drawdown"] == pytest.approx(0.01 * resistance, rel=0.03)

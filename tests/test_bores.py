"""Screened wells, water tables and the budget, against closed forms. Metres, days and kilopascals."""

import csv

import numpy as np
import pytest
from helpers import cli, on_one_and_two_ranks, refusal, small, summary_in, write
from scipy.integrate import quad
from scipy.special import exp1, k0
from test_layers import CLAY, SAND, site
from test_notes import notes

import biot_oc
from biot_oc.output.report import write_report

WEIGHT, RATE, RADIUS = 9.81, 1000, 0.1
T, S = 300, 1.5e-3  # of 30 m of SAND
AQUIFER = {"sand": {"thickness": 30, "material": SAND}}
LEAKY = [{"where": "top", "leakage": {"resistance": 500}}, {"where": "sides", "pressure": 0}]


def pumping_test(in_3d, fluid, layers=AQUIFER, distances=(40, 300), end=2, **well):
    plan = [0, 0] if in_3d else [0]
    mesh = {"origin": [-2e4, -2e4]} if in_3d else {"axisymmetric": True}
    return site(
        [4e4, 4e4] if in_3d else [2e4],
        layers,
        mesh,
        time={"end": end, "steps": 8, "order": 2},
        boundary={"fluid": fluid},
        loads={"wells": {"pump": {"at": plan, "screen": "sand", "radius": RADIUS, "rate": RATE, **well}}},
        output={"probes": {str(r): [*([0.6 * r, -0.8 * r] if in_3d else [r]), -15] for r in distances}},
    )


def drawdowns(config):
    summary = biot_oc.simulate(config).summary
    assert summary["budget"]["imbalance"] < 1e-9
    return [summary["bores"]["pump"]["drawdown"], *(-probe["p"] / WEIGHT for probe in summary["probes"].values())]


@pytest.mark.parametrize(("in_3d", "error"), [(True, 0.03), (False, 0.01)])
def test_theis(in_3d, error):
    expected = [RATE / (4 * np.pi * T) * exp1(r**2 * S / (4 * T * 2)) for r in (RADIUS, 40, 300)]
    assert drawdowns(pumping_test(in_3d, LEAKY[1:])) == pytest.approx(expected, rel=error)


@pytest.mark.parametrize(("in_3d", "error"), [(True, 0.03), (False, 0.01)])
def test_hantush(in_3d, error):
    def well_function(r):
        start, leak = np.log(r**2 * S / (4 * T * 2)), r**2 / (4 * T * 500)
        return quad(lambda y: np.exp(-np.exp(y) - leak * np.exp(-y)), start, 5, limit=200)[0]

    expected = [RATE / (4 * np.pi * T) * well_function(r) for r in (RADIUS, 40, 300)]
    assert drawdowns(pumping_test(in_3d, LEAKY)) == pytest.approx(expected, rel=error)


def steady(logarithm=0.0, transmissivity=T):
    return RATE / (2 * np.pi * transmissivity) * (k0(RADIUS / np.sqrt(transmissivity * 500)) + logarithm)


@pytest.mark.parametrize("skin", [4, -2, -5])
def test_skin_adds_to_the_logarithm(skin):
    assert drawdowns(pumping_test(False, LEAKY, end=1e4, skin=skin))[0] == pytest.approx(steady(skin), rel=0.02)


def test_a_short_screen_loses_as_much_on_wide_cells_as_on_fine_ones():
    fine = pumping_test(False, LEAKY, distances=[], end=1e4, screen=[-5, -13])
    coarse = pumping_test(True, LEAKY, distances=[], end=1e4, screen=[-5, -13])
    coarse["mesh"] = {"shape": "box", "origin": [-2e3, -2e3, -30], "size": [4e3, 4e3, 30], "cells": [24, 24, 1]}
    coarse |= {"material": SAND, "elements": {"pair": "mini"}, "boundary": {"fluid": LEAKY[:1]}}
    coarse["boundary"]["solid"] = [{"where": "bottom", "displacement": 0}]
    assert drawdowns(fine)[0] > 2 * steady()
    assert drawdowns(coarse) == pytest.approx(drawdowns(fine), rel=0.02)


@pytest.mark.parametrize(
    ("cell_type", "at", "conductivity"),
    [("tetrahedron", [37, -55], 10), ("hexahedron", [0, 0], 10), ("hexahedron", [50, 0], [20, 5, 10])],
)
def test_a_bore_is_right_anywhere_in_cells_of_200_metres(cell_type, at, conductivity):
    config = pumping_test(True, LEAKY[:1], distances=[], end=1e4, at=at, screen=[0, -30])
    config["mesh"] = {"shape": "box", "origin": [-1600, -1600, -30], "size": [3200, 3200, 30], "cells": [16, 16, 1]}
    config["mesh"]["cell_type"], config["material"] = cell_type, {**SAND, "conductivity": conductivity}
    config["boundary"]["solid"] = [{"where": "bottom", "displacement": 0}]
    assert drawdowns(config)[0] == pytest.approx(steady(), rel=0.02)


TWO_AQUIFERS = {
    "sand": {"thickness": 30, "material": SAND},
    "clay": {"thickness": 10, "material": {**CLAY, "conductivity": 1e-9}},
    "gravel": {"thickness": 20, "material": {**SAND, "conductivity": 45}},
}


def test_layers_share_the_rate_by_their_transmissivity_and_clay_gives_none():
    config = pumping_test(False, LEAKY[1:], TWO_AQUIFERS, [], end=1e5, screen=[0, -60])
    config["output"]["probes"] = {"sand": [100, -15], "gravel": [100, -50]}
    thiem = [RATE / (2 * np.pi * 1200) * np.log(2e4 / r) for r in (RADIUS, 100, 100)]
    assert drawdowns(config) == pytest.approx(thiem, rel=0.005)


def test_water_crosses_between_layers_through_an_idle_bore():
    fluid = [{"where": "right and y > -30", "pressure": -WEIGHT}, {"where": "right and y < -40", "pressure": 0}]
    config = pumping_test(False, fluid, TWO_AQUIFERS, [], end=1e5, screen=["sand", "gravel"], rate=0)
    config["mesh"]["size"], config["time"]["end"] = [200], 10  # on a wider site, round-off shows beside so small a flow
    assert drawdowns(config)[0] == pytest.approx(300 / 1200, rel=0.005)


def test_a_screen_in_a_section_is_a_trench():
    config = pumping_test(False, [{"where": "right", "pressure": 0}], distances=[], end=1e6, rate=0.03)
    config["mesh"] |= {"axisymmetric": False, "size": [2000]}  # the budget's round-off grows with the length squared
    assert drawdowns(config)[0] == pytest.approx(0.03 * 2000 / T, rel=1e-3)


def test_a_water_table_yields_its_specific_yield():
    config = pumping_test(False, [{"where": "top", "specific_yield": 0.15}], distances=[100], end=300)
    expected = [RATE / (4 * np.pi * T) * exp1(r**2 * (0.15 + S) / (4 * T * 300)) for r in (RADIUS, 100)]
    assert drawdowns(config) == pytest.approx(expected, rel=0.01)


def planning():
    config = pumping_test(False, LEAKY, distances=[], end=1e4)
    config["control"] = {"m_a": 0, "periods": 1, "wells": config.pop("loads")["wells"]}
    del config["control"]["wells"]["pump"]["rate"]
    config["time"]["order"] = 1
    return config | {"objective": {"yield": 1}, "limits": {"pump": {"of": "drawdown", "wells": "all", "max": 6}}}


@on_one_and_two_ranks
def test_a_plan_keeps_to_a_drawdown_in_the_bore(tmp_path, ranks):
    cli("run", write(tmp_path, planning()), "-o", tmp_path, "--no-figures", ranks=ranks)
    summary = summary_in(tmp_path)
    assert summary["wells"]["pump"][0] == pytest.approx(6 * RATE / steady(), rel=0.01)
    assert summary["bores"]["pump"]["peak_drawdown"] == pytest.approx(6) and summary["limits"]["pump"]["binds"]
    replay = biot_oc.simulate(planning(), plan=tmp_path).summary
    assert replay["bores"]["pump"]["drawdown"] == pytest.approx(summary["bores"]["pump"]["drawdown"], rel=1e-9)


def test_a_limit_in_bores_names_the_well_where_it_is_tightest(tmp_path):
    config = with_a_second_well(pumping_test(False, LEAKY, screen=[0, -15]), screen=[-25, -30])
    config["limits"] = {"pumps": {"of": "drawdown", "wells": "all", "max": 50}}
    closing = cli("simulate", write(tmp_path, config), "-o", tmp_path, "--no-figures").stdout
    write_report(biot_oc.read_result(tmp_path), [], tmp_path / "report.html")
    summary = summary_in(tmp_path)
    tightest = summary["limits"]["pumps"]["tightest"]
    assert (tightest["well"], tightest["value"]) == ("twin", pytest.approx(summary["bores"]["twin"]["peak_drawdown"]))
    assert "well twin" in closing and "well twin" in (tmp_path / "report.html").read_text()


def test_a_layered_site_gives_the_same_in_feet_and_hours():
    def layered(units, metre, day):
        def material(of):
            conductivity, storage = of["conductivity"] * metre / day, of["specific_storage"] / metre
            return of | {"conductivity": conductivity, "specific_storage": storage, "porosity": 0.3}

        layers = {
            "clay": {"thickness": 10 * metre, "material": material(CLAY)},
            "sand": {"bottom": f"{-40 * metre} - x / 500", "material": material(SAND)},
        }
        well = {"at": [900 * metre, 400 * metre], "screen": [-15 * metre, -30 * metre], "radius": RADIUS * metre}
        config = site(
            [2000 * metre, 1000 * metre],
            layers,
            {"resolution": 0.3},
            units=units,
            water={},
            time={"end": 20 * day, "steps": 2},
            boundary={"fluid": [{"where": "top", "leakage": {"resistance": 500 * day}}, LEAKY[1]]},
            loads={"wells": {"pump": well | {"rate": RATE * metre**3 / day}}},
            output={"probes": {"house": [1000 * metre, 500 * metre, 0]}},
        )
        summary = biot_oc.simulate(config).summary
        house, bore = summary["probes"]["house"], summary["bores"]["pump"]
        return summary["dofs"], np.array([bore["drawdown"], house["drawdown"], house["subsidence"]]) / metre

    unknowns, metric = layered({"length": "m", "time": "day", "pressure": "kPa"}, 1, 1)
    assert metric.min() > 1e-4
    imperial = layered({"length": "ft", "time": "h", "pressure": "psi"}, 1 / 0.3048, 24)
    assert imperial == (unknowns, pytest.approx(metric, rel=1e-6))


def test_the_budget_closes_with_every_kind_of_term(tmp_path):
    config = small(loads={"sink": "x", "wells": {"farm": {"at": [0.9, 0.9], "radius": 0.2, "rate": 0.25}}})
    config["water"] = {"weight": 2}
    config["boundary"]["fluid"] = [
        {"where": ["right", "x < 0.01 and y < 0.5"], "pressure": "t"},
        {"where": "top", "specific_yield": 0.2, "flux": -0.5},
        {"where": "bottom", "leakage": {"resistance": 3, "pressure": 1}},
    ]
    summary = biot_oc.solve(config, tmp_path, figures=False).summary
    with (tmp_path / "budget.csv").open() as file:
        rows = list(csv.DictReader(file))
    volumes = summary["budget"]["volumes"]
    assert list(volumes) == ["wells", "storage", "control", "sink", "right", "x < 0.01 and y < 0.5", "top", "bottom"]
    assert [volumes[name] for name in ("wells", "sink", "top")] == pytest.approx([0.25, 0.5, -0.5])
    assert volumes["control"] == pytest.approx(summary["control"]["net_volume"])
    assert summary["budget"]["imbalance"] < 1e-12
    assert [sum(float(row[name]) for name in volumes) for row in rows] == pytest.approx([0] * 4, abs=1e-12)


def test_a_well_that_would_run_dry_gets_a_note():
    assert "would run dry" in notes(pumping_test(False, LEAKY, rate=10 * RATE), biot_oc.simulate)
    gentle_start = {"time": {"end": 2, "steps": 30, "growth": 1.3}}
    assert notes(pumping_test(False, LEAKY) | gentle_start, biot_oc.simulate) == ""


def test_a_bore_at_the_side_of_the_mesh_gets_a_note():
    config = site(loads={"wells": {"pump": {"at": [0, 500], "screen": "sand", "radius": 0.1, "rate": 1}}})
    config["mesh"]["resolution"] = 0.25
    assert "only an estimate" in notes(config)


def with_a_second_well(config, **changes):
    wells = config["loads"]["wells"]
    wells["twin"] = wells["pump"] | changes
    return config


@pytest.mark.parametrize(("in_3d", "at"), [(False, [0]), (True, [0.15, 0])])
def test_bores_that_overlap_are_refused(in_3d, at):
    config = with_a_second_well(pumping_test(in_3d, LEAKY), at=at, screen=[-10, -20])
    config["mesh"]["resolution"] = 0.25
    assert "loads.wells.twin: the bore overlaps that of 'pump'" in refusal(config)


def test_two_halves_of_a_screen_draw_as_the_whole():
    config = with_a_second_well(pumping_test(False, LEAKY, end=1e4, screen=[0, -15], rate=RATE / 2), screen=[-15, -30])
    assert drawdowns(config)[0] == pytest.approx(steady(), rel=0.02)


@pytest.mark.parametrize(("distance", "noted"), [(10, True), (100, False)])
def test_a_neighbour_within_the_cell_gets_a_note(distance, noted):
    config = with_a_second_well(pumping_test(True, LEAKY[:1], screen=[0, -30]), at=[distance, 0])
    config["mesh"] = {"shape": "box", "origin": [-800, -800, -30], "size": [1600, 1600, 30], "cells": [8, 8, 1]}
    config["material"], config["boundary"]["solid"] = SAND, [{"where": "bottom", "displacement": 0}]
    assert ("much less than a cell from 'pump'" in notes(config)) == noted


@pytest.mark.parametrize(
    ("well", "cause"),
    [
        ({"screen": [5, 20]}, "the screen from 20 to 5 leaves the ground, which there reaches from 0 down to -30"),
        ({"screen": [-5, -31]}, "leaves the ground"),
        ({"screen": [-5, -5]}, "its top and its bottom"),
        ({"screen": "snad"}, "did you mean 'sand'"),
        ({"at": [3e4]}, "outside the mesh"),
        ({"at": [0, -15]}, "with a screen this is in plan"),
        ({"screen": None, "at": [0, -15], "skin": 1}, "only a well with a screen has a skin"),
    ],
)
def test_bad_screens_are_refused(well, cause):
    assert cause in refusal(pumping_test(False, LEAKY, **well))

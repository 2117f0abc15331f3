"""Both linear solvers at extreme contrasts: the right answer, or a word that there is none."""

import numpy as np
import pytest
from helpers import cli, summary_in, write

import biot_oc
from biot_oc.solver.linear import preconditioner

CLAY = {"E": 1e7, "nu": 0.3, "kappa": 1e-14}
MODULUS = 1e7 * 0.7 / (1.3 * 0.4)  # λ + 2μ
WALLS = [{"where": "bottom", "displacement": [0, 0]}, {"where": ["left", "right"], "displacement": [0, "free"]}]
LOAD = {"where": "top", "normal_load": 1e5}
DRAINED = [{"where": "top", "pressure": 0}]
# The pressure in the middle of a lens that conducts perfectly. Finite contrasts c approach it as 2.5e4 / c.
LENS_PRESSURE = 80_222.0196

both_solvers = pytest.mark.parametrize("linear", ["direct", "iterative"])


def column(linear, solid=(*WALLS, LOAD), fluid=DRAINED, layers=None, **sections):
    """Ten metres of clay. `layers` gives a material for each condition."""
    regions = {f"layer{i}": {"where": where, "material": own} for i, (where, own) in enumerate((layers or {}).items())}
    return {
        "mesh": {"shape": "rectangle", "size": [1, 10], "cells": [2, 20]},
        "time": {"end": 3e7, "steps": 3},
        "material": CLAY,
        "regions": regions,
        "boundary": {"solid": list(solid), "fluid": list(fluid)},
        "output": {"probes": {"middle": [0.5, 5]}},
        "solver": {"linear": linear},
        **sections,
    }


def outcome(config):
    """The last pressure in the middle, and the notes."""
    events = []
    result = biot_oc.simulate(config, listener=events.append)
    notes = " ".join(event.text for event in events if isinstance(event, biot_oc.Notice))
    return result.probes["middle"]["p"][-1], notes


def test_moderate_contrasts_approach_the_perfect_lens():
    """Neither lens floats, so the reference value owes nothing to the treatment of those that do."""
    weak, strong = (outcome(column("direct", layers={"3<y<8": {"kappa": kappa}}))[0] for kappa in (5e-11, 1e-10))
    assert 2 * strong - weak == pytest.approx(LENS_PRESSURE, rel=1e-7)


@both_solvers
@pytest.mark.parametrize("contrast", [1e7, 1e11, 1e16, 1e30])
def test_a_conductive_lens_does_not_leak(linear, contrast):
    pressure, notes = outcome(column(linear, layers={"3<y<8": {"kappa": 1e-14 * contrast}}))
    assert pressure == pytest.approx(LENS_PRESSURE + 2.5e4 / contrast, rel=1e-8)
    assert "do not rely on fluxes" in notes if contrast > 1e13 else notes == ""


@both_solvers
def test_lenses_inside_a_lens(linear):
    layers = {"3<y<8": {"kappa": 1e-2}, "4<y<5": {"kappa": 1e12}, "6<y<7": {"kappa": 1e9}}
    assert outcome(column(linear, layers=layers))[0] == pytest.approx(LENS_PRESSURE, rel=1e-8)


def test_a_lens_under_multigrid(monkeypatch):
    monkeypatch.setitem(preconditioner.LARGEST_FACTORED, 2, 0)
    assert outcome(column("iterative", layers={"3<y<8": {"kappa": 100}}))[0] == pytest.approx(LENS_PRESSURE, rel=1e-8)


@both_solvers
@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_a_lens_in_any_units(linear, unit):
    config = column(
        linear,
        solid=[*WALLS, {"where": "top", "normal_load": 1e5 * unit}],
        layers={"3<y<8": {"kappa": 100 / unit}},
        material={"E": 1e7 * unit, "nu": 0.3, "kappa": 1e-14 / unit},
    )
    assert outcome(config)[0] / unit == pytest.approx(LENS_PRESSURE, rel=1e-8)


@pytest.mark.two_ranks
@both_solvers
def test_a_lens_that_two_ranks_share(tmp_path, linear):
    cli(
        "simulate",
        write(tmp_path, column(linear, layers={"3<y<8": {"kappa": 100}})),
        "-o",
        tmp_path / "out",
        "--no-figures",
        ranks=2,
    )
    assert summary_in(tmp_path / "out")["probes"]["middle"]["p"] == pytest.approx(LENS_PRESSURE, rel=1e-8)


@both_solvers
def test_a_sealed_column_stays_undrained_however_well_it_conducts(linear):
    config = column(linear, fluid=[], material={**CLAY, "kappa": 1e6, "s0": 1e-8})
    assert outcome(config)[0] == pytest.approx(1e5 / (1 + 1e-8 * MODULUS), rel=1e-9)


@both_solvers
def test_a_rigid_sealed_box_keeps_its_mass(linear):
    box = [{"where": ["top", "bottom", "left", "right"], "displacement": [0, 0]}]
    config = column(linear, box, [], material={**CLAY, "kappa": 1, "s0": 1e-14}, loads={"sink": "1e-14 * (y - 4)"})
    assert outcome(config)[0] == pytest.approx(-3e7, rel=1e-7)


def leaking(linear, conductance):
    return column(linear, WALLS, [{"where": "top", "leakage": {"conductance": conductance, "pressure": -1e5}}])


@both_solvers
@pytest.mark.parametrize("conductance", [1e-3, 1e6, 1e12, 1e30])
def test_a_large_conductance_acts_as_a_fixed_pressure(linear, conductance):
    fixed, _ = outcome(column("direct", WALLS, [{"where": "top", "pressure": -1e5}]))
    assert outcome(leaking(linear, conductance)) == (pytest.approx(fixed, rel=1e-6), "")


@both_solvers
def test_a_tiny_conductance_acts_as_a_fixed_flux(linear):
    fixed, _ = outcome(column("direct", WALLS, [{"where": "top", "flux": 1e-25}]))
    assert outcome(leaking(linear, 1e-30)) == (pytest.approx(fixed, rel=1e-7, abs=0), "")


def test_a_fixed_pressure_on_conductive_ground_hides_no_error():
    sections = {"fluid": [{"where": "top", "pressure": -1e5}], "layers": {"y>8": {"kappa": 1e10}}}
    direct, inexact = (outcome(column(linear, **sections))[0] for linear in ("direct", "iterative"))
    assert inexact == pytest.approx(direct, rel=1e-7)


@both_solvers
def test_a_stiff_layer_is_right_or_noted(linear):
    rock, notes = outcome(column(linear, layers={"3<y<8": {"E": 1e13}}))
    assert notes == ""
    pressure, notes = outcome(column(linear, layers={"3<y<8": {"E": 1e19}}))
    assert "round-off may put the displacement" in notes
    assert pressure == pytest.approx(rock, rel=0.02)


@both_solvers
@pytest.mark.parametrize(
    "sections",
    [
        {"layers": {"3<y<8": {"E": 1e23}}},
        {"material": {**CLAY, "nu": 0.5 - 1e-14}, "solid": [WALLS[0], LOAD]},
        {"material": {**CLAY, "kappa": [100, 1e-14]}},
    ],
    ids=["stiffness", "incompressible", "anisotropy"],
)
def test_no_answer_where_round_off_takes_over(linear, sections):
    with pytest.raises(biot_oc.SolveError, match="round-off"):
        outcome(column(linear, **sections))


@pytest.mark.parametrize("kappa", [1e-7, 100])
def test_wells_in_gravel_are_certified_by_both_solvers(kappa):
    wells = {"low": {"at": [0.5, 1.5], "radius": 0.3}, "gravel": {"at": [0.5, 5], "radius": 0.3}}
    sections = {
        "control": {"gamma": 1e14, "m_a": 0, "m_b": 1e-9, "total": 1e-9, "wells": wells},
        "objective": {"displacement": {"boundary": "top", "target": ["free", 0]}},
    }
    direct, inexact = (
        biot_oc.solve(column(linear, WALLS, layers={"3<y<8": {"kappa": kappa}}, **sections))
        for linear in ("direct", "iterative")
    )
    assert direct.converged and inexact.converged
    assert inexact.summary["objective"] == pytest.approx(direct.summary["objective"], rel=1e-8)
    assert np.allclose(inexact.probes["middle"]["p"], direct.probes["middle"]["p"], rtol=1e-5)

"""MINRES stays quick on the cells of real layers."""

import pytest
from flat_cells import basin, layers
from helpers import cli, summary_in, write

import biot_oc
from biot_oc.solver.linear import preconditioner

THIN_BASIN = basin((4, 3, 12), width=3000)
CASES = {
    "basin": THIN_BASIN,
    "wide": basin((4, 3, 6), width=60_000),
    "hexahedra": basin((4, 3, 6), cell_type="hexahedron"),
    "sloping-mini": layers(slope=0.02, resolution=0.25),
    "section": layers(plan=1, resolution=0.25),
    "axisymmetric": layers(plan=1, axisymmetric=True, resolution=0.25),
}


@pytest.mark.parametrize("name", CASES)
def test_few_iterations_give_the_direct_answer(name):
    inexact, direct = (biot_oc.simulate(CASES[name] | {"solver": {"linear": each}}) for each in ("iterative", "direct"))
    assert inexact.summary["linear_iterations"] <= 60
    assert inexact.states == pytest.approx(direct.states, abs=1e-7 * abs(direct.states).max())


@pytest.mark.parametrize("name", ["basin", "sloping-mini"])
def test_few_iterations_under_multigrid(monkeypatch, name):
    monkeypatch.setitem(preconditioner.LARGEST_FACTORED, 3, 0)
    assert biot_oc.simulate(CASES[name]).summary["linear_iterations"] <= 70


def slab(stress, length):
    return {
        "mesh": {"shape": "box", "size": [30 * length, 30 * length, length], "cells": [5, 5, 10]},
        "time": {"end": 1, "steps": 1},
        "material": {"E": stress, "nu": 0.25, "s0": 0.1 / stress, "kappa": length**2 / stress},
        "boundary": {
            "solid": [{"where": "bottom", "displacement": [0, 0, 0]}, {"where": "top", "normal_load": stress}],
            "fluid": [{"where": "top", "pressure": 0}],
        },
        "solver": {"linear": "iterative"},
    }


def test_a_small_stiff_sample_in_si_units_costs_no_iterations(monkeypatch):
    monkeypatch.setitem(preconditioner.LARGEST_FACTORED, 3, 0)
    plain, stiff = (biot_oc.simulate(slab(*units)).summary for units in ((1, 1), (1e10, 1e-2)))
    assert stiff["linear_iterations"] == pytest.approx(plain["linear_iterations"], abs=1)


@pytest.mark.two_ranks
@pytest.mark.parametrize("name", ["basin", "sloping-mini"])
def test_a_partition_that_cuts_the_columns_costs_no_iterations(tmp_path, name):
    probe = {"output": {"probes": {"top": [900, 600, 0]}}}
    one = biot_oc.simulate(CASES[name] | probe).summary
    cli("simulate", write(tmp_path, CASES[name] | probe), "-o", tmp_path / "out", "--no-figures", ranks=2)
    two = summary_in(tmp_path / "out")
    assert two["linear_iterations"] == pytest.approx(one["linear_iterations"], abs=2)
    assert two["probes"]["top"]["u"] == pytest.approx(one["probes"]["top"]["u"], rel=1e-7)

"""Stress at the faces of layers, and subsidence without scatter."""

import numpy as np
import pytest
from helpers import cli, on_one_and_two_ranks, summary_in, write
from test_accuracy import CLAY, SAND, about_an_axis, planned

import biot_oc


@on_one_and_two_ranks
def test_a_limit_on_stress_holds_at_the_clay_s_base(tmp_path, ranks):
    """There the vertical effective stress is the aquifer's pressure, since the total stress hardly changes."""
    config = planned(time={"end": 360, "steps": 4}, output={"probes": {"base": [500, -30]}})
    layers = {"clay": {"thickness": 30, "material": CLAY, "cells": 4}, "sand": {"thickness": 30, "material": SAND}}
    config["mesh"] |= {"layers": layers, "size": [15000]}
    config["limits"] = {"elastic": {"of": "effective_stress_yy", "where": "clay and x > 500", "min": -20}}
    for pair in ("taylor-hood", "mini"):
        cli("run", write(tmp_path, config | {"elements": {"pair": pair}}), "-o", tmp_path, "--no-figures", ranks=ranks)
        summary = summary_in(tmp_path)
        assert summary["probes"]["base"]["peak_p"] == pytest.approx(-20, rel=0.03)
        assert summary["limits"]["elastic"]["tightest"]["at"] == pytest.approx([500, -30])


def test_subsidence_in_3d_is_smooth():
    """Around one well it depends on the distance alone. The first mesh shows that, before any refinement."""
    layers = {"clay": {"thickness": 20, "material": {**CLAY, "conductivity": 1e-3, "specific_storage": 5e-4}}}
    layers["sand"] = {"thickness": 30, "material": {"conductivity": 12, "specific_storage": 5e-5, "nu": 0.25}}
    config = about_an_axis(layers, 0, {"at": [0, 0], "screen": "sand", "radius": 0.2, "rate": 5000}, {})
    config["mesh"] = {"shape": "layers", "origin": [-15e3] * 2, "size": [3e4] * 2, "layers": layers, "accuracy": "off"}
    config["time"], config["boundary"]["fluid"][0]["where"] = {"end": 3000, "steps": 2}, ["top", "sides"]
    ways = np.column_stack(
        [np.cos(0.2 + np.arange(8) * np.pi / 4), np.sin(0.2 + np.arange(8) * np.pi / 4), np.zeros(8)]
    )
    config["limits"] = {
        f"house{index}": {"of": "subsidence", "between": [(510 * way).tolist(), (490 * way).tolist()], "max": 1}
        for index, way in enumerate(ways)
    }
    result = biot_oc.simulate(config)
    assert [limit["greatest"] for limit in result.summary["limits"].values()] == pytest.approx([0.55e-3] * 8, rel=0.1)
    spaces = result.problem.spaces
    points, sunk = spaces.solid.coordinates, -result.states[-1, spaces.u[2].part]
    distances = np.linalg.norm(points[:, :2], axis=1)
    chosen = (points[:, 2] == 0) & (distances > 100) & (distances < 1000)
    smooth = np.polynomial.Polynomial.fit(np.log(distances[chosen]), sunk[chosen], 6)
    assert np.std(sunk[chosen] / smooth(np.log(distances[chosen]))) < 0.003

"""Bores in clay, wide ones, and those with a skin, on cells of any width."""

import numpy as np
import pytest
from scipy.special import kve
from test_accuracy import CLAY, SAND, about_an_axis

import biot_oc


@pytest.mark.parametrize(("radius", "skin"), [(0.2, 0), (2, 0), (0.2, -3)])
@pytest.mark.parametrize("resolution", [0.25, 4])
def test_a_bore_in_clay_is_drawn_down(radius, skin, resolution):
    layers = {name: {"thickness": 5, "material": SAND} for name in ("upper", "clay", "lower")}
    layers["clay"]["material"] = CLAY
    config = about_an_axis(layers, 300, {"screen": "clay", "radius": radius, "skin": skin, "rate": 1}, {})
    config["mesh"] |= {"accuracy": "off", "resolution": resolution}
    config["limits"] = {"bore": {"of": "drawdown", "wells": "all", "min": 0}}
    summary = biot_oc.simulate(config).summary
    assert summary["limits"]["bore"]["least"] > 0 and "ill-defined" in "".join(summary["notes"])


def cylinder(time, radius, conductivity, skin):
    """The drawdown for a unit rate from 5 m of ground with a storage of 1e-4, by Talbot's Laplace inversion."""
    angles = np.pi * (np.arange(24) + 0.5) / 24
    points = 9.6 / time * angles * (1 / np.tan(angles) + 1j)
    slopes = 1 + 1j * (angles + (angles / np.tan(angles) - 1) / np.tan(angles))
    x = radius * np.sqrt(points * 1e-4 / conductivity)
    transforms = (kve(0, x) / (x * kve(1, x)) + skin) / points
    return 0.4 / time * (np.exp(time * points) * transforms * slopes).real.sum() / (10 * np.pi * conductivity)


@pytest.mark.parametrize(("radius", "conductivity", "skin"), [(3, 0.01, 0), (2, 1e-5, 0), (0.1, 1e-3, 5), (1, 1, 5)])
def test_a_bore_is_a_hollow_cylinder_however_fine_the_cells(radius, conductivity, skin):
    material = {"conductivity": conductivity, "s0": 1e-4 / 9.81, "alpha": 0, "E": 1e5, "nu": 0.3}
    well = {"screen": "sand", "radius": radius, "skin": skin, "rate": 1}
    config = about_an_axis({"sand": {"thickness": 5, "material": material}}, 500, well, {})
    config["time"], config["mesh"]["accuracy"] = {"end": 0.05, "steps": 6, "order": 2}, "0.5 %"
    drawdown = biot_oc.simulate(config).summary["bores"]["pump"]["drawdown"]
    assert drawdown == pytest.approx(cylinder(0.05, radius, conductivity, skin), rel=0.02)

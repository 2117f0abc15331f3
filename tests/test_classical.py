import numpy as np
import pytest
import series
from classical import compare, relative_error
from helpers import CASES, ROOT

import biot_oc


def test_the_series_have_their_published_values():
    assert series.terzaghi([2])[0] == pytest.approx([0.445585], abs=1e-6)
    pressure, plate = series.mandel([0.015, 0.03, 0.1, 0.11, 0.702])
    assert pressure[[0, 2]] == pytest.approx([0.5057, 0.29318], abs=5e-5)
    assert plate[[1, 3, 4]] == pytest.approx([-0.0455092, -0.0491467, -0.0532896], abs=1e-7)
    assert series.cryer([0.0028667, 0.0057333, 0.01]) == pytest.approx([1.15902, 1.04353, 0.70696], abs=2e-5)


@pytest.mark.parametrize("name", ["terzaghi", "mandel", "cryer"])
def test_shipped_configs_come_within_one_per_cent(name):
    _, curves = compare(name)
    assert all(relative_error(*pair) < 0.01 for pair in curves.values())
    pressure = next(iter(curves.values()))[0]
    assert (pressure.max() > 1.03 * pressure[0]) == (name != "terzaghi")  # the Mandel-Cryer effect


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("terzaghi", [[f"mesh.cells=[1, {n}]", f"time.steps={2 * n}"] for n in (10, 20, 40)]),
        ("mandel", [[f"mesh.cells=[{n}, 1]", "time.end=0.1", f"time.steps={2 * n}"] for n in (10, 20, 40)]),
        ("cryer", [[f"time.steps={n}"] for n in (5, 10, 20)]),
    ],
)
def test_convergence_to_the_series(name, levels):
    errors = [abs(np.subtract(*next(iter(compare(name, overrides)[1].values())))[-1]) for overrides in levels]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([1, 1], abs=0.2)


def test_cryers_sphere_ends_at_the_drained_displacement():
    config = biot_oc.load_config(ROOT / "configs/cryer.yaml", ["time={end: 1e6, steps: 2}"])
    assert biot_oc.simulate(config).summary["probes"]["pole"]["u"][2] == pytest.approx(-1 / 12, rel=1e-6)


@pytest.mark.parametrize(("pair", "plain", "stabilised"), [("taylor-hood", 0.49, 0), ("mini", 0.64, 0.024)])
def test_stabilise_cuts_the_overshoot(pair, plain, stabilised):
    for stabilise, overshoot in ((False, plain), (True, stabilised)):
        overrides = ["time={end: 1e-6, steps: 1}", f"elements={{pair: {pair}, stabilise: {stabilise}}}"]
        result = biot_oc.simulate(biot_oc.load_config(CASES / "terzaghi.yaml", overrides))
        assert result.states[1, result.problem.spaces.p.part].max() / 0.69767442 - 1 == pytest.approx(
            overshoot, abs=0.005
        )

"""Inputs that are valid, but unlikely to be what was meant, get a note."""

import numpy as np
import pytest
from helpers import cli, small, state_only, write
from meshes import grid, write_msh

import biot_oc
from biot_oc.config.examples import example_path, examples


def notes(config, action=biot_oc.check):
    events = []
    action(config, listener=events.append)
    return "\n".join(event.text for event in events if isinstance(event, biot_oc.Notice))


@pytest.mark.parametrize("name", examples())
def test_the_examples_give_none(name):
    assert notes(example_path(name)) == ""


@pytest.mark.parametrize("action", [biot_oc.check, biot_oc.simulate, biot_oc.solve])
def test_a_condition_that_cuts_through_cells(action):
    text = notes(small(regions={"clay": {"where": "0.25 < y < 0.4", "material": {"kappa": 1e-5}}}), action)
    assert "regions.clay.where: the condition cuts through 8 cells" in text and "holes" in text and "0.125" in text


def test_conditions_that_follow_the_cells_or_set_no_material():
    material = {"kappa": 1e-5}
    regions = {
        "clay": {"where": "0.249 < y < 0.501", "material": material},
        "both": {"where": ["x < 0.4", "0.4 <= x < 0.75"], "material": material},
        "patch": {"where": "y < 0.4"},
    }
    assert notes(small(regions=regions)) == ""
    assert "regions.named.where" in notes(small(regions={**regions, "named": {"where": "patch", "material": material}}))


def test_a_conductivity_that_jumps_inside_cells():
    def material(level):
        return {"E": 1, "nu": 0.3, "kappa": f"1e-5 + heaviside(y - {level})"}

    assert "cuts through 8 cells" in notes(small(material=material(0.4)))
    assert notes(small(material=material(0.5))) == ""


@pytest.mark.parametrize("level", [0.31, 0.35, 0.4, 0.44])
def test_a_tight_layer_far_thinner_than_its_cells(level):
    kappa = f"1e-6 + heaviside(abs(y - {level}) - 0.003)"
    assert "a tight layer may have holes" in notes(small(material={"E": 1, "nu": 0.3, "kappa": kappa}))


@pytest.mark.parametrize("kind", ["tri3", "hex8"])
def test_a_side_that_is_a_small_part_of_its_face(tmp_path, kind):
    mesh = grid(kind, count=4, bulge=0, groups=False)
    up = mesh.blocks[0][0] - 1
    mesh.points[:, up] *= 1 - 0.2 * np.maximum(mesh.points[:, 0] - 0.25, 0)

    def config(where):
        boundary = {"solid": [{"where": "bottom", "displacement": 0}], "fluid": [{"where": where, "pressure": 0}]}
        material = {"E": 1, "nu": 0.3, "kappa": 1}
        return state_only(mesh={"file": write_msh(tmp_path / "m.msh", mesh)}, boundary=boundary, material=material)

    assert f"'top' is only what lies at {'xyz'[up]} = 1, which is 25% of" in notes(config("top"))
    assert notes(config(["top", f"{'xyz'[up]} > 0.8", "right"])) == ""


@pytest.mark.parametrize(
    ("pair", "nu", "noted"), [("mini", 0.49, True), ("mini", 0.4, False), ("taylor-hood", 0.499, False)]
)
def test_mini_near_incompressibility(pair, nu, noted):
    config = small(elements={"pair": pair}, regions={"clay": {"where": "y < 0.5", "material": {"nu": nu}}})
    assert ("use taylor-hood" in notes(config)) == noted


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("d(t)", "keeps its first value, as no row is reached"),
        ("d(t + 3000)", "keeps its last value"),
        ("d(2020 + t / 86400)", "hardly leaves its first value"),
        ("d(2020 + t * 86400)", "passes all its rows within one step"),
        ("d(x) * t", "no row is reached"),
        ("d(2020 + t)", ""),
        ("d(2020.2 + t / 2)", ""),
        ("d(2020 + mod(40 * t, 2))", ""),
    ],
)
def test_a_table_whose_rows_are_never_reached(tmp_path, formula, words):
    (tmp_path / "d.csv").write_text("year,value\n2020,1\n2021,3\n2022,2\n")
    text = notes(small(tables={"d": tmp_path / "d.csv"}, loads={"sink": formula}))
    assert words in text and bool(text) == bool(words)


@pytest.mark.parametrize("formula", ["mod(t, 1e-8)", "heaviside(sin(1e5 * t + x) - 0.9)"])
def test_a_formula_that_is_too_fast_to_average(formula):
    assert "varies too fast to be averaged" in notes(small(loads={"sink": formula}))


@pytest.mark.parametrize(
    ("formula", "noted"),
    [
        ("x * sin(8 * pi * t)", True),
        ("heaviside(t - 0.3) * heaviside(0.31 - t)", True),
        ("sin(pi * t)", False),
        ("sin(8 * pi * t - x)", True),
        ("sin(t - x)", False),
        ("heaviside(t - x)", False),
    ],
)
def test_a_fixed_value_that_comes_and_goes_within_a_step(formula, noted):
    config = small()
    config["boundary"]["fluid"][0]["pressure"] = formula
    assert ("taken only at their ends" in notes(config)) == noted


def test_the_summary_says_what_the_bound_covers(tmp_path):
    output = cli("run", write(tmp_path, small()), "--no-figures", cwd=tmp_path).stdout
    assert "covers the optimisation, not the mesh or the time step" in output

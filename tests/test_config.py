import json
import resource

import jsonschema
import pytest
import yaml
from helpers import ROOT, cli, process, refusal, small, write

import biot_oc
from biot_oc import load_config

CLEAN = """\
# Forage à Orléans
mesh: {shape: rectangle, size: [1, 1], cells: [2, 2]}
time: {end: 1, steps: 2}
material: {E: 1, nu: 0.25, kappa: 1.0e-6}
boundary:
  solid:
    - {where: bottom, displacement: [0, 0]}
control:
  gamma: 1
  m_a: -0.5
objective:
  displacement: {target: [free, 0]}
solver: {method: fixed-point}
output:
  probes: {église: [0.5, 1], no: [0, 0]}
"""
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "letter case": CLEAN.replace("mesh", "MESH")
    .replace("rectangle", "Rectangle")
    .replace("fixed-point", "Fixed_Point")
    .replace("E:", "e:"),
    "keywords in values": CLEAN.replace("free", "FREE").replace("bottom", "Bottom"),
    "one pasted byte": CLEAN.encode() + b"# 5\xb0\n",
    "empty sections": CLEAN + "loads:\nregions:\nparameters:\n",
    "no point": CLEAN.replace("1.0e-6", "1e-6"),
    "typographic minus": CLEAN.replace("-0.5", "−0.5").replace("e-6", "e−6"),
    "odd spaces": CLEAN.replace("gamma: ", "gamma:\t").replace("  m_a", "\u00a0\u00a0m_a"),
    "document marks": f"---\n{CLEAN}...\n",
    "aliases": CLEAN.replace("[0, 0]}\ncontrol", "&zero [0, 0]}\ncontrol").replace("no: [0, 0]", "no: *zero"),
    "merge": CLEAN.replace("{E: 1, nu: 0.25,", "{<<: {E: 1, nu: 0.4}, nu: 0.25,"),
}


def meaning(config):
    kappa, target = config.material.kappa.tree, config.objective.displacement.target
    where = config.boundary.solid[0].where[0].text.lower()
    return (
        config.mesh,
        config.solver,
        config.output,
        config.material.nu.tree,
        kappa,
        config.control.m_a.tree,
        target,
        where,
    )


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_saved_forms_give_the_clean_config(tmp_path, content):
    (tmp_path / "clean.yaml").write_bytes(CLEAN.encode())
    (tmp_path / "mon forage é.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    config = load_config(tmp_path / "mon forage é.yaml")
    assert meaning(config) == meaning(load_config(tmp_path / "clean.yaml"))
    assert list(config.output.probes) == ["église", "no"]


def test_every_mistake_is_listed_with_file_line_key_and_cause(tmp_path):
    text = (
        CLEAN.replace("E: 1", "E: 8 MPa")
        .replace("bottom", "botom")
        .replace("m_a", "gamma: 2\n  sparsty")
        .replace("steps: 2", "steps: 2.5")
    )
    (tmp_path / "bad.yaml").write_text(text, encoding="utf-8")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/summary.json").write_text("earlier")
    lines = cli("run", "bad.yaml", "-o", "out", cwd=tmp_path, status=2).stderr.splitlines()
    expected = [
        ("bad.yaml:3: time.steps", "whole number"),
        ("bad.yaml:4: material.E", "units"),
        ("bad.yaml:7: boundary.solid[0].where", "did you mean 'bottom'"),
        ("bad.yaml:10: control.gamma", "repeated"),
        ("bad.yaml:11: control.sparsty", "did you mean 'sparsity'"),
    ]
    assert len(lines) == len(expected)
    assert all(place in line and cause in line for line, (place, cause) in zip(lines, expected, strict=True))
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("control.gamma=0", "greater than 0"),
        ("control.gamma=x", "depends on x"),
        ("control.total=x", "only on t"),
        ("material.E=1+t", "depends on t"),
        ("loads.sink=z", "depends on z"),
        ("material.nu=0.5", "between -1 and 0.5"),
        ("material.mu=1", "not some of each"),
        ("material.kappa=[[1, 2], [2, 1]]", "positive definite"),
        ("material.kappa=[[1, 0.5], [0, 1]]", "symmetric"),
        ("material.kappa=[1, 1, 1]", "expected 2 entries"),
        ("material={E: 1, nu: 0,25}", "with a point"),
        ("time.end=2026-01-31", "date"),
        ("time.end=.inf", "not finite"),
        ("time=", "missing"),
        ("material.E=", "missing: E"),
        ("boundary.fluid.0.where=[nope, nada]", "'nada'"),
        ("mesh.cells=4", "expected a list"),
        ("mesh.cell_type=hexahedron", "triangle or quadrilateral"),
        ("elements={degree: 3, stabilise: true}", "degree 1"),
        ("boundary.fluid.0.flux=1", "exactly one"),
        ("boundary.fluid.0.pressure=exact", "needs an `exact` section"),
        ("boundary.fluid.3.flux=1", "a list of 1"),
        ("objective={pressure: {weight: 0}}", "at least one weight"),
        ("parameters={a: b, b: 2*a}", "depends on itself"),
        ("parameters={x: 1}", "already has a meaning"),
        ("tables.demand=absent.csv", "no such file"),
        ("control.wells.a={at: [0, 0]}", "radius"),
        ("exact={u: [0, 0], p: 0}", "`exact` derives this"),
        ("control.gamma=!!python/object/apply:os.getpid []", "not allowed"),
        ("control.gamma", "should look like"),
    ],
)
def test_refusals(override, cause):
    assert cause in refusal(small(), lambda config: load_config(config, [override]))


def test_a_forgotten_value_or_a_misspelt_parameter_is_not_passed_over(tmp_path):
    (tmp_path / "blank.yaml").write_text(CLEAN.replace("m_a: -0.5", "m_a:"), encoding="utf-8")
    assert "blank.yaml:10: control.m_a: expected a number" in refusal(tmp_path / "blank.yaml", load_config)
    message = refusal(small(parameters={"rate0": 1}), lambda config: load_config(config, ["parameters.rateo=2"]))
    assert "did you mean 'rate0'" in message


def test_overrides_and_parameters():
    overrides = ["parameters={b: 2 * a, a: 1e-3}", "Control.Gamma=b", "control.m_a=", "boundary.solid[0].where=top"]
    config = load_config(small(), overrides)
    assert (config.control.gamma, config.control.m_a, config.boundary.solid[0].where[0].text) == (2e-3, None, "top")


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12))
HOSTILE = {
    "aliases": (BOMB, "counting each use of an alias"),
    "cycle": ("a: &a [*a]", "nested deeper"),
    "nesting": ("a: " + "[" * 100_000, "nested deeper"),
    "size": ("#" * 3_000_000, "larger than the limit"),
    "power": (CLEAN.replace("gamma: 1", "gamma: 9^9^9^9"), "not finite"),
    "cells": (CLEAN.replace("[2, 2]", "[1e6, 1e6]"), "mesh.cells: 2e+12 cells"),
    "refine": (CLEAN.replace("[2, 2]", "[2, 2], refine: 12"), "of memory"),
    "steps": (CLEAN.replace("[2, 2]", "[30, 30]").replace("steps: 2", "steps: 9e6"), "time.steps"),
    "tab": (CLEAN.replace("  gamma", "\tgamma"), ":9: a tab indents"),
    "empty": ("", "a config has sections"),
}


@pytest.mark.parametrize(("text", "cause"), HOSTILE.values(), ids=HOSTILE)
def test_limits_hold_under_a_cap_on_memory_and_time(tmp_path, text, cause):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    (tmp_path / "case.yaml").write_text(text, encoding="utf-8")
    assert cause in process("run", "case.yaml", cwd=tmp_path, status=2, preexec_fn=cap).stderr
    assert not (tmp_path / "results").exists()


@pytest.fixture(scope="module")
def validator():
    schema = biot_oc.Config.json_schema()
    kind = jsonschema.validators.validator_for(schema)
    kind.check_schema(schema)
    return kind(schema)


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.yaml")), ids=lambda path: path.stem)
def test_examples_meet_the_schema_and_resolve_to_themselves(path, validator):
    written = json.dumps(yaml.safe_load(path.read_text(encoding="utf-8")), default=str)  # to an editor, a date is text
    validator.validate(json.loads(written))
    resolved = load_config(path).resolved()
    assert load_config(json.loads(resolved)).resolved() == resolved
    with pytest.raises(jsonschema.ValidationError):
        validator.validate(small(contrl={}))


def test_paths_are_relative_to_the_config_and_may_use_backslashes(tmp_path):
    (tmp_path / "mes données").mkdir()
    (tmp_path / "mes données/q.csv").write_text("0,4\n")
    config = load_config(write(tmp_path, small(tables={"q": "mes données\\q.csv"}, parameters={"a": "q(0)"})))
    assert config.parameters == {"a": 4}

"""The manual's commands and the shipped configs work as written."""

import re
import shlex

import pytest
from helpers import ROOT, cli, summary_in

import biot_oc
from biot_oc.config.examples import examples


def blocks(page):
    """Each fenced block's language and content, and the last file that the text before it names."""
    text = (ROOT / page).read_text(encoding="utf-8")
    for before, language, content in re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.DOTALL):
        yield language, content, ["", *re.findall(r"as `([\w.-]+)`", before)][-1]


# Coarse cells and few steps, for each config of the tutorial.
QUICK = {
    "valley.yaml": ["mesh.resolution=0.25", "time.end=2029-01-01", "time.steps=yearly"],
    "mine.yaml": ["mesh.resolution=0.25"],
    "pumping-test.yaml": [
        "mesh.resolution=0.25",
        "time={end: 30, steps: 8, growth: 2}",
        "parameters={K_sand: 20 m/day, Ss_sand: 4.0e-5, K_clay: 1 mm/day, Ss_clay: 5.0e-4}",
    ],
    "wellfield.yaml": ["mesh.cells=[50, 10]", "time.steps=12"],
}


def quickly(arguments):
    """Only the valley's first run and its sweep draw figures."""
    drawn = arguments[1] == "valley.yaml" and "-o" not in arguments
    plain = arguments[0] not in ("init", "check") and not drawn
    return [*arguments, *(f"--set={each}" for each in QUICK.get(arguments[1], ())), *["--no-figures"] * plain]


def test_the_tutorial_and_the_api_example(tmp_path, monkeypatch):
    for language, content, name in blocks("docs/tutorial.md"):
        if language in ("csv", "yaml"):
            (tmp_path / name).write_text(content, encoding="utf-8")
        for program, *arguments in map(shlex.split, content.splitlines() if language == "sh" else ()):
            assert program == "biot-oc"
            cli(*quickly(arguments), cwd=tmp_path)
            if arguments[0] == "fit":  # two scenarios will do
                scenarios = tmp_path / "results/pumping-test-fit/scenarios.csv"
                scenarios.write_text("".join(scenarios.read_text().splitlines(keepends=True)[:3]))
    results = tmp_path / "results"
    for figure in ("valley/wells.png", "valley/probes.png", "valley/state.png", "valley-sweep/sweep.png"):
        assert (results / figure).read_bytes().startswith(b"\x89PNG")
    three, two = (summary_in(results / name)["control"]["net_volume"] for name in ("valley", "two-wells"))
    assert three > two > 0
    cautious = summary_in(results / "cautious")
    assert 0 < cautious["control"]["net_volume"] < cautious["scenarios"]["net_volume_without"]
    assert summary_in(results / "mine-simulate")["budget"]["volumes"]["wells"] == pytest.approx(
        1500 * 91 + 2400 * 167 + 1800 * 108 + 86.4 * (12 * 167 + 5 * 108)
    )
    monkeypatch.chdir(tmp_path)
    ((_, code, _),) = blocks("docs/commands.md")
    exec(code, {})
    assert summary_in(results / "evenly")["converged"]


@pytest.mark.parametrize("name", examples())
def test_every_example_is_written_with_its_files_and_solves(tmp_path, name):
    assert f"{name}.yaml" in cli("init", name, cwd=tmp_path).stdout
    config = biot_oc.load_config(tmp_path / f"{name}.yaml")
    if config.control is None or name == "valley":  # test_classical.py solves these, and the tutorial that
        assert biot_oc.check(config).dofs > 0
    else:
        summary = biot_oc.solve(config).summary
        assert summary["converged"] and summary["control"]["l2_norm"] > 0


def test_the_readmes_links_and_those_of_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"

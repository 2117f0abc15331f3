"""What the figures and report.html show."""

import base64
from datetime import datetime
from html.parser import HTMLParser

import numpy as np
import pytest
import yaml
from helpers import PUMPED_SITE, small, state_only
from matplotlib.dates import num2date

import biot_oc
from biot_oc.output.figures.histories import budget_figure, probes_figure, wells_figure
from biot_oc.output.figures.maps import field_figures
from biot_oc.output.figures.site import Site
from biot_oc.output.figures.subsidence import subsidence_figure
from biot_oc.output.figures.sweep import sweep_figure
from biot_oc.output.report import write_report
from biot_oc.output.studies import read_sweep

pytestmark = pytest.mark.xdist_group("report")  # so that one worker alone draws the shared figures

MARKUP = '</pre><script>x</script><img src="a"> &amp; {{ 7 * 7 }}'
WELL = {"at": [1700], "screen": "sand", "radius": 0.2}
PLANNED = {
    **PUMPED_SITE,
    "control": {"m_a": 0, "m_b": 50, "periods": 2, "wells": {MARKUP: WELL}},
    "objective": {"yield": 1},
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.pieces = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.pieces)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.pieces += [data.strip()] * bool(data.strip())


def text_of_report(config, folder):
    biot_oc.solve(config, folder, figures=False)
    write_report(biot_oc.read_result(folder), [], folder / "report.html")
    return Page(folder / "report.html").text


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    config = {**PLANNED, "limits": {MARKUP: PLANNED["limits"]["town"]}, "output": {"probes": {MARKUP: [1200, -20]}}}
    config["time"] = {**config["time"], "steps": 2}
    return biot_oc.solve(config, tmp_path_factory.mktemp("planned"), verify=True)


def test_the_report_holds_the_question_the_answer_and_every_note(planned):
    page, summary = Page(planned.directory / "report.html"), planned.summary
    assert "pump, from 2021-01-01 to 2021-03-02, to withdraw the most water, within 1 limit?" in page.text
    assert "the subsidence on “top” is at most 2 cm" in page.text and "Replayed on a finer mesh" in page.text
    assert f"2021-01-31 2021-03-02 {summary['wells'][MARKUP][1]:.4g}" in page.text
    assert "sand 0.25 10 m/day 5e-05 1/m" in page.text
    assert summary["notes"] and all(note in page.pieces for note in summary["notes"])
    assert yaml.safe_load(page.pieces[-1]) == biot_oc.read_result(planned.directory).config


def test_the_report_needs_no_network_and_names_stay_text(planned):
    page = Page(planned.directory / "report.html")
    assert "script" not in page.tags and page.pieces.count(MARKUP) >= 4
    names = ("wells", "limits", "subsidence", "drawdown", "state", "bores", "probes", "budget")
    images = [base64.b64decode(link.removeprefix("data:image/png;base64,")) for link in page.links]
    assert images == [(planned.directory / f"{name}.png").read_bytes() for name in names]


def test_the_report_says_when_there_is_no_answer(tmp_path):
    impossible = {**PLANNED, "limits": {"town": {"of": "subsidence", "boundary": "top", "max": "1 mm"}}}
    text = text_of_report(impossible, tmp_path)
    assert "No plan meets the limits" in text and "In conflict: “town”" in text and "The best plan" not in text
    text = text_of_report(small(solver={"max_iterations": 1, "tolerance": 1e-12}), tmp_path)
    assert "Not converged. The plan shown here has an error bound" in text and "The best plan" not in text


def test_plot_writes_the_report_and_no_figures_leaves_no_stale_one(tmp_path):
    biot_oc.simulate(state_only(), tmp_path, figures=False)
    assert biot_oc.plot(tmp_path) == [tmp_path / "state.png", tmp_path / "report.html"]
    assert "respond to the given loads, from t = 0 to 1?" in Page(tmp_path / "report.html").text
    biot_oc.simulate(state_only(), tmp_path, figures=False)
    assert not (tmp_path / "report.html").exists()


def test_curves_have_their_values_units_and_dates(planned):
    stored = biot_oc.read_result(planned.directory)
    drawdown, subsidence = probes_figure(stored).axes
    assert (drawdown.get_ylabel(), subsidence.get_ylabel()) == ("drawdown (m)", "subsidence (m)")
    assert np.array_equal(drawdown.lines[0].get_ydata(), planned.probes[MARKUP]["drawdown"])
    assert num2date(drawdown.lines[0].get_xdata()[-1]).replace(tzinfo=None) == datetime(2021, 3, 2)
    profile = subsidence_figure(Site(stored)).axes[0].lines[0]
    assert profile.get_ydata().max() == pytest.approx(0.02, rel=1e-2)
    volumes = [bar.get_width() for bar in budget_figure(stored).axes[1].patches]
    assert volumes == pytest.approx(list(planned.summary["budget"]["volumes"].values()))


def test_a_wide_sloping_site_is_framed_and_its_wells_told_apart(tmp_path):
    wells = {f"w{k}": {**WELL, "at": [612000 + 300 * (k % 3), 400 * (k // 3)], "rate": 10 + k} for k in range(12)}
    wells["w4"]["rate"] = 500
    layers = {name: {**layer, "cells": 1} for name, layer in PUMPED_SITE["mesh"]["layers"].items()}
    plan = {"origin": [582000, -30000], "size": [60000, 60000], "top": "y / 500", "resolution": 0.25}
    config = {**PUMPED_SITE, "mesh": {"layers": layers, **plan}, "loads": {"wells": wells}, "output": {}}
    biot_oc.simulate(config, tmp_path, figures=False)
    stored = biot_oc.read_result(tmp_path)
    site = Site(stored)
    on_top = np.isclose(stored.points[:, 2], stored.points[:, 1] / 500)
    assert np.array_equal(np.unique(site.ground), np.flatnonzero(on_top))
    ground = subsidence_figure(site).axes[0]
    assert 600 < np.ptp(ground.get_xlim()) < 4000 and ground.get_xlabel() == "x (m)"
    assert ground.xaxis.get_major_formatter()(612500.0) == "612500"
    section = field_figures(site)["drawdown.png"].axes[0]
    assert {text.get_text() for text in section.texts} == {"clay", "sand", "w3", "w4", "w5"}
    bands = wells_figure(stored).axes[1]
    assert [label.get_text() for label in bands.get_yticklabels()] == list(wells)
    assert bands.collections[0].get_array()[:, 0].tolist() == pytest.approx([well["rate"] for well in wells.values()])


def test_a_sweep_keeps_its_units_for_the_figure(tmp_path):
    biot_oc.sweep(PLANNED, output=tmp_path, vary="limits.town.max", values=["2 cm", "3 cm"], figures=False)
    volume, price = sweep_figure(read_sweep(tmp_path / "sweep.csv")).axes
    assert volume.lines[0].get_xdata().tolist() == [0.02, 0.03] and volume.get_xlabel() == "limits.town.max (m)"
    assert volume.get_ylabel() == "net volume withdrawn (m³ per m)" and price.get_ylabel().endswith("(for each m)")

"""Drawdown, subsidence, their peaks, dates and notes in the results."""

import csv

import numpy as np
import pytest
from helpers import PUMPED_SITE, cli, small, state_only, summary_in, write

import biot_oc
from biot_oc.output.ground import is_ground
from biot_oc.output.wording import Wording, number


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return biot_oc.simulate(PUMPED_SITE, tmp_path_factory.mktemp("site"), figures=False)


def test_probes_give_drawdown_and_subsidence_with_their_peaks(site):
    series, stored = site.probes["deep"], biot_oc.read_result(site.directory)
    assert series["drawdown"] == pytest.approx(-series["p"] / 9.81)
    assert np.array_equal(series["subsidence"], -series["u"][:, 1])
    assert np.array_equal(stored["probes/drawdown"][:, 1], series["drawdown"])
    deep = summary_in(site.directory)["probes"]["deep"]
    assert deep["peak_drawdown"] == series["drawdown"][3] > 2 * deep["drawdown"] > 0
    assert (deep["peak_drawdown_time"], deep["peak_drawdown_date"]) == (30, "2021-01-31")
    assert deep["peak_p"] == series["p"][3] and deep["peak_subsidence"] == series["subsidence"].max()


def test_the_ground_s_peak_is_what_a_limit_on_the_sloping_top_finds(site):
    ground, limit = site.summary["ground"], site.summary["limits"]["town"]
    assert ground["peak_subsidence"] == pytest.approx(limit["greatest"], rel=1e-12)
    assert (ground["at"], ground["peak_date"]) == (limit["tightest"]["at"], limit["tightest"]["date"])
    assert ground["at"][1] == pytest.approx(ground["at"][0] / 200) and 0 < ground["subsidence"] < limit["greatest"]


@pytest.mark.two_ranks
def test_two_ranks_find_the_same_peak_and_the_closing_summary_has_units_and_dates(site, tmp_path):
    shown = cli("simulate", write(tmp_path, PUMPED_SITE), "-o", tmp_path, "--no-figures", ranks=2).stdout
    ground, expected = summary_in(tmp_path)["ground"], site.summary["ground"]
    assert ground["at"] == pytest.approx(expected["at"])
    assert ground["peak_subsidence"] == pytest.approx(expected["peak_subsidence"])
    assert f"sinks by up to {expected['peak_subsidence']:.4g} m" in shown and "2021-01-31" in shown
    assert "highest rate (m³/day per m)" in shown and "peak drawdown (m)" in shown


def test_tables_gain_dates_after_their_other_columns_and_still_replay(site, tmp_path):
    last = rows_of(site.directory / "probes.csv")[-1]
    assert list(last)[-4:] == ["flux_y", "drawdown", "subsidence", "date"] and last["date"] == "2021-03-02"
    assert list(rows_of(site.directory / "budget.csv")[1].values())[-2:] == ["2021-01-11", "2021-01-21"]
    control = {"m_a": 0, "m_b": 5, "wells": {"ours": {"at": [700], "screen": "sand", "radius": 0.2}}}
    config = {**PUMPED_SITE, "control": control, "objective": {"yield": 1}}
    run = biot_oc.solve(config, tmp_path, figures=False)
    assert ",".join(rows_of(tmp_path / "wells.csv")[0]) == "t_start,t_end,well,rate,date_start,date_end"
    replay = biot_oc.simulate(config, plan=tmp_path)
    assert replay.summary["given_wells"]["ours"] == pytest.approx(run.summary["wells"]["ours"])


@pytest.mark.parametrize(
    ("sections", "weight"),
    [({}, None), ({"water": {"weight": 4}}, 4), ({"material": {"E": 1, "nu": 0.2, "conductivity": 9}}, 9810)],
)
def test_there_is_drawdown_only_where_water_has_a_weight(sections, weight):
    config = state_only(loads={"sink": 1}, output={"probes": {"a": [0.5, 0.5]}}, **sections)
    summary = biot_oc.simulate(config).summary
    assert summary.get("water_weight") == weight
    assert summary["probes"]["a"].get("drawdown") == (weight and pytest.approx(-summary["probes"]["a"]["p"] / weight))


def test_every_note_is_stored(tmp_path):
    control = {"gamma": 1, "wells": {"a": {"at": [0.5, 0.5], "radius": 0.1}}}
    config, events = small(control=control, material={"E": 1, "nu": 0.2, "kappa": 1, "alpha": 2}), []
    result = biot_oc.simulate(config, tmp_path, figures=False, verify=True, listener=events.append)
    told = list(dict.fromkeys(event.text for event in events if isinstance(event, biot_oc.Notice)))
    assert summary_in(tmp_path)["notes"] == result.summary["notes"] == told
    assert "idle" in told[0] and any("alpha of at most 1" in note for note in told)


def test_the_closing_summary_of_forty_wells_keeps_the_largest_and_the_sum(tmp_path):
    wells = {f"w{rate}": {"at": [rate / 41, 0.5], "radius": 0.01, "rate": rate} for rate in range(1, 41)}
    shown = cli("simulate", write(tmp_path, state_only(loads={"wells": wells})), "-o", tmp_path, "--no-figures").stdout
    rows = [line.split() for line in shown.splitlines()]
    assert [row[0] for row in rows if row and row[0].startswith("w")] == [f"w{rate}" for rate in range(40, 30, -1)]
    assert ["the", "other", "30", "together", "465", "465", "465"] in rows


def test_a_tunnel_s_floor_and_a_wall_are_not_the_ground():
    facets = {  # the ends, and a point of the cell
        "slope": ([(0, 5), (4, 6)], (2, 4)),
        "wall": ([(4, 6), (4, 0)], (3, 3)),
        "pit's floor": ([(6, 0), (4, 0)], (5, -1)),
        "roof": ([(1, 2), (2, 2)], (1.5, 3)),
        "tunnel's floor": ([(1, 1), (2, 1)], (1.5, 0)),
        "base": ([(0, -2), (6, -2)], (3, -1)),
    }
    found = is_ground(*(np.array(each, float) for each in zip(*facets.values(), strict=True)))
    assert [name for name, ground in zip(facets, found, strict=True) if ground] == ["slope", "pit's floor"]


def test_numbers_and_long_times_are_written_for_people():
    assert [number(value) for value in (1663200.0, -0.0, 9999.9, 2.5e-7)] == ["1,663,000", "0", "10,000", "2.5e-07"]
    units = biot_oc.load_config(state_only(units={"time": "s"})).units
    assert Wording(units, None, False, 315576000).moment(157788000) == "t = 5 year"
    assert Wording(None, None, False, 315576000).amount(2, "volume") == "2"

"""A site's lists of wells and rates by date, as people save them."""

import json
from datetime import date

import jsonschema
import numpy as np
import pytest
from helpers import refusal, state_only, write
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from workbooks import workbook

import biot_oc
from biot_oc.config import examples
from biot_oc.config.files.units import VOLUME_RATE
from biot_oc.config.load import in_dimension, reloaded
from biot_oc.config.replay import planned_means, replaying

SITE = {
    "units": {"length": "m", "time": "day", "pressure": "kPa"},
    "mesh": {"shape": "layers", "size": [900, 900], "layers": {"clay": {"thickness": 20}, "sand": {"thickness": 80}}},
    "material": {"E": 1e5, "nu": 0.25, "kappa": 1},
    "time": {"start": "2021-01-01", "end": 60, "steps": 3},
}
WELLS = "name,x,y,top,bottom,radius\n007,10,600.5,-20,-50,0.25\n1e3,800,300,-60,-100,0.5\n"
RATES = "date,007,1e3\n2021-01-01,24,0\n2021-01-31,60,-12\n"


def site(folder, wells=WELLS, rates=RATES, **sections):
    for name, text in (("list.csv", wells), ("rates.csv", rates)):
        (folder / name).write_text(text, encoding="utf-8")
    return write(folder, {**SITE, "loads": {"wells": "list.csv", "rates": "rates.csv"}, **sections})


def controlled(folder, wells=WELLS, **sections):
    return site(folder, wells, loads={}, control={"wells": "list.csv"}, objective={"yield": 1}, **sections)


def places(wells):
    return {name: (*well.at, *well.screen, well.radius) for name, well in wells.items()}


def means(config):
    return {name: pytest.approx(planned_means(config, name).tolist()) for name in config.loads.wells}


PLACES = {"007": (10, 600.5, -20, -50, 0.25), "1e3": (800, 300, -60, -100, 0.5)}
MEANS = {"007": [24, 42, 60], "1e3": [0, -6, -12]}


@pytest.mark.parametrize(
    "text",
    [
        WELLS,
        WELLS.replace(",", ";").replace(".", ","),
        WELLS.replace(",", "  "),
        "Wells by name, x and y\n\n# checked\n" + WELLS.upper().replace("E3", "e3") + ",,,,,\n#old,1,2,-3,-4,5\n",
        "Diameter [cm]\tWell ID\tNorthing\tEasting (km)\tScreen top (m NAP)\tScreen base\tOwner\n"
        "50\t007\t600.5\t0.01\t-20\t-50\tA, B\n100\t1e3\t300\t0.8\t−60\t-100\n",
        "id,name,x,y,top,bottom,radius\n,,m,m,m,m,mm\n1,007,10,600.5,-20,-50,250\n2,1e3,800,300,-60,-100,50 cm\n",
        "well,x_m,y_m,top,bottom,radius_cm,z\n007,10,600.5,-20,-50,25,3\n1e3,800,300,-60,-100,50,4\n",
    ],
)
def test_a_list_as_people_save_it(tmp_path, text):
    assert places(biot_oc.load_config(site(tmp_path, text)).loads.wells) == PLACES


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1e3", "007", "list.csv:3: the well '007' is repeated from line 2"),
        ("1e3", "", "list.csv:3: name: the cell is empty"),
        ("1e3", "Total", "list.csv:3: 'Total' looks like a row of sums"),
        ("1e3", "#2", "list.csv:3: '#2' may be a name or start a comment"),
        ("600.5", "", "list.csv:2: y: the cell is empty"),
        ("600.5", "600,5", "list.csv:2: more cells than columns"),
        ("0.25", "-1", "list.csv:2: loads.wells.007.radius: must be greater than 0"),
        ("800", "far", "list.csv:3: loads.wells.1e3.at[0]: "),
        ("-20,-50", "20,50", "list.csv:2: the top, 20, is below the bottom, 50; a list gives levels"),
        ("-20,-50", "(20),(50)", "list.csv:2: top: '(20)' is not a number"),
        ("top,", "top (m bgl),", "list.csv:1: top: these are depths"),
        ("top,bottom", "depth to top,depth to bottom", "these are depths"),
        ("radius", "radius (kPa)", "list.csv:1: radius: 'kPa' is a pressure, but a length"),
        ("radius", "radius (cubits)", "list.csv:1: radius: unknown unit 'cubits'"),
        ("radius", "raduis", "list.csv:1: there is no column radius (did you mean 'raduis'?)"),
        ("radius", "radius,easting", "both 'x' and 'easting' could be the column x"),
        ("name", "Wells (ft)\nname", "list.csv:2: top: line 1 speaks of 'ft'"),
    ],
)
def test_a_bad_list_is_refused_by_line(tmp_path, old, new, words):
    assert words in refusal(site(tmp_path, WELLS.replace(old, new)), biot_oc.load_config)


def test_further_keys_and_overrides(tmp_path):
    text = "name,x,y,z,screen,radius,skin,max rate (m3/h),price,rte\na,1,2,,sand,1,2,10,dear,1\nb,3,4,-5,,1,,,,2\n"
    path = controlled(tmp_path, text, parameters={"dear": 3})
    config = biot_oc.load_config(path)
    a, b = config.controlled_wells.values()
    assert (a.screen[0].text, a.skin, a.m_b.tree.value, a.price.tree.value) == ("sand", 2, 240, 3)
    assert (b.at, b.screen, b.skin, b.m_b, b.price) == ((3, 4, -5), None, None, None, None)
    assert config._file_notes == (f"{tmp_path / 'list.csv'}:1: these wells take nothing from the columns 'rte'",)
    assert reloaded(config, "parameters.dear=4", "--vary").controlled_wells["a"].price.tree.value == 4

    config = biot_oc.load_config(path, ["control.wells.a.m_b=0", "control.wells.a.at.1=7", "control.wells.a.skin="])
    a = reloaded(config, "control.wells.a.m_a=-1", "--vary").controlled_wells["a"]
    assert (a.m_a.tree.value, a.m_b.tree.value, a.at, a.skin, a.radius) == (-1, 0, (1, 7), None, 1)
    assert [config.place_of_well("a", key).line for key in ("m_b", "radius", "where")] == [None, 2, 2]
    with pytest.raises(biot_oc.InputError, match=r"--set: control\.wells\.c"):
        biot_oc.load_config(path, "control.wells.c.m_b=0")


def test_the_stored_config_the_schema_and_an_example_know_the_files(tmp_path, monkeypatch):
    config = biot_oc.load_config(path := site(tmp_path))
    again = biot_oc.load_config(json.loads(config.resolved()))
    assert (places(again.loads.wells), means(again), again.resolved()) == (PLACES, MEANS, config.resolved())
    jsonschema.validate({**SITE, "loads": {"wells": {"file": "a", "sheet": "b"}, "rates": "c"}}, config.json_schema())
    jsonschema.validate({**SITE, "control": {"wells": "a"}}, config.json_schema())
    monkeypatch.setattr(examples, "_folder", lambda: tmp_path)
    files = {path, tmp_path / "list.csv", tmp_path / "rates.csv"}
    assert set(config.input_files()) == set(examples.example_files("case")) == files


def test_listed_wells_pump_as_written_ones_and_the_mesh_names_their_line(tmp_path):
    (tmp_path / "list.csv").write_text("name,x,y,radius (cm),rate\na,0.5,0.5,0.1,\nb,0.2,0.3,0.1,2 * t\n")
    (tmp_path / "rates.csv").write_text("t,a\n0.5,3\n")
    listed = write(tmp_path, state_only(loads={"wells": "list.csv", "rates": "rates.csv"}))
    wells = {"a": {"at": [0.5, 0.5], "rate": "3 * heaviside(t - 0.5)"}, "b": {"at": [0.2, 0.3], "rate": "2 * t"}}
    written = biot_oc.simulate(state_only(loads={"wells": {key: {**wells[key], "radius": 0.1} for key in wells}}))
    events = []
    result = biot_oc.simulate(listed, listener=events.append)
    assert result.summary["given_wells"]["a"] == pytest.approx([0, 0, 3, 3])
    assert result.states == pytest.approx(written.states, abs=1e-12) and np.abs(result.states).max() > 0.1
    (note,) = (event.text for event in events if isinstance(event, biot_oc.Notice))
    assert note.endswith("rates.csv:1: its wells are idle until the first row, at t = 0.5")
    (tmp_path / "list.csv").write_text("name,x,y,radius\n\na,7,0.5,0.1\n")
    assert "list.csv:3: loads.wells.a.at: the well at" in refusal(listed)


@pytest.mark.parametrize(
    "text",
    [
        RATES,
        "Pumping by date\n\n1E3 (m³/h);Datum;Q 007 [M3/H]\n-0,5;31.01.2021;2,5\n0;01.01.2021;1\n",
        "date,007,1e3\nyyyy-mm-dd,m3/h,\n01/01/2021,1,0\n01/31/2021,2.5,-12\n",
        "Date,Time,007,1e3\n31 Dec 2020,18:00,24,0\n31-Jan-2021,00:00,60,-12\n",
        "hours\t007_m3h\t1e3\n0\t1\t0\n720\t2.5\t-12\n",
        "Zeit,007,1e3\nhours,m3/h,m3/day\n0,1,0\n720,2.5,-12\n",
        "Stichtag,007,1e3\n2021-01,24,0\n2021-01-31,60,-12\n2022-01,5,5\n",
    ],
)
def test_rates_as_people_save_them(tmp_path, text):
    config = biot_oc.load_config(site(tmp_path, rates=text))
    assert (means(config), config._file_notes) == (MEANS, ())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (RATES.replace("1e3", "1e4"), "rates.csv:1: the well '1e3' has no column of rates (is it misspelt as '1e4'?)"),
        (RATES.replace("60", ""), "rates.csv:3: 007: the cell is empty"),
        (RATES.replace("01-31", "01-01"), "rates.csv:3: date: the time 0 is repeated from line 2"),
        (RATES.replace("2021-01-31", "01/02/2021"), "rates.csv:3: date: '01/02/2021' may have the day or the month"),
        (RATES.replace("1e3", "1e3 (m3)"), "rates.csv:1: 1e3: 'm3' is a volume, but a volume per time"),
        (RATES.replace("1e3", "007"), "two columns are for the well '007'"),
        ("Rates in L/s\n" + RATES, "rates.csv:2: 007: line 1 speaks of 'L/s'"),
        ("date,007,1e3\n44197,1,2\n", "rates.csv:2: date: '44197' is a number, and no date"),
        ("year,007,1e3\n2021,1,2\n", "these look like calendar years"),
        ("year,month,007,1e3\n0,1,1,2\n", "cannot tell which column holds the times"),
    ],
)
def test_bad_rates_are_refused_by_line(tmp_path, text, words):
    assert words in refusal(site(tmp_path, rates=text), biot_oc.load_config)


def test_a_well_has_one_source_of_rates_and_dates_need_a_start(tmp_path):
    both = site(tmp_path, WELLS.replace("radius", "radius,rate").replace("0.25", "0.25,5"))
    assert "there is a column for '007', which already has its rate from" in refusal(both, biot_oc.load_config)
    undated = refusal(site(tmp_path, time={"end": 60, "steps": 3}), biot_oc.load_config)
    assert "rates.csv:2: date: '2021-01-01' looks like a date" in undated and "time.start" in undated


@pytest.mark.parametrize(
    ("text", "rates", "note"),
    [
        ("date,007,1e3\n2021-01-31,4,0\n", [0, 2, 4], "its wells are idle until the first row, at 2021-01-31"),
        ("date,007,1e3\n2022-01-01,4,0\n", [0, 0, 0], "no row is reached"),
        ("t,007,1e3\n-9,1,0\n-5,4,0\n", [4, 4, 4], "all rows lie before the start"),
        ("t,007,1e3,total\n0,4,0,4\n", [4, 4, 4], "match no well, and are left out: 'total'"),
    ],
)
def test_doubtful_rates_get_a_note(tmp_path, text, rates, note):
    config = biot_oc.load_config(site(tmp_path, rates=text))
    assert means(config)["007"] == rates and [note in each for each in config._file_notes] == [True]


def test_a_mesh_files_dimension_decides_the_unit_of_rates(tmp_path):
    wells, rates = "name,x,y,radius\na,1,1,1\n", "t,a (m2/h)\n0,1\n"
    config = biot_oc.load_config(site(tmp_path, wells, rates, mesh={"file": "site.msh"}))
    assert means(in_dimension(config, 2)) == {"a": [24, 24, 24]}
    config = biot_oc.load_config(site(tmp_path, wells, rates.replace("m2", "m3"), mesh={"file": "site.msh"}))
    assert "rates.csv:1: a: 'm3/h' is a volume per time" in refusal(config, lambda config: in_dimension(config, 2))


def test_a_plan_may_be_wide_or_have_units_and_dates(tmp_path):
    config = biot_oc.load_config(controlled(tmp_path))
    replay = replaying(config, tmp_path / "rates.csv")
    assert means(replay) == MEANS == means(biot_oc.load_config(json.loads(replay.resolved())))
    spells = [("007", 1, 31, 1), ("007", 31, 61, 2.5), ("1e3", 1, 31, 0), ("1e3", 31, 61, -0.5)]
    rows = [(well, date(2021, 1, first), 24 * (last - 1), rate) for well, first, last, rate in spells]
    plan = workbook(tmp_path / "plan.xlsx", plan=[("well", "t_start", "t_end (h)", "rate (m3/h)"), *rows])
    assert means(replaying(config, plan)) == MEANS


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_one_workbook_holds_the_site(tmp_path, epoch):
    serial = 44227 - 1462 * bool(epoch)
    workbook(
        tmp_path / "site.xlsx",
        epoch=epoch,
        merged=["A1:F1"],
        Wells=[
            ["Site"],
            [],
            ["name", "x", "y", "top", "bottom", "radius"],
            ["007", 10, "600,5", "-20", -50, 0.25],
            ["1e3", 800, 300, -60, -100, 0.5],
        ],
        Rates=[["Pumping"], ["date", "007", "1e3", "town (m3/h)"], [date(2021, 1, 1), 24, 0, 1], [serial, 60, -12, 2]],
    )
    loads = {key: {"file": "site.xlsx", "sheet": key} for key in ("wells", "rates")}
    config = biot_oc.load_config(site(tmp_path, loads=loads, tables={"town": {**loads["rates"], "column": "Town"}}))
    assert (places(config.loads.wells), means(config)) == (PLACES, MEANS)
    town = config.table_rows()["town"]
    assert (town.times.tolist(), town.values.tolist(), town.dimension) == ([0, 30], [24, 48], VOLUME_RATE)
    assert str(config.place_of_well("1e3")).endswith("site.xlsx[wells]:5: loads.wells.1e3")
    for wells, words in (
        ("site.xlsx", "several filled sheets, 'Wells', 'Rates'"),
        ({"file": "site.xlsx", "sheet": "well"}, "did you mean 'Wells'"),
        ({"file": "list.csv", "sheet": "wells"}, "which has no sheets"),
    ):
        assert words in refusal(site(tmp_path, loads={"wells": wells}), biot_oc.load_config)

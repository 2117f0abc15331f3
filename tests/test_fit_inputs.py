"""What a fit reads, and what other commands take from its files."""

import json

import pytest
from fit_cases import COLUMN, RANGES, TRUTH, case, exact, notes_of, stored
from helpers import cli, refusal, write

import biot_oc
from biot_oc.config.files.readings import read_readings


def test_dates_units_gaps_and_order_change_nothing(tmp_path):
    config = case(tmp_path, {"subsidence": exact()["subsidence"]}, {"K": RANGES["K"]}, parameters=TRUTH | {"K": 3})
    rows = [f"{day + 1:02}.03.2024;{1000 * value}" for day, value in enumerate(exact()["subsidence"], 1)]
    rows[4] = "06.03.2024;"
    (tmp_path / "subsidence.csv").write_text("\n".join(["Date;Settlement (mm)", *reversed(rows)]))
    result = biot_oc.fit(config)
    assert result.parameters["K"] == pytest.approx(TRUTH["K"], rel=1e-4)
    assert result.summary["series"]["subsidence"]["gaps"] == 1


@pytest.mark.filterwarnings("error")
def test_a_config_with_a_fit_is_stored_as_it_was(tmp_path):
    config = biot_oc.load_config(case(tmp_path))
    assert biot_oc.load_config(json.loads(config.resolved())).fit == config.fit


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["fit="], "`fit` needs this section"),
        (["fit.parameters.Kh=[1, 2]"], "unknown parameter 'Kh'"),
        (["material.E=4000"], "fit.parameters.E: no formula uses this parameter"),
        (["material.E=4000", "limits.a={of: p, at: [0, 0], max: E}"], "no formula of the simulation uses"),
        (["parameters.K=11"], "the first guess, 11, is outside the range"),
        (["fit.parameters.K=[]"], "expected the least and the greatest value"),
        (["fit.parameters.K=[10, 1]"], "a range must rise"),
        (["parameters.K=1 m/day", "fit.parameters.K=[1 kPa, 9 kPa]"], "must have one dimension"),
        (["time.end=10"], "drawdown.csv:12: the reading at 2024-03-12 is outside the time span"),
        (["time.end=12 + K"], "changes the mesh or the steps, through time.end"),
        (["mesh.size=[1, 7 + K]"], "changes the mesh or the steps, through mesh.size"),
        (["regions.soft={where: y < K, material: {nu: 0.2}}"], "through regions.soft.where"),
        (["fit.observations={a: {of: drawdown, at: [0, 1], file: one.csv}}"], "fewer readings after the start (1)"),
        (["fit.observations.drawdown={of: drawdown, at: [0, 1], file: one.csv}"], "give their `error`"),
        (["fit.observations.drawdown.file=heads.csv"], "'Head' does not seem to hold drawdown"),
        (["fit.observations.drawdown.file=levels.csv"], "'WL' does not seem to hold drawdown"),
        (["fit.observations.drawdown.file=long.csv"], "long.csv:1: well: the rows are of several places: 'a', 'b'"),
        (
            ["fit.observations.drawdown.file=a.csv", "fit.observations.a={of: drawdown, at: [0, 1], file: a.csv}"],
            "the column 'a' is called after another series",
        ),
        (["fit.observations.drawdown.at=[[0, 1], [0, 2]]"], "read at one place, and this names 2"),
        (["fit.observations.drawdown.at=[0, 11]"], "fit.observations.drawdown.at"),
        (["fit.observations.drawdown.error=1 kPa"], "a length"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, overrides, cause):
    (tmp_path / "one.csv").write_text("t,value\n0,0\n1,0.5\n")
    (tmp_path / "levels.csv").write_text("t,WL (m)\n1,9.5\n2,9.1\n")
    (tmp_path / "long.csv").write_text("t,well,drawdown\n1,a,1\n2,a,2\n1,b,3\n2,b,4\n")
    (tmp_path / "a.csv").write_text("t,a\n1,9.5\n2,9.1\n")
    (tmp_path / "heads.csv").write_text("t,Head (m)\n1,9.5\n2,9.1\n")
    path = write(tmp_path, case(tmp_path))
    assert cause in refusal(path, lambda path: biot_oc.fit(biot_oc.load_config(path, overrides), tmp_path / "out"))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("parameters:\n  Kh: 1", "values.yaml:2: parameters.Kh: unknown parameter 'Kh'"),
        ("spare: 1", "values.yaml:1: spare: no formula of config uses this parameter"),
        ("K: fast", "values.yaml:1: parameters.K"),
        ("units: {time: s, pressure: kPa}\nparameters: {K: 1}", "these values have time in 's'"),
        ("", "expected values of parameters"),
    ],
)
def test_a_bad_file_of_parameters_is_refused(tmp_path, text, cause):
    (tmp_path / "values.yaml").write_text(text)
    config = COLUMN | {"parameters": TRUTH | {"spare": 1}}
    assert cause in refusal(config, lambda config: biot_oc.load_config(config, parameters=tmp_path / "values.yaml"))


@pytest.mark.parametrize(
    ("text", "gauge", "values"),
    [
        ("t,well,value\n1,a,1\n1,B,3\n2,a,2\n2,B,4\n", "b", [3, 4]),
        ("Peilbuis;t;value\na;1;1,5\nb;1;3\na;2;2\n", "a", [1.5, 2]),
        ("t,Well ID,value\n1,7,1\n1,8,7\n2,7,2\n", "7", [1, 2]),
        ("id,t,value,flag\n1,1,1,ok\n2,2,2,odd\n3,3,3,ok\n", "a", [1, 2, 3]),
        ("t,logger,value\n1,old,1\n2,old,2\n2,new,3\n3,new,4\n", "a", [1, 2, 3, 4]),
    ],
)
def test_a_series_takes_its_own_rows_of_a_long_table(tmp_path, text, gauge, values):
    (tmp_path / "long.csv").write_text(text)
    assert read_readings(tmp_path / "long.csv", gauge=gauge).values.tolist() == values


def test_a_fits_files_are_not_read_in_other_units_or_beside_the_first_guess(tmp_path):
    folder = tmp_path / "out"
    config = case(tmp_path, scenarios=str(folder / "scenarios.csv"))
    fitted = biot_oc.fit(config | {"scenarios": None}, folder, figures=False).parameters
    in_hours = config | {"units": COLUMN["units"] | {"time": "h"}}
    assert "scenarios.csv: these values have time in 'day'" in refusal(in_hours, biot_oc.simulate)
    assert "have time in 'day'" in refusal(
        config, lambda it: biot_oc.load_config(it, "units.time=h", parameters=folder)
    )
    assert "a fit's summary" in refusal(config, lambda it: biot_oc.load_config(it, parameters=folder / "fit.json"))
    assert "K is 3, far from the fit's" in notes_of(biot_oc.simulate(config))
    with_values = biot_oc.load_config(config, parameters=folder)
    assert with_values.parameters == fitted and "far from" not in notes_of(biot_oc.simulate(with_values))


def test_a_parameter_can_be_held_and_a_config_may_name_the_scenarios_to_come(tmp_path):
    path = write(tmp_path, case(tmp_path, parameters=TRUTH, scenarios="out/scenarios.csv"))
    without = ["--set", "fit.parameters.E=", "--set", "fit.observations.subsidence=null"]
    cli("fit", path, "-o", tmp_path / "out", "--no-figures", *without)
    assert (list(stored(tmp_path / "out")["parameters"]), stored(tmp_path / "out")["readings"]) == (["K"], 12)
    assert list(biot_oc.fit(biot_oc.load_config(path), tmp_path / "out", figures=False).parameters) == ["K", "E"]


def test_places_that_are_named_only_above_their_rows_are_refused(tmp_path):
    (tmp_path / "long.csv").write_text("Peilbuis,t,value\na,1,1\n,2,2\nb,1,3\n,2,4\n")
    assert "give the name on every row" in refusal(tmp_path / "long.csv", lambda path: read_readings(path, gauge="a"))

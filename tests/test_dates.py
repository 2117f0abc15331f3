import json
from datetime import date, datetime

import numpy as np
import pytest
from helpers import refusal, small

import biot_oc
from biot_oc.config.derived.finer import finer
from biot_oc.config.files.dates import Calendar, DateError, date_text, read_date, settled_order
from biot_oc.config.files.units import Units
from biot_oc.config.formulas.conditions import holds_at
from biot_oc.config.formulas.expression import evaluate

TWO_YEARS = {"start": "2023-01-01", "end": "2025-01-01", "steps": "monthly"}
WELL = {"gamma": 1e-3, "wells": {"w": {"at": [0.5, 0.5], "radius": 0.1}}}


def dated(*overrides, unit="day", **time):
    return biot_oc.load_config(small(units={"time": unit}, time={**TWO_YEARS, **time}, control=WELL), overrides)


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("2021-06-01", "2021-06-01"),
        ("2021/6/1", "2021-06-01"),
        ("1.6.2021 14:30", "2021-06-01 14:30"),
        ("2021-06-01T14:30:05", "2021-06-01 14:30:05"),
        ("2021-06-01 24:00", "2021-06-02"),
        ("13/06/2021", "2021-06-13"),
        ("6/13/2021 12:15 AM", "2021-06-13 00:15"),
        ("06/06/2021", "2021-06-06"),
    ],
)
def test_dates_as_people_write_them(text, iso):
    assert date_text(read_date(text)) == iso


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/06/2021", "day or the month first"),
        ("01-06-2021", "day or the month first"),
        ("1.6.21", "four digits"),
        ("2021-02-29", "not in the calendar"),
        ("2021-02-01 25:00", "not in the calendar"),
        ("2021-06-01T00:00+02:00", "time zone"),
        ("June", "not a date"),
    ],
)
def test_bad_dates(text, cause):
    with pytest.raises(DateError, match=cause):
        read_date(text)


def test_another_date_settles_the_order():
    assert read_date("01/06/2021", settled_order(["01/06/2021", "30/06/2021"])) == datetime(2021, 6, 1)
    assert read_date("01/06/2021", settled_order(["01/06/2021", "06/30/2021"])) == datetime(2021, 1, 6)
    with pytest.raises(DateError, match="has the day first"):
        settled_order(["30/06/2021", "06/30/2021"])


def test_a_calendar_goes_both_ways():
    calendar = Calendar(datetime(2024, 1, 31), Units(time="hr"))
    assert calendar.time_of(datetime(2024, 2, 1, 6)) == 30
    assert calendar.date_of(30) == datetime(2024, 2, 1, 6)
    assert [calendar.describe(time) for time in calendar.every(1, 70 * 24)] == ["2024-02-29", "2024-03-31"]


def test_any_time_may_be_a_date():
    config = dated(
        "time.steps=[{until: 1.2.2023, steps: 31}, {until: 2025-01-01, steps: 700}]",
        "control.periods=[2023-01-11, 2024-01-01 - 1 day]",
        "parameters.opening=2023-06-01 12:00",
        "loads.sink=heaviside(t - opening) + 2 * heaviside(t-2023-06-02)",
        "limits.a={of: rate, max: 1, during: 2023-06-01 < t <= 2023-06-03}",
        start=date(2023, 1, 1),
    )
    for each in (config, biot_oc.load_config(json.loads(config.resolved()))):
        assert each.time.grid.times == pytest.approx(np.arange(732))
        assert each.control.periods == (10, 364)
        assert list(evaluate(each.loads.sink.tree, {"t": np.array([151.4, 151.6, 152.1])})) == [0, 1, 3]
        assert list(np.flatnonzero(holds_at(each.limits["a"].during.tree, each.time.grid.times))) == [152, 153]
    assert json.loads(config.resolved())["time"]["start"] == "2023-01-01"


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("units=", "time.start: dates need a unit of time"),
        ("time={end: 2025-01-01, steps: 2}", "looks like a date; give time.start"),
        ("time={end: 1, steps: monthly}", "needs time.start"),
        ("time.start=01/02/2023", "time.start: '01/02/2023' may have the day or the month first"),
        ("time.start=0", "is not a date"),
        ("time.end=2022-01-01", "must be after the start, 2023-01-01, but is '2022-01-01'"),
        ("time.end=2023-13-01", "not in the calendar"),
        ("time.end=01/02/2024", "day or the month first"),
        ("time.end=2024-06", "part of a date"),
        ("time.end=1/6/24", "part of a date"),
        ("time.end=2024-01-01T00:00+01:00", "time zone"),
        ("time.end=1 year", "give the end as a date, such as 2024-01-01"),
        ("time.end=1e9", "too far ahead"),
        ("time.steps=weekly", "choose from: monthly, quarterly, yearly"),
        ("time.growth=1.1", "cannot grow"),
        ("material.E=2024-01-01", "is a time, but a pressure"),
        ("control.periods=[2024-01-01, 2023-06-01]", "2023-06-01 follows 2024-01-01"),
        ("limits.a={of: volume, max: 1, per: 2024-01-01}", "not a date"),
    ],
)
def test_refusals(setting, cause):
    assert cause in refusal(setting, dated)


@pytest.mark.parametrize("units", [None, {}])
def test_a_date_is_never_a_subtraction(units):
    config = small(units=units, loads={"sink": "heaviside(t - 2021-06-01)"})
    assert "2021-06-01 looks like a date; give time.start" in refusal(config, biot_oc.load_config)


@pytest.mark.parametrize("unit", ["day", "year"])
def test_monthly_steps_end_on_the_first_and_share_their_sizes(unit):
    config = dated(unit=unit)
    ends = [datetime(2023 + month // 12, month % 12 + 1, 1) for month in range(25)]
    assert list(map(config.calendar.date_of, config.time.grid.times)) == ends
    assert len(set(config.time.grid.sizes)) == 4
    assert finer(config).time.grid.times[::2] == pytest.approx(config.time.grid.times)
    assert biot_oc.load_config(json.loads(config.resolved())).time.stages == config.time.stages


def test_a_stage_may_follow_the_calendar():
    config = dated(steps=[{"until": "10 day", "steps": 2}, {"until": "2023-08-01", "steps": "quarterly"}], end=None)
    assert list(config.time.grid.times) == [0, 5, 10, 90, 181, 212]


@pytest.mark.parametrize(
    ("time", "edges"),
    [
        ({}, [0, 12, 24]),
        ({"steps": 731 * 4}, [0, 365 * 4, 731 * 4]),
        ({"start": "2021-01-01", "end": "2023-01-01", "steps": 24}, [0, 12, 24]),
        ({"end": "2 year", "steps": 24}, [0, 12, 24]),
    ],
)
def test_a_window_of_a_year_is_the_calendars_if_steps_allow(time, edges):
    config = dated("limits.a={of: volume, max: 1, per: 1 year}", **time)
    assert list(config.time.grid.windows(config.limits["a"].per).edges) == edges


def test_periods_follow_the_calendar():
    from biot_oc.fem import MPI
    from biot_oc.progress import Stopwatch, ignore
    from biot_oc.solver.setup import prepare

    problem, _ = prepare(dated("control.periods=quarterly"), MPI.COMM_WORLD, ignore, Stopwatch())
    assert list(problem.control.periods.sizes) == [90, 91, 92, 92, 91, 91, 92, 92]


@pytest.mark.parametrize("setting", ["control.periods=[2024-01-01]", "limits.a={of: volume, max: 1, per: 1 year}"])
def test_a_miss_names_the_nearest_dates_and_the_way_out(setting):
    message = refusal(dated(setting, steps=24))
    assert "no step ends at 2024-01-01; the nearest do at 2023-12-02 01:00 and 2024-01-01 12:00" in message
    assert "time.steps: monthly" in message


def test_a_parameter_called_monthly_is_still_a_count():
    assert biot_oc.load_config(small(parameters={"monthly": 12}, time={"end": 1, "steps": "monthly"})).time.steps == 12


def test_a_condition_that_no_step_meets_names_their_dates():
    config = dated("limits.a={of: rate, max: 1, during: t > 2026-01-01}")
    assert "the steps end from 2023-02-01 to 2025-01-01" in refusal(config)

"""Tables and readings from one sheet, of text or in a workbook."""

from datetime import datetime

import numpy as np
import openpyxl
import pytest
from helpers import refusal
from hypothesis import given
from hypothesis import strategies as st
from workbooks import rewritten, workbook

import biot_oc
from biot_oc.config import input_limits
from biot_oc.config.files.columns import Conventions
from biot_oc.config.files.dates import Calendar
from biot_oc.config.files.rate_tables import read_rate_table
from biot_oc.config.files.readings import read_readings, readings_in
from biot_oc.config.files.sheets import text_sheet
from biot_oc.config.files.tables import table_in
from biot_oc.config.files.units import LENGTH, VOLUME_RATE, Units
from biot_oc.config.files.well_lists import read_well_list

UNITS = Units("m", "day", "kPa")
DATED = Conventions(UNITS, Calendar(datetime(2021, 1, 1), UNITS))


def test_formulas_merged_numbers_and_a_wrong_size(tmp_path):
    path = workbook(tmp_path / "a.xlsx", merged=["B2:B3"], a=[["t", "value"], [0, 5], [1], [2, "=B2+2"]])
    assert "a.xlsx:4: value: the cell's formula has no saved value" in refusal(path, read_readings)
    rewritten(path, rb"<v ?/>|<v></v>", b"<v>0</v>")
    assert "no saved value" in refusal(path, read_readings)
    rewritten(path, rb"</f><v>0", b"</f><v>7")
    rewritten(path, rb'ref="A1:B4"', b'ref="A1:B2"')
    assert read_readings(path).values.tolist() == [5, 5, 7]


@pytest.mark.parametrize("limit", ["WORKBOOK_BYTES", "WORKBOOK_UNPACKED_BYTES", "WORKBOOK_CELLS"])
def test_a_workbook_past_a_limit_is_not_opened(tmp_path, monkeypatch, limit):
    path = workbook(tmp_path / "a.xlsx", a=[[row, 1] for row in range(600)])
    monkeypatch.setattr(input_limits, limit, 1000)
    monkeypatch.delattr(openpyxl, "load_workbook")
    assert "the workbook is past the limit of" in refusal(path, read_readings)


def test_a_workbook_that_is_cut_off(tmp_path):
    path = workbook(tmp_path / "a.xlsx", a=[[0, 1]])
    path.write_bytes(path.read_bytes()[:-100])
    assert "a.xlsx: the workbook is damaged or cut off" in refusal(path, read_readings)


@pytest.mark.parametrize(
    "text",
    [
        "t (h),value (m3/h)\n0,1\n48,2\n",
        "Zeit [h];Menge [m3/h]\n0;1\n48;2\n",
        "t,value\nh,m3/h\n0,1\n48,2\n",
        "time_h,demand in m3/h\n0,1\n48,2\n",
        "demand (m3/h),date,remark\n1,2021-01-01,dry\n2,2021-01-03,\n",
        "t (h),value (m3/h),read on\n0,1,2030-01-01\n48,2,2030-05-05\n",
    ],
)
def test_a_tables_units_are_converted(text):
    table = table_in(text_sheet(text, "f"), DATED)
    assert (table.times.tolist(), table.values.tolist(), table.dimension) == ([0, 2], [24, 48], VOLUME_RATE)


def test_a_table_without_units_or_a_header_and_its_refusals():
    table = table_in(text_sheet("t (h),rain (cubits),demand (m3/h)\ns,m,m\n0,5,1\n48,6,2\n", "f"), column="rain")
    assert (table.times.tolist(), table.values.tolist(), table.dimension) == ([0, 48], [5, 6], None)
    assert table_in(text_sheet("01.01.2021;1,5\n03.01.2021;2\n", "f"), DATED)(np.array([1.0])) == [1.75]
    for text, column, words in (
        ("t (m),value\n0,1\n", None, "f:1: t: 'm' is a length, but a time"),
        ("t (s),value\nh,m\n0,1\n", None, "f:1: t: the unit is 's' in the header, and 'h' under it"),
        ("t,value (cubits)\n0,1\n", None, "f:1: value: unknown unit"),
        ("date,demand\n2021-01-01,\n2021-01-02,1\n", None, "f:2: demand: the cell is empty"),
        ("date,rain,demand\n2021-01-01,1,2\n", None, "name it with `column`: 'rain', 'demand'"),
        ("t,rain,demand\n0,1,2\n", "demnd", "f:1: unknown column 'demnd' (did you mean 'demand'?)"),
    ):
        assert words in refusal(text, lambda text, column=column: table_in(text_sheet(text, "f"), DATED, column))


def test_readings_keep_their_lines_and_skip_gaps(tmp_path):
    path = tmp_path / "test.csv"
    path.write_text(
        "Test 2\ntime (h),T (°C),Drawdown (cm),head\n12,9,50,1\n12,9,25,2\n24,9,NaN,3\n\n36,9,,4\n6,9,100,5\n"
    )
    found = read_readings(path, DATED, wanted=["drawdown"], dimension=LENGTH)
    assert (found.times.tolist(), found.values.tolist()) == ([0.5, 0.5, 0.25], [0.5, 0.25, 1])
    assert (found.lines.tolist(), found.gaps, found.column) == ([3, 4, 8], (5, 7), "Drawdown")
    assert read_readings(path, column="head").times.tolist() == [12, 12, 24, 36, 6]
    wrong = refusal(path, lambda path: read_readings(path, DATED, column="drawdown", dimension=VOLUME_RATE))
    assert "test.csv:2: Drawdown: 'cm' is a length" in wrong
    path.write_text("elapsed time,s\n0:00:00,0\n36:00:00,2\n")
    assert read_readings(path, DATED).times.tolist() == [0, 1.5]


WORDS = [*'01,,;.\t\n\n" -#(', "t", "date", "a", "name", "x", "radius", "top", "(m)", "2021-01-02", "12:00", "1e999"]


@given(st.sampled_from(["", "name,x,radius\n", "date,a\n"]), st.lists(st.sampled_from(WORDS), max_size=30).map("".join))
def test_any_text_is_read_or_refused(header, text):
    sheet = text_sheet(header + text, "f")
    for read in (
        lambda: read_well_list(sheet, DATED, {}, ()),
        lambda: read_rate_table(sheet, ["a"], DATED, VOLUME_RATE),
        lambda: readings_in(sheet, DATED, None, gaps=True),
        lambda: table_in(sheet, DATED),
    ):
        try:
            read()
        except biot_oc.InputError as error:
            assert str(error).startswith("f")

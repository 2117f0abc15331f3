import pytest
from hypothesis import given
from hypothesis import strategies as st

from biot_oc import InputError
from biot_oc.config.files.tables import parse_table, read_table

CLEAN = "t,value\n0,1.5\n10,-2.25\n20.5,3e-6\n"
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 big, unmarked": CLEAN.encode("utf-16-be"),
    "windows": ("Débit prévu\n" + CLEAN).replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   ").replace("t ", "t (days) "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": '"t","value"\n"0","1,5"\n"10","-2,25"\n"20,5","3e-6"',
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Demand, by day; draft 2\n\n" + CLEAN,
    "title with a year": "2026 demand,\n" + CLEAN,
    "title with a number": "Demand, 2024\n" + CLEAN,
    "title that speaks of time": "# pumping rate, time in whole seconds\nDemand, time series\n"
    + CLEAN.partition("\n")[2],
    "commented header": "# value t\n1.5 0\n-2.25 10\n#3 15\n3e-6 20.5\n",
    "other names and order": "Q (m3/s),Elapsed time (s)\n1.5,0\n-2.25,10\n3e-6,20.5\n",
    "days last": "rate,day\n1.5,0\n-2.25,10\n3e-6,20.5\n",
    "a value called a time": CLEAN.replace("t,value", "day,pumping time"),
    "a value called T": CLEAN.replace("t,value", "day,T (°C)"),
    "a value called hours": CLEAN.replace("t,value", "time,hours"),
    "a value called a time, first": "pumping time,day\n1.5,0\n-2.25,10\n3e-6,20.5\n",
    **{
        f"{name} last": f"{name}\n1.5,0\n-2.25,10\n3e-6,20.5\n"
        for name in ("T (°C),time", "rate,timestamp", "pumpRate,elapsedTime", "rate,minutes")
    },
    "unknown words": CLEAN.replace("t,value", "Zeit,Rate"),
    "no header": CLEAN.partition("\n")[2],
    "units": CLEAN.replace("t,value", "Time [s], Value (m³/s)"),
    "row of units": CLEAN.replace("value\n", "value\ns,m3/s\n"),
    "other names": CLEAN.replace("t,value", "day,demand"),
    "other order": "value,t\n1.5,0\n-2.25,10\n3e-6,20.5\n",
    "more columns": "note,value,t\ndry,1.5,0\n,-2.25,10\nwet,3e-6,20.5\n",
    "empty rows and columns": ",t,value,\n\n,0,1.5,\n,,,\n,10,-2.25,\n,20.5,3e-6,\n\n",
    "unsorted": "t,value\n20.5,3e-6\n0,1.5\n10,-2.25\n",
    "typographic minus": CLEAN.replace("-", "−"),
    "comments": "# measured\n" + CLEAN + "# end\n",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_saved_forms_give_the_clean_table(tmp_path, content):
    (path := tmp_path / "débit été.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table(path)
    assert (table.times.tolist(), table.values.tolist()) == ([0, 10, 20.5], [1.5, -2.25, 3e-6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,value\n0,1\n5,2\n0,3\n", "f:4: t: the time 0 is repeated from line 2"),
        ("t,value\n0,1\n5,\n", "f:3: value: the cell is empty"),
        ("t,value\n,1\n5,2\n", "f:2: t: the cell is empty"),
        ("0,\n5,2\n", "f:1: value: the cell is empty"),
        ("t,value\n2026-01-01,1\n2026-02-01,2\n", "f:2: t: '2026-01-01' looks like a date"),
        ("t;value\n01.02.2026;1\n", "looks like a date"),
        ("t,value\n0,8 MPa\n1,2\n", "f:2: value: '8 MPa' is not a plain number"),
        ("t,value\n0 s,8 MPa\n1,2\n", "f:2: t: '0 s' is not a plain number"),
        ("t,value\n0,1\n1,nan\n", "f:3: value: 'nan' is not a number"),
        ("t,value\n0,1,5\n1,2,5\n", "f:2: more cells than columns"),
        ("0,1,5\n1,2,5\n", "more than two columns"),
        ('t,value\n0,"1,200"\n1,3\n', "thousands or a decimal"),
        ("t;value\n0;1,5\n1;2.5\n", "mixes decimal points and commas"),
        ("t,a,b\n0,1,2\n", "cannot tell which columns"),
        ("day,pumping time\n0,1\n5,2\n", "cannot tell which columns"),
        ("Tag,pumping time\n0,8\n5,14\n9,11\n", "cannot tell which columns"),
        ("Rate,Zeit\n8,0\n14,5\n11,9\n", "f:1: cannot tell which columns"),
        ("t,value\n0,5\n#REF!,7\n", "f:3: t: '#REF!' is not a number"),
        ("t,value\nstart,8 MPa\n1,7\n", "f:2: t: 'start' is not a number"),
        ("t,value\n", "no rows of numbers"),
    ],
)
def test_ambiguity_is_refused_with_its_line(text, message):
    with pytest.raises(InputError) as caught:
        parse_table(text, "f")
    assert message in str(caught.value)


NUMBERS = st.floats(-1e12, 1e12)


@given(
    st.dictionaries(NUMBERS, NUMBERS, min_size=1, max_size=8),
    st.sampled_from([",", ";", "\t", " "]),
    st.booleans(),
    st.booleans(),
)
def test_any_table_survives_saving(rows, delimiter, comma, header):
    def spelled(value):
        return f"{value:.17e}".replace(".", "," if comma and delimiter != "," else ".")

    lines = [("t", "value")] * header + [(spelled(time), spelled(value)) for time, value in rows.items()]
    table = parse_table("\n".join(map(delimiter.join, lines)), "f")
    assert list(zip(table.times, table.values, strict=True)) == sorted(rows.items())


@given(
    st.text(max_size=60)
    | st.lists(st.sampled_from([*'0123,;.\t\n\n" -e#|', "t", "value", "1e999"]), max_size=40).map("".join)
)
def test_any_text_is_a_table_or_is_refused(text):
    try:
        table = parse_table(text, "f")
    except InputError as error:
        assert str(error).startswith("f")
    else:
        assert (table.times[1:] > table.times[:-1]).all() and len(table.values) == len(table.times) > 0

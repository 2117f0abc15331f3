import json

import jsonschema
import numpy as np
import pytest
from helpers import cli, process, refusal, small, state_only, write

import biot_oc
from biot_oc.config.doubts import formula_notes
from biot_oc.config.files.tables import Table
from biot_oc.config.files.units import AREA, LENGTH, PRESSURE, TIME, VOLUME_RATE, UnitError, Units
from biot_oc.config.formulas.expression import Formula, evaluate
from biot_oc.config.formulas.parser import FormulaError, parse
from biot_oc.config.formulas.scope import Scope
from biot_oc.config.root import Config
from biot_oc.output.stored import StoredResult

SITE = {"length": "m", "time": "day", "pressure": "kPa"}
FOOT, PSI, GALLON = 0.3048, 6894.757293168361, 3.785411784e-3
AT = {"x": 3000.0, "y": 2.0, "z": 0.0, "t": 73.05, "slack": 1e-12}
DEMAND = Table(np.array([0.0]), np.array([40.0]), dimension=VOLUME_RATE)
SCOPE = Scope({"K": 20.0, "bare": 4.0}, {"demand": DEMAND}, Units(**SITE), dimensions={"K": LENGTH / TIME})


@pytest.mark.parametrize(
    ("texts", "size"),
    [
        ("m3/day; m³/d; m^3/d; m**3 / days; m³ d⁻¹; m3 per day; m3·d-1", 1 / 86400),
        ("L/s; l/s; litres/sec", 1e-3),
        ("Ml/d; ML/day; MLD", 1000 / 86400),
        ("gpm; GPM; gal/min", GALLON / 60),
        ("acre-ft/yr", 43560 * FOOT**3 / (365.25 * 86400)),
        ("kN/m3; kPa/m; KPa/m", 1000),
        ("1/Pa; /Pa; Pa^-1; m^2/(Pa s); m2/Pa/s; m; s", 1),
        ("ft; feet", FOOT),
        ("psi", PSI),
        ("bar", 1e5),
        ("hr; h; Hours", 3600),
        ("yr; year; a; y", 365.25 * 86400),
        ("month; months", 365.25 * 86400 / 12),
        ("%; cm", 0.01),
        ("kg/m3", 1),
    ],
)
def test_units_as_engineers_write_them(texts, size):
    for text in texts.split(";"):
        assert Units().read(text).factor == pytest.approx(size, rel=1e-5 if "acre" in text else 1e-14), text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("c", "unknown unit 'c'"),
        ("degC", "unknown unit"),
        ("M", "unknown unit"),
        ("m2/Pa s", "two ways"),
        ("m/", "cannot be read"),
        ("(m", "cannot be read"),
        ("m^99", "cannot be read"),
        ("__import__('os')", "unknown unit"),
        ("kPa", "is a pressure, but a length"),
    ],
)
def test_bad_units(text, cause):
    with pytest.raises(UnitError, match=cause):
        Units().factor(text, LENGTH)


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("8 MPa", PRESSURE, 8000),
        ("-30km + 20 cm + 1", LENGTH, -29998.8),
        ("1.5×10⁻⁴ m/s", LENGTH / TIME, 12.96),
        ("2 m / day", LENGTH / TIME, 2),
        ("4.4e-10 1/Pa + 1e-10 /Pa", PRESSURE**-1, 5.4e-7),
        ("1e-4/ft", LENGTH**-1, 1e-4 / FOOT),
        ("1e-4 m-1", LENGTH**-1, 1e-4),
        ("1e-12 m²/(Pa·s)", AREA / PRESSURE / TIME, 8.64e-5),
        ("1000 kg/m3 * 9.81 m/s2 * 2 m", PRESSURE, 19.62),
        ("10 m / K", TIME, 0.5),
        ("10 m / bare", TIME, 2.5),
        ("500 * 80 %", VOLUME_RATE, 400),
        ("t / 1 year * 5 L/s", VOLUME_RATE, 86.4),
        ("5 L/s * t / 365.25", VOLUME_RATE, 86.4),
        ("100 * heaviside(t - 2 months)", VOLUME_RATE, 100),
        ("2 m3/d * min(t / 1 day, 3)", VOLUME_RATE, 6),
        ("demand + 1 m3/hr", VOLUME_RATE, 64),
        ("-80 m - x / 1000", LENGTH, -83),
        ("0.1 * (x - 2 km)", PRESSURE, 100),
        ("sqrt(x^2 + (4 km)^2)", LENGTH, 5000),
        ("6 m2 / y", LENGTH, 3),
        ("x + t + sin(y)", PRESSURE, 3073.05 + np.sin(2)),
        ("2000/24/60", VOLUME_RATE, 2000 / 1440),
    ],
)
def test_formulas_convert(text, dimension, value):
    assert evaluate(parse(text, SCOPE, "xyzt", [dimension]).tree, AT) == pytest.approx(value, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("8 MPa", r"is a pressure, but a length \(such as m\) is needed"),
        ("2 * 8 MPa", "give each factor"),
        ("K", "is a length per time"),
        ("demand(t)", "is a volume per time"),
        ("3 m * t", "but a length"),
        ("1 m + 2 day", "adds a length and a time"),
        ("x - 1 - 2 day", "adds a length and a time"),
        ("max(t, 1 m)", "takes max of a time and a length"),
        ("1 m * sin(2 * pi * t / 5 m)", "argument of sin"),
        ("floor(2.5 m)", "argument of floor"),
        ("2^(3 m)", "an exponent"),
        ("(2 m)^t", "varying power"),
        ("(1 m)^1e300", "a huge one"),
        ("2 m^0.5", "whole power"),
        ("8 furlongs", "unknown unit 'furlongs'"),
        ("365 * day", "a unit follows a number"),
        ("bare * 2 / L", "unknown name 'L'"),
        ("(1 + 2) m", "a unit follows a number"),
        ("2 bare", "operator is missing"),
        ("5 mm/y", "y is both a unit and a name"),
        ("1e308 km", "not finite"),
    ],
)
def test_formulas_refuse(text, cause):
    with pytest.raises(FormulaError, match=cause):
        parse(text, SCOPE, "xyzt", [LENGTH])


def test_conditions_convert_and_refuse():
    assert evaluate(parse("2 km < x and y < 7 ft", SCOPE, "xy", condition=True).tree, AT) == 1
    with pytest.raises(FormulaError, match="compares a length and a time"):
        parse("x > 2 day", SCOPE, "xy", condition=True)


def notes_on(config):
    return list(formula_notes(config, np.zeros((1, 2))))


def loaded(*overrides, **sections):
    return biot_oc.load_config(small(**{"units": SITE, **sections}), overrides)


@pytest.mark.parametrize(
    ("parameters", "text", "value", "note"),
    [
        ({"day": 2}, "365 * day", 730, None),
        ({"day": 2}, "6 m / day", 3, "takes day as your parameter"),
        ({"day": 2}, "(6 m) / day", 3, None),
        ({"day": 2}, "6 m/d", 6, None),
        ({"day": 1}, "0.5 mm/day", 5e-4, None),
        ({"hour": "1 hour"}, "1 m/hour", 24, None),
        ({"m": 3}, "20 m/day", 20, "takes m as a unit"),
        ({"m": 3}, "20 * m", 60, None),
        ({"m": "2 * k", "k": "5 m/day"}, "m", 10, "takes m as a unit"),
    ],
)
def test_a_parameter_may_be_called_as_a_unit_is(parameters, text, value, note):
    config = loaded("material.kappa=", f"material.conductivity={text}", parameters=parameters)
    assert config.material.conductivity.tree.value == pytest.approx(value)
    notes = [each for each in notes_on(config) if "takes" in each]
    assert len(notes) == bool(note) and all(note in each for each in notes)


def test_what_could_be_a_unit_or_a_parameter_is_refused():
    config = small(units=SITE, parameters={"day": 86400}, material={"E": 1, "nu": 0, "conductivity": "0.5 mm/day"})
    assert "day is both a unit and a name" in refusal(config, biot_oc.load_config)


LAYERS = {"mesh": {"size": [9, 9], "layers": {"a": {"thickness": 1}}}, "boundary": {}, "objective": None}
LAYERS |= {"control": None, "output": None, "material": {"E": 1, "nu": 0, "kappa": 1}}
WELLS = {"control": {"wells": {"w": {"at": [0.5, 0.5], "radius": 0.1}}}}
AROUND = {**WELLS, "mesh": {"size": [1, 1], "cells": [2, 2], "axisymmetric": "yes"}}
STATE = {"control": None, "objective": None}
# The setting, with @ for the value; a unit that fits; that unit's size in metres, days and kilopascals; other sections.
KEYS = [
    *((f"mesh.{key}=[@, 1]", "km", 1000, {}) for key in ("origin", "size")),
    *((f"mesh.{key}=@", "km", 1000, LAYERS) for key in ("top", "largest_cell", "layers.a.thickness")),
    ("mesh.layers.a={bottom: @}", "km", 1000, LAYERS),
    ("mesh.layers.a.material.E=@", "MPa", 1000, LAYERS),
    ("loads.wells.w={at: [@, 1], screen: [@, -1], radius: @, rate: 1}", "cm", 0.01, LAYERS),
    ("loads.wells.w={at: [1, 1], screen: a, radius: 1, rate: @}", "L/s", 86.4, LAYERS),
    ("loads.wells.w={at: [1, 1], screen: a, radius: 1, rate: 1, skin: @}", "%", 0.01, LAYERS),
    ("loads.wells.w={where: all, rate: @}", "L/s/m", 86.4, {}),
    ("time.end=@", "hr", 1 / 24, {}),
    ("time={steps: [{until: @, steps: 2}]}", "hr", 1 / 24, {}),
    ("material={lambda: @, mu: @, kappa: 1}", "MPa", 1000, {}),
    ("material={E: 1, nu: @, alpha: @, porosity: @, kappa: 1}", "%", 0.01, {}),
    ("material={specific_storage: @, nu: 0, kappa: 1}", "1/cm", 100, {}),
    ("material={E: 1, nu: 0, conductivity: [@, 1]}", "m/s", 86400, {}),
    ("material.kappa=[[@, 0], [0, 1]]", "m2/(Pa s)", 8.64e7, {}),
    ("material.s0=@", "1/Pa", 1000, {}),
    ("water.compressibility=@", "1/Pa", 1000, {}),
    ("water.weight=@", "N/m3", 1e-3, {}),
    ("boundary.solid={where: top, displacement: [@, free]}", "mm", 1e-3, {}),
    ("boundary.solid={where: top, traction: [@, 0], normal_load: @}", "bar", 100, {}),
    ("boundary.fluid={where: top, pressure: @}", "bar", 100, {}),
    ("boundary.fluid={where: top, flux: @}", "mm/day", 1e-3, {}),
    ("boundary.fluid={where: top, specific_yield: @}", "%", 0.01, {}),
    ("boundary.fluid={where: top, leakage: {conductance: @}}", "m/(Pa day)", 1000, {}),
    ("boundary.fluid={where: top, leakage: {resistance: @}}", "year", 365.25, {}),
    ("boundary.fluid={where: top, leakage: {resistance: 1, pressure: @}}", "bar", 100, {}),
    ("loads.body_force=[0, @]", "N/m3", 1e-3, {}),
    ("loads.sink=@", "1/hr", 24, {}),
    ("initial.displacement=[0, @]", "mm", 1e-3, {}),
    ("initial.pressure=@", "bar", 100, {}),
    *((f"control.{key}=@", "1/hr", 24, {}) for key in ("m_a", "m_b")),
    *((f"control.{key}=@", "m2/hr", 24, WELLS) for key in ("m_a", "m_b", "total", "wells.w.m_a", "wells.w.m_b")),
    *((f"control.{key}=@", "m3/hr", 24, AROUND) for key in ("m_b", "total")),
    ("control.total=@", "m2/hr", 24, {}),
    ("control.periods=[@]", "hr", 1 / 24, WELLS),
    ("control.gamma=@", "hr/m2", 1 / 24, {}),
    ("control.gamma=@", "hr/m6", 1 / 24, AROUND),
    *((f"{key}=@", "/L", 1000, AROUND) for key in ("control.sparsity", "control.wells.w.price")),
    *((f"objective.{key}=@", "/L", 1000, AROUND) for key in ("price", "yield")),
    ("objective.displacement.target=[@, free]", "mm", 1e-3, {}),
    ("objective.displacement.weight=@", "1/(m4 hr)", 24, {}),
    ("objective.pressure.target=@", "bar", 100, {}),
    ("objective.pressure={weight: @, boundary: top}", "1/(Pa2 m day)", 1e6, {}),
    *((f"limits.a={{of: {of}, at: [@, 0], min: @}}", "cm", 0.01, {}) for of in ("u_x", "subsidence", "drawdown")),
    *((f"limits.a={{of: {of}, where: all, max: @}}", "bar", 100, {}) for of in ("p", "effective_stress_xx")),
    ("limits.a={of: p, between: [[0, 0], [@, 0]], max: 1}", "cm", 0.01, {}),
    ("limits.a={of: outflow, boundary: top, max: @}", "m2/hr", 24, {}),
    ("limits.a={of: rate, max: @}", "L/s", 86.4, AROUND),
    ("limits.a={of: volume, max: @}", "Ml", 1000, AROUND),
    ("limits.a={of: volume, max: 1, per: @}", "hr", 1 / 24, {}),
    ("exact={u: [@, 0], p: 0}", "mm", 1e-3, STATE),
    ("exact={u: 0, p: @}", "bar", 100, STATE),
    ("exact={u: 0, p: 0, w: [@, 0]}", "1/(Pa m day)", 1000, STATE),
    ("exact={u: 0, p: 0, r: @}", "1/cm2", 1e4, STATE),
    ("output.probes.a=[@, 0]", "cm", 0.01, {}),
]


def numbers_in(value):
    if isinstance(value, Formula):
        return [value.tree.value] * (not value.tree.variables)
    if isinstance(value, dict | Config.__base__):
        return numbers_in(list(dict(value).values()))
    if isinstance(value, list | tuple):
        return [number for item in value for number in numbers_in(item)]
    return [value] * isinstance(value, float)


@pytest.mark.parametrize(("setting", "unit", "size", "sections"), KEYS, ids=[case[0] for case in KEYS])
def test_each_key_converts_its_own_dimension_and_refuses_another(setting, unit, size, sections):
    config = loaded(setting.replace("@", f"3 {unit}"), **sections)
    bare = loaded(setting.replace("@", repr(3 * size)), **sections)
    assert numbers_in(config) == pytest.approx(numbers_in(bare), rel=1e-14)
    assert numbers_in(biot_oc.load_config(json.loads(config.resolved()))) == numbers_in(config)
    with pytest.raises(biot_oc.InputError) as caught:
        loaded(setting.replace("@", f"3 {unit} * 1 m"), **sections)
    assert str(caught.value).count("is needed") == setting.count("@")


def test_a_parameter_carries_its_dimension():
    parameters = {"stiff": "2 * soft", "soft": "4 MPa"}
    assert loaded("material.E=stiff", parameters=parameters).material.E.tree.value == 8000
    with pytest.raises(biot_oc.InputError, match=r"time\.end: 'stiff' is a pressure, but a time"):
        loaded("time.end=stiff", parameters=parameters)


def test_a_mesh_file_settles_whether_rates_are_for_a_unit_length(tmp_path):
    from biot_oc.config.load import in_dimension

    config = state_only(units={}, mesh={"file": "site.msh"}, loads={"wells": {"w": {"where": 1, "rate": "1 L/s"}}})
    assert "an area per time" in refusal(biot_oc.load_config(config), lambda config: in_dimension(config, 2))


def test_water_is_converted_and_needs_no_note():
    material = {"E": 1, "nu": 0, "conductivity": 1, "porosity": 0.3}
    config = loaded(units={"length": "ft", "pressure": "psi"}, material=material)
    assert config.water_weight == pytest.approx(9810 * FOOT / PSI)
    assert config.water_compressibility == pytest.approx(4.4e-10 * PSI)
    assert not [note for note in notes_on(config) if "water" in note]
    assert json.loads(config.resolved())["units"] == {"length": "ft", "time": "s", "pressure": "psi"}


@pytest.mark.parametrize(
    ("units", "cause"),
    [
        ({"length": "kPa"}, "units.length: 'kPa' is a pressure, but a length"),
        ({"time": "fortnight"}, "units.time: unknown unit"),
        ({"mass": "kg"}, "unknown key 'mass'"),
        ("SI", "units: expected a section of keys"),
        (None, "give the config a `units` section"),
    ],
)
def test_bad_or_missing_units(units, cause):
    assert cause in refusal(small(units=units, time={"end": "2 day", "steps": 2}), biot_oc.load_config)


def test_a_refusal_names_the_file_and_the_line(tmp_path):
    path = write(tmp_path, {"units": SITE, **small(time={"end": "8 MPa", "steps": 2})})
    line = path.read_text().splitlines().index("  end: 8 MPa") + 1
    assert (
        f"case.yaml:{line}: time.end: '8 MPa' is a pressure" in cli("check", path.name, cwd=tmp_path, status=2).stderr
    )


def test_pint_is_imported_only_for_units(tmp_path):
    prelude = "import sys; sys.modules['pint'] = None"
    assert process("check", write(tmp_path, small()), prelude=prelude).stdout


FIELD = {
    "mesh": {"size": ["0.4 km", "60 m"], "cells": [8, 3], "axisymmetric": True},
    "time": {"start": "2021-01-01", "end": "2021-05-01", "steps": "monthly"},
    "material": {"conductivity": "2 m/day", "E": "50 MPa", "nu": 0.3, "porosity": "30 %"},
    "boundary": {
        "solid": [{"where": ["bottom", "right"], "displacement": 0}],
        "fluid": [{"where": "top", "leakage": {"resistance": "300 day"}}],
    },
    "control": {"m_a": 0, "m_b": "50 L/s", "wells": {"w": {"where": "x < 50 m and y < 20 m"}}},
    "objective": {"yield": "0.5 /m3"},
    "limits": {"town": {"of": "drawdown", "at": ["100 m", "30 m"], "max": "2 m + 1 m * heaviside(t - 2021-03-10)"}},
    "output": {"probes": {"town": ["100 m", "60 m"]}},
}


def test_the_same_answer_in_feet_hours_and_psi(tmp_path):
    stored = []
    for name, units in (("si", {}), ("us", {"length": "ft", "time": "hr", "pressure": "psi"})):
        biot_oc.solve(biot_oc.load_config({"units": units, **FIELD}), tmp_path / name, figures=False)
        stored.append(StoredResult(tmp_path / name))
    si, us = stored
    assert 0 < si["control/m"].min() < si["control/m"].max() < 0.05
    assert us.summary["objective"]["total"] == pytest.approx(si.summary["objective"]["total"], rel=1e-6)
    for key, size in (("time", 3600), ("control/m", FOOT**3 / 3600), ("state/p", PSI), ("state/u", FOOT)):
        assert us[key] * size == pytest.approx(si[key], abs=1e-5 * np.abs(si[key]).max())


def test_a_stored_control_keeps_bounds_with_units_and_dates(tmp_path):
    control = {"gamma": 1e-6, "m_a": "-cap", "m_b": "cap * (1 + heaviside(t - 2021-01-01 12:00)) * x / 100 cm"}
    time = {"start": "2021-01-01", "end": "24 hr", "steps": 4}
    biot_oc.solve(loaded(parameters={"cap": "0.001 /hr"}, control=control, time=time), tmp_path, figures=False)
    for step, cap in ((1, 0.024), (2, 0.048)):
        points, values = StoredResult(tmp_path).control_at(step, [[0.25, 0.25]])
        assert (values / points[..., 0]).max() == pytest.approx(cap)


def test_a_sweep_converts_its_values():
    rows = biot_oc.sweep(biot_oc.load_config({"units": SITE, **FIELD}), vary="limits.town.max", values="50 cm,1 m")
    assert [row["value"] for row in rows] == [0.5, 1]
    assert rows[1]["objective"] == pytest.approx(2 * rows[0]["objective"], rel=1e-5)


def test_the_schema_accepts_units_and_dates():
    config = json.loads(biot_oc.load_config({"units": SITE, **FIELD}, ["control.periods=monthly"]).resolved())
    jsonschema.validate(config, Config.json_schema())
    jsonschema.validate({"units": SITE, **FIELD}, Config.json_schema())

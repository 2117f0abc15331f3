"""From a file, or a dict, to a validated config."""

import os
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from ..errors import InputError, Mistake, Mistakes, Place, bad_input, quoted, suggestion
from . import input_limits
from .conflicts import conflicts
from .files.dates import Calendar
from .files.document import Document, entry, folded
from .files.sheets import read_sheet
from .files.tables import Table, table_in
from .files.text import read_text
from .files.units import Dimension, Units
from .formulas.parser import RESERVED
from .formulas.scope import Scope
from .formulas.tokens import names_in
from .listed_wells import with_listed_wells
from .parameter_files import other_units, read_parameters, take_parameters
from .replay import with_planned_rates
from .root import Config, TableEntry, with_implied_objective
from .sections.fields import Context, Misfit, parse_value, read_flag
from .sections.time import read_start
from .sections.units import UnitNames

# Stands in for a table that could not be read, so that formulas which use it add no mistakes of their own.
_PLACEHOLDER = Table(np.zeros(1), np.ones(1))
_EXPECTED = {"tuple_type": "a list", "dict_type": "a section of keys", "model_type": "a section of keys"}
_RELATIONS = {"gt": "greater than", "ge": "at least", "le": "at most"}


def load_config(
    source: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Iterable[str] = (),
    *,
    parameters: str | os.PathLike[str] | None = None,
) -> Config:
    """Read and validate a YAML file or a dict. Each override reads `control.gamma=1e-4`.

    `parameters` is a file of values for the config's parameters, such as `fit` writes. Overrides come after it.
    Raises InputError with every mistake found. Paths are relative to the file; for a dict, to the working folder.
    """
    if isinstance(source, Mapping):
        document, folder = Document("config"), Path()
        document.adopt(source)
    else:
        document, folder = Document(str(source)), Path(source).parent
        document.read(read_text(Path(source), input_limits.CONFIG_BYTES))
    if not isinstance(document.root, dict):
        raise bad_input(Place(document.file, 1), "a config has sections such as mesh, time and material")
    declared = list(entry(document.root, "parameters") or ())
    given = None if parameters is None else read_parameters(Path(parameters))
    taken = take_parameters(document, given) if given else {}
    for assignment in [overrides] if isinstance(overrides, str) else overrides:
        with document.mistakes.collecting():
            document.override(assignment)
    if given:
        for kind, cause in other_units(given, document):
            advice = "write each value with its own unit, and remove `units`"
            document.mistakes.add(given.place("units", kind), f"{cause}; {advice}")
    config = _interpret(document, folder, declared)
    unused = [place for name, place in taken.items() if not mentions(config._document.root, name)]
    if unused:
        raise InputError(*(Mistake(place, f"no formula of {document.file} uses this parameter") for place in unused))
    return config


def reloaded(config: Config, assignments: str | Iterable[str], option: str) -> Config:
    """The config as it would have been loaded with more overrides, which must have something to change."""
    document = deepcopy(config._document.written or config._document)
    for assignment in [assignments] if isinstance(assignments, str) else assignments:
        document.override(assignment, option)
        _require_used(config, document, assignment)
    return _interpret(document, config._context.folder, list(config.parameters))


def _require_used(config: Config, document: Document, assignment: str) -> None:
    section, _, name = (part.strip() for part in assignment.partition("=")[0].partition("."))
    if folded(section) == "parameters" and name:
        if name not in config.parameters:
            name = next((known for known in config.parameters if folded(known) == folded(name)), name)
        if not mentions([document.root, config._document.root], name):
            near = suggestion(name, config.parameters.keys() - {name})
            raise bad_input(document.place("parameters", name), f"no formula uses this parameter{near}")


def _interpret(document: Document, folder: Path, declared: list[str]) -> Config:
    context = _read_context(document, folder)
    document = with_listed_wells(document, context)
    for name in context.scope.parameters:
        # A misspelt override would otherwise solve the unchanged problem without a word.
        if (
            name not in declared
            and (near := suggestion(name, map(str, declared)))
            and not mentions(document.root, name)
        ):
            document.mistakes.add(document.place("parameters", name), f"no formula uses this parameter{near}")
    return with_planned_rates(with_implied_objective(_validate(document, context)))


def mentions(value: Any, name: str) -> bool:
    if isinstance(value, dict | list):
        return any(mentions(item, name) for item in (value.values() if isinstance(value, dict) else value))
    return value is not None and name in value and name in names_in(value)


def in_dimension(config: Config, dimension: int) -> Config:
    """The config checked against a mesh file's dimension, which is unknown until the file is read."""
    if config._context.dimension == dimension:
        return config
    context = replace(config._context, dimension=dimension, formula_length=0)
    checked = _validate(config._document, context)
    if context.units:
        _require_rates_to_fit(config, context)
    # Only these hold vectors that one value may stand for. Other sections may have been changed since loading.
    sections = ("boundary", "initial", "objective", "exact")
    config = config.model_copy(update={name: getattr(config, name) and getattr(checked, name) for name in sections})
    return config.changed("loads", body_force=checked.loads.body_force)


def _require_rates_to_fit(config: Config, context: Context) -> None:
    """Whether the rates in files are for a unit length across the mesh depends on its dimension."""
    with_listed_wells(config._document.written or config._document, context)
    trial = config.model_copy()
    trial._context = context
    with_planned_rates(trial)


def _validate(document: Document, context: Context) -> Config:
    mistakes = list(document.mistakes.found)
    # Parameters are already worked out, and their mistakes noted.
    data = {key: value for key, value in document.root.items() if folded(key) != "parameters"}
    try:
        config = Config.model_validate({**data, "parameters": dict(context.scope.parameters)}, context=context)
    except ValidationError as error:
        # A list whose entries are all bad is not also empty.
        real = (details for details in error.errors() if details["type"] != "too_short" or not details["input"])
        mistakes += (_mistake(details, document) for details in real)
    else:
        config._document, config._context = document, context
        mistakes += conflicts(config)
    if mistakes:
        raise InputError(*sorted(mistakes, key=lambda each: (each.place.file != document.file, each.place.line or 0)))
    return config


def _mistake(details: ErrorDetails, document: Document) -> Mistake:
    kind, found, context = details["type"], details["input"], details.get("ctx", {})
    path = [part.strip() if isinstance(part, str) else part for part in details["loc"]]
    if isinstance(found, Misfit):
        cause = found.cause
    elif kind == "missing":
        cause = "this key is missing"
    elif kind == "value_error":
        cause = str(context["error"])
    elif kind in _EXPECTED:
        cause = f"expected {_EXPECTED[kind]}" + f", but found {quoted(found)}" * isinstance(found, str)
    elif relation := next((name for name in _RELATIONS if name in context), None):
        cause = f"must be {_RELATIONS[relation]} {context[relation]:,}, but is {quoted(found)}"
    elif kind == "too_short":
        cause = "must not be empty"
    elif path[:2] == ["solver", "petsc_options"]:
        path, cause = path[:3], "expected a single value"
    else:
        cause = details["msg"]
    return Mistake(document.place(*path), cause)


def _read_context(document: Document, folder: Path) -> Context:
    mesh, regions = entry(document.root, "mesh"), entry(document.root, "regions")
    size = entry(mesh, "size")
    layers = entry(mesh, "layers")
    layered = bool(layers) or folded(entry(mesh, "shape")) == "layers"
    by_size = len(size) + layered if isinstance(size, list) and len(size) + layered in (2, 3) else None
    has_file = bool(entry(mesh, "file"))
    context = Context(
        folder=folder,
        dimension=None if has_file else {"rectangle": 2, "box": 3}.get(folded(entry(mesh, "shape")), by_size),
        regions=tuple(name for named in (layers, regions) if isinstance(named, dict) for name in named),
        layered=layered,
        mesh_file=has_file,
        has_exact=bool(entry(document.root, "exact")),
        axisymmetric=_is_set(entry(mesh, "axisymmetric")),
        controls_wells=bool(entry(entry(document.root, "control"), "wells")),
    )
    units = _read_units(document)
    context.scope = Scope(units=units, calendar=_read_calendar(document, units))
    context.scope = replace(context.scope, tables=_read_tables(document, context))
    _work_out_parameters(document, context)
    return context


def _is_set(flag: Any) -> bool:
    try:
        return read_flag(flag)
    except ValueError:
        return False  # left out, or reported with the rest of the config


def _read_units(document: Document) -> Units | None:
    """Nothing else can be judged by units that are wrong, so their mistakes end the reading."""
    written = entry(document.root, "units")
    if written is None:
        return None
    try:
        return Units(**dict(UnitNames.model_validate(written)))
    except ValidationError as error:
        found = (_mistake({**details, "loc": ("units", *details["loc"])}, document) for details in error.errors())
        raise InputError(*document.mistakes.found, *found) from None


def _read_calendar(document: Document, units: Units | None) -> Calendar | None:
    written = entry(entry(document.root, "time"), "start")
    if written is None:
        return None
    try:
        start = read_start(written)
        if units is None:
            raise ValueError("dates need a unit of time; add a section such as `units: {time: day}`")
    except ValueError as error:
        raise InputError(*document.mistakes.found, Mistake(document.place("time", "start"), str(error))) from None
    return Calendar(start, units)


def _named(document: Document, section: str, taken: Iterable[str] = ()) -> dict[str, Any]:
    """A section's entries, after checking that formulas can use their names."""
    entries = entry(document.root, section)
    if not isinstance(entries, dict):
        if entries and section == "parameters":
            document.mistakes.add(document.place(section), "expected a section of keys")
        return {}
    for name in entries:
        if name in RESERVED or name in taken or name.lower() in ("and", "or", "not"):
            document.mistakes.add(document.place(section, name), "this name already has a meaning in formulas")
        elif names_in(name) != {name}:
            cause = "a name for formulas has only letters, digits and _, and does not start with a digit"
            document.mistakes.add(document.place(section, name), cause)
    return entries


def _read_tables(document: Document, context: Context) -> dict[str, Table]:
    tables: dict[str, Table] = {}
    sheet_of, table_of = cache(read_sheet), cache(table_in)
    for name, written in _named(document, "tables").items():
        tables[name] = _PLACEHOLDER
        try:
            source = TypeAdapter(TableEntry).validate_python(written, context=context)
            table = table_of(sheet_of(source.file, source.sheet), context.conventions, source.column)
            tables[name] = replace(table, stepwise=source.interpolation == "step")
        except ValidationError:
            continue  # reported with the rest of the config
        except InputError as error:
            for mistake in error.mistakes:
                whole_file = Mistake(document.place("tables", name), str(mistake))
                document.mistakes.found.append(mistake if mistake.place.line else whole_file)
    return tables


def _work_out_parameters(document: Document, context: Context) -> None:
    """Parameters may use one another, in any order."""
    entries = _named(document, "parameters", context.scope.tables)
    parameters, dimensions = dict.fromkeys(entries, 1.0), dict[str, Dimension]()
    context.scope = replace(context.scope, parameters=parameters, dimensions=dimensions)
    mistakes: Mistakes = document.mistakes
    needs = {
        name: names_in(value) & entries.keys() if isinstance(value, str) else () for name, value in entries.items()
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1]
        mistakes.add(document.place("parameters", cycle[0]), f"it depends on itself: {' → '.join(cycle[:10])}")
        return
    for name in order:
        try:
            parsed = parse_value(entries[name], context)
            parameters[name] = parsed.tree.value
            if parsed.dimension is not None:
                dimensions[name] = parsed.dimension
        except ValueError as error:
            mistakes.add(document.place("parameters", name), str(error))

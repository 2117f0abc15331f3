"""Puts the wells of a list into a config's document, as if they had been written there."""

from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ..errors import InputError, Mistake, Place, bad_input
from .files.document import WELL_SECTIONS, Document, entry, folded
from .files.sheets import read_sheet
from .files.units import NUMBER, TIME, Dimension
from .files.well_lists import WellList, read_well_list
from .sections.fields import Context
from .sections.sources import Source, SourceEntry, names_a_file


def with_listed_wells(written: Document, context: Context) -> Document:
    """What is written beside a list's file, also by an override, changes its wells key by key or adds others."""
    sections = [name for name in WELL_SECTIONS if names_a_file(entry(entry(written.root, name), "wells"))]
    if not sections:
        return written
    document = deepcopy(written)
    document.written = written
    found: list[Mistake] = []
    for section in sections:
        try:
            _expand(document, section, context)
        except InputError as error:
            found += _placed(error, written.place(section, "wells"))
    if found:  # all that refers to the wells would be refused too
        raise InputError(*document.mistakes.found, *found)
    return document


def _placed(error: InputError, key: Place) -> Iterator[Mistake]:
    return (each if each.place.line or each.place.key else Mistake(key, str(each)) for each in error.mistakes)


def _expand(document: Document, section: str, context: Context) -> None:
    holder = entry(document.root, section)
    key = next(key for key in holder if folded(key) == "wells")
    beside = {"file": holder[key]} if isinstance(holder[key], str) else dict(holder[key])
    of_the_file = [
        name for name in beside if folded(name) in Source.model_fields and not isinstance(beside[name], dict)
    ]
    try:
        source = TypeAdapter(SourceEntry).validate_python(
            {name: beside.pop(name) for name in of_the_file}, context=context
        )
    except ValidationError:
        raise bad_input(document.place(section, "wells"), "expected a file's name, and perhaps a sheet's") from None
    listed = _read(source, section, context)
    document.lists.append(source.file)
    document.notes += listed.notes
    changes = {folded(name): name for name in beside}
    holder[key] = wells = {}
    for name, well in listed.wells.items():
        path = (section, "wells", name)
        change = beside.pop(changes[folded(name)]) if folded(name) in changes else {}
        if not isinstance(change, dict):
            cause = "expected keys that change this listed well; to leave it out, put a # before its row"
            raise bad_input(document.place(*path), cause)
        wells[name] = _changed(document.graft(well.keys, path, well.place), change)
        document.move(path, well.place)
    wells.update(beside)


def _read(source: Source, section: str, context: Context) -> WellList:
    rate = context.well_rate
    further: dict[str, Dimension | None] = {"rate": rate}
    if section == "control":
        further = {"m_a": rate, "m_b": rate, "price": rate and NUMBER / (rate * TIME)}
    sheet = read_sheet(source.file, source.sheet)
    return read_well_list(sheet, context.conventions, {"skin": NUMBER, **further}, context.regions)


def _changed(listed: Any, change: Any) -> Any:
    """An override such as at.0=5 arrives as a section with the key 0."""
    if isinstance(listed, dict):
        spelt = {folded(key) if folded(key) in listed else key: value for key, value in change.items()}
        return listed | {key: _changed(listed.get(key), value) for key, value in spelt.items()}
    if isinstance(listed, list) and isinstance(change, dict) and change.keys() <= set(map(str, range(len(listed)))):
        return [change.get(str(index), item) for index, item in enumerate(listed)]
    return change

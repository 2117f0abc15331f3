"""A file of values for a config's parameters, as `fit` writes it or as plain `name: value` lines."""

from collections.abc import Iterator
from pathlib import Path

from ..errors import Place, bad_input, quoted, unknown
from . import input_limits
from .files.document import Document, entry, folded
from .files.text import read_text
from .files.units import UnitError, Units, in_si

_FILE_OF_A_FIT = "parameters.yaml"
_KINDS_OF_UNIT = ("length", "time", "pressure")


def read_parameters(path: Path) -> Document:
    """From the file, or from a fit's folder."""
    path = path / _FILE_OF_A_FIT if path.is_dir() else path
    source = Document(str(path))
    source.read(read_text(path, input_limits.CONFIG_BYTES))
    source.mistakes.raise_any()
    if entry(source.root, "command") == "fit":
        raise bad_input(Place(str(path)), f"this is a fit's summary; give the {_FILE_OF_A_FIT} beside it")
    return source


def fit_behind(scenarios: Path) -> Document | None:
    """The parameters of the fit that drew these scenarios, if they lie in its folder."""
    beside = scenarios.with_name(_FILE_OF_A_FIT)
    drawn = scenarios.name == "scenarios.csv" and scenarios.with_name("fit.json").is_file() and beside.is_file()
    return read_parameters(beside) if drawn else None


def take_parameters(document: Document, source: Document) -> dict[str, Place]:
    """Puts the file's values in place of the config's own. Returns where each was written."""
    nested = _is_nested(source)
    values = entry(source.root, "parameters") if nested else source.root
    if not isinstance(values, dict) or not values:
        raise bad_input(Place(source.file, 1), "expected values of parameters, as in `parameters: {K: 20}`")
    if nested:
        _heed_other_keys(source, document)
    own, places = entry(document.root, "parameters"), {}
    own = own if isinstance(own, dict) else {}
    for written, value in values.items():
        place = source.place(*["parameters"] * nested, written)
        name = written if written in own else next((key for key in own if folded(key) == folded(written)), None)
        if name is None:
            cause = unknown("parameter", written, own) if own else f"{document.file} has no parameters"
            document.mistakes.add(place, cause)
        elif name in places:
            document.mistakes.add(place, f"this is a second value for {quoted(name)}")
        else:
            own[name], places[name] = document.graft(value, ("parameters", name), place), place
            document.move(("parameters", name), place)
    document.lists.append(Path(source.file))
    return places


def _is_nested(source: Document) -> bool:
    return isinstance(entry(source.root, "parameters"), dict)


def _heed_other_keys(source: Document, document: Document) -> None:
    keys = ("parameters", "units", "converged")
    for key in source.root:
        if folded(key) not in keys:
            document.mistakes.add(source.place(key), unknown("key", key, keys))
    if folded(entry(source.root, "converged")) == "false":
        document.notes.append(f"{source.file}: these parameters are from a fit that did not converge")


def other_units(source: Document, document: Document) -> Iterator[tuple[str, str]]:
    """Each kind of unit in which a file of parameters and a config differ, and that in words."""
    theirs, ours = entry(source.root, "units") if _is_nested(source) else None, entry(document.root, "units")
    for kind in _KINDS_OF_UNIT if theirs is not None else ():
        given, needed = (str(entry(units, kind) or getattr(Units, kind)) for units in (theirs, ours))
        if _differ(given, needed):
            yield kind, f"these values have {kind} in {quoted(given)}, and {document.file} has it in {quoted(needed)}"


def _differ(first: str, second: str) -> bool:
    try:
        return in_si(first) != in_si(second)
    except UnitError:
        return first != second

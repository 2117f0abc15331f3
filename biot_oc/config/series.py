"""The readings that a fit is to match, checked against the config."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import Mistakes, Place, bad_input, quoted
from .files.dates import time_text
from .files.headings import Names
from .files.readings import Readings, read_readings
from .files.units import Dimension
from .root import Config
from .sections.fit import Observation
from .sections.limits import dimensions_of

_ROUNDING = 1e-6  # of the time span
_FEWEST_FOR_AN_ERROR = 5  # readings, from whose scatter an error can be estimated
# What a header may call a quantity. Levels are none of the model's, which knows only changes from rest.
_WORDS = {
    "drawdown": ("drawdown", "drawdowns"),
    "subsidence": ("subsidence", "settlement", "settlements"),
    "p": ("pressure", "pressures"),
    "heave": ("heave", "uplift", "displacement"),
    "level": (
        *("head", "heads", "level", "levels", "waterlevel", "elevation", "depth", "stage", "height"),
        *("wl", "gwl", "swl", "rwl", "dtw", "elev"),
    ),
}
_MISTAKEN_FOR = {
    "drawdown": ("level", "subsidence", "heave", "p"),
    "subsidence": ("level", "drawdown", "heave", "p"),
    "p": ("level", "drawdown", "subsidence", "heave"),
    **dict.fromkeys(("u_x", "u_y", "u_z"), ("level", "drawdown", "subsidence", "p")),
}


@dataclass(frozen=True, eq=False)
class Series:
    """In the order of time, and in the config's units."""

    name: str
    observation: Observation
    times: Array
    values: Array
    dimension: Dimension
    gaps: int  # rows without a value


def read_series(config: Config, axes: int) -> list[Series]:
    """`axes` is the mesh's dimension. Raises InputError."""
    assert config.fit is not None
    mistakes, found = Mistakes(), []
    for name, observation in config.fit.observations.items():
        with mistakes.collecting():
            found.append(_read(config, name, observation, axes))
    mistakes.raise_any()
    count, needed = sum(int((series.times > 0).sum()) for series in found), len(config.fit.parameters)
    if count < needed:
        cause = f"there are fewer readings after the start ({count}) than parameters to fit ({needed})"
        raise bad_input(config.place("fit", "observations"), cause)
    _require_weights(config, found)
    return found


def without_errors(found: list[Series]) -> dict[str, list[Series]]:
    """By quantity. The series of each share one error, which their scatter tells."""
    groups: dict[str, list[Series]] = {}
    for series in found:
        if series.observation.error is None:
            groups.setdefault(series.observation.of, []).append(series)
    return groups


def _read(config: Config, name: str, observation: Observation, axes: int) -> Series:
    (dimension,) = dimensions_of(observation.of, replace(config._context, dimension=axes))
    readings = read_readings(
        observation.file,
        config._context.conventions,
        sheet=observation.sheet,
        column=observation.column,
        wanted=[name, observation.of, *_WORDS.get(observation.of, ())],
        dimension=dimension,
        gauge=name,
    )
    if observation.column is None and readings.column.casefold() != name.casefold():
        _require_same_quantity(readings, observation.of)
        _require_no_other_series(readings, config, observation)
    _require_within_the_span(config, readings)
    order = np.argsort(readings.times, kind="stable")
    times = np.clip(readings.times[order], 0, config.time.grid.end)
    return Series(name, observation, times, readings.values[order], dimension, len(readings.gaps))


def _require_same_quantity(readings: Readings, quantity: str) -> None:
    words = set(re.findall(r"[^\W\d_]+", readings.column.casefold()))
    others = {word for kind in _MISTAKEN_FOR.get(quantity, ()) for word in _WORDS[kind]}
    if words & others and not words & set(_WORDS.get(quantity, ())):
        cause = f"the column {quoted(readings.column)} does not seem to hold {quantity}, as a change from rest"
        advice = "convert it, or change `of`; if it does, name it with `column`"
        raise bad_input(Place(readings.file), f"{cause}; {advice}")


def _require_no_other_series(readings: Readings, config: Config, observation: Observation) -> None:
    """A series may be called by its quantity, which then says nothing of the place."""
    other = Names(config.observations).find(readings.column)
    if other and other.casefold() not in ("value", observation.of, *_WORDS.get(observation.of, ())):
        cause = f"the column {quoted(readings.column)} is called after another series"
        raise bad_input(Place(readings.file), f"{cause}; check `file`, or name the column with `column`")


def _require_within_the_span(config: Config, readings: Readings) -> None:
    end = config.time.grid.end
    outside = np.flatnonzero((readings.times < -_ROUNDING * end) | (readings.times > (1 + _ROUNDING) * end))
    if len(outside):
        time, first, last = (
            time_text(each, config.calendar, digits=8) for each in (readings.times[outside[0]], 0, end)
        )
        cause = f"the reading at {time} is outside the time span, {first} to {last}"
        cause += f", and so are {len(outside) - 1:,} more" * (len(outside) > 1)
        place = Place(readings.file, int(readings.lines[outside[0]]))
        raise bad_input(place, f"{cause}; check the unit of the times, widen `time`, or leave such rows out")


def _require_weights(config: Config, found: list[Series]) -> None:
    for quantity, group in without_errors(found).items():
        values = np.concatenate([series.values for series in group])
        if len(group) < len(found) and (len(values) < _FEWEST_FOR_AN_ERROR or not values.any()):
            cause = f"the readings of {quantity} tell too little of their scatter to be weighed against the others"
            place = config.place("fit", "observations", group[0].name, "error")
            raise bad_input(place, f"{cause}; give their `error`, the standard deviation of a reading")

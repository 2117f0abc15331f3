"""Numbers, units, times and places as a reader sees them. Without `units`, numbers stand bare."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ..config.files.dates import Calendar
from ..config.files.units import AREA, LENGTH, NUMBER, PRESSURE, TIME, UNIT_WEIGHT, VELOCITY, VOLUME, Units
from ..config.root import Config

# By the name of a result's quantity or of a config's key.
_DIMENSIONS = {
    **dict.fromkeys(("length", "u", "subsidence", "drawdown", "displacement", "radius", "at", "screen"), LENGTH),
    **dict.fromkeys(("thickness", "bottom", "top", "size", "origin", "largest_cell"), LENGTH),
    **dict.fromkeys(("p", "pressure", "E", "lambda", "mu", "traction", "normal_load"), PRESSURE),
    **dict.fromkeys(("time", "end", "per", "resistance"), TIME),
    **dict.fromkeys(("conductivity", "flux"), VELOCITY),
    **dict.fromkeys(("rate", "outflow", "total"), VOLUME / TIME),
    **dict.fromkeys(("sink", "distributed"), NUMBER / TIME),
    "volume": VOLUME,
    "s0": NUMBER / PRESSURE,
    "specific_storage": NUMBER / LENGTH,
    "kappa": AREA / (PRESSURE * TIME),
    "conductance": VELOCITY / PRESSURE,
    "weight": UNIT_WEIGHT,
    "adjoint displacement": NUMBER / (PRESSURE * AREA * TIME),
}
_WRITTEN_OUT = 1e10  # larger numbers get an exponent
_MAP_COORDINATE = 1e4
_LARGEST_TIME = 5000  # in the config's unit; past it, a longer unit reads better
_LONGER_TIMES = ("year", "day", "hour", "min")
_FEWEST_UNITS = 3
_LEAST_SHARE = 1e-5


@dataclass(frozen=True)
class Wording:
    units: Units | None
    calendar: Calendar | None
    plane: bool  # a plane section, whose volumes are for a unit length across it
    end: float

    @classmethod
    def of_config(cls, config: Config, dimension: int) -> Self:
        return cls(config.units, config.calendar, dimension == 2 and not config.mesh.axisymmetric, config.time.end or 0)

    def unit(self, of: str) -> str:
        """Empty for a pure number."""
        dimension = PRESSURE if "stress" in of else LENGTH if of.startswith("u_") else _DIMENSIONS.get(of)
        if self.units is None or dimension is None:
            return ""
        if self.plane and of == "adjoint displacement":
            dimension *= LENGTH
        name = self.units.name(dimension).replace("^2", "²").replace("^3", "³")
        return f"{name} per {self.units.length}" if self.plane and dimension.length == VOLUME.length else name

    def label(self, name: str, of: str = "", sign: str = "") -> str:
        return labelled(name, self.unit(of or name), sign)

    def amount(self, value: float, of: str, digits: int = 4) -> str:
        return f"{number(value, digits)} {self.unit(of)}".rstrip()

    def place(self, point: Sequence[float]) -> str:
        return f"({', '.join(map(coordinate, point))}) {self.unit('length')}".rstrip()

    def clock(self) -> tuple[str, float]:
        """The unit that times are shown in, and its size in the config's."""
        if self.units and self.end > _LARGEST_TIME:
            for name in _LONGER_TIMES:
                size = self.units.factor(name, TIME)
                if size > 1 and self.end >= _FEWEST_UNITS * size:
                    return name, size
        return self.unit("time"), 1.0

    def time(self, time: float) -> str:
        if self.calendar:
            return self.calendar.describe(time)
        name, size = self.clock()
        return f"{time / size:.6g} {name}".rstrip()

    def moment(self, time: float) -> str:
        """To follow "at"."""
        return "t = " * (self.calendar is None) + self.time(time)


def labelled(name: str, unit: str, sign: str = "") -> str:
    remark = "; ".join(filter(None, (unit, sign)))
    return f"{name} ({remark})" if remark else name


def number(value: float, digits: int = 4) -> str:
    """Large numbers are rounded like any other, but written out."""
    rounded = float(f"{value:.{digits}g}") + 0.0
    if math.isfinite(rounded) and 10**digits <= abs(rounded) < _WRITTEN_OUT:
        return f"{rounded:,.0f}"
    return f"{rounded:.{digits}g}"


def percent(share: float) -> str:
    """To two digits, which is all that an estimate has."""
    return f"{number(100 * share, 2)} %" if share >= _LEAST_SHARE or not share else f"under {100 * _LEAST_SHARE:g} %"


def coordinate(value: float) -> str:
    """Five digits, and one decimal at least, as map coordinates need."""
    return f"{(round(value, 1) if abs(value) >= _MAP_COORDINATE else float(f'{value:.5g}')) + 0.0:.12g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"

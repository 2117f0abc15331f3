"""Units as engineers write them. Pint knows their sizes; the text is read here, and only listed units are taken."""

import re
from dataclasses import astuple, dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from ...errors import quoted
from .text import plain_signs

_LONGEST_UNIT = 60  # characters
_GREATEST_POWER = 9
# Pint also knows constants and odd prefixes: it would read `c` as the speed of light, and `pa` as a picoyear.
_PREFIXED = ("meter", "second", "gram", "liter", "pascal", "newton", "bar", "poise", "darcy", "meter_H2O", "joule")
_PREFIXES = ("nano", "micro", "milli", "centi", "deci", "hecto", "kilo", "mega", "giga")
_PLAIN = (
    *("inch", "foot", "yard", "mile", "hectare", "acre", "gallon", "imperial_gallon", "acre_foot", "oil_barrel"),
    *("minute", "hour", "day", "week", "month", "year", "percent", "force_pound", "kip", "force_kilogram"),
    *("pound_force_per_square_inch", "kip_per_square_inch", "standard_atmosphere", "foot_H2O"),
)
_SHORTHANDS = {
    **{"y": "year", "mo": "month", "wk": "week", "%": "percent", "mD": "millidarcy", "bbl": "oil_barrel"},
    **{"gpm": "gal/min", "gpd": "gal/day", "mgd": "Mgal/day", "cfs": "ft3/s", "lps": "L/s", "mld": "Ml/day"},
    **{"psf": "lbf/ft2", "ksf": "kip/ft2", "pcf": "lbf/ft3", "af": "acre_foot", "cumec": "m3/s"},
    **{"pa": "Pa", "hpa": "hPa", "kpa": "kPa", "Mpa": "MPa", "MPA": "MPa", "gpa": "GPa", "kn": "kN"},
}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_PIECE = re.compile(
    r"\s*(?:(?P<name>[a-z]*H2O|[^\W\d]+|%|1(?!\d)|\))"
    r"(?:(?:\s*\^\s*)?(?P<power>-?\d+)|\s*\^\s*\((?P<bracketed>-?\d+)\))?|(?P<symbol>[(*/]))"
)


class UnitError(ValueError):
    pass


@dataclass(frozen=True)
class Dimension:
    """Exponents. Pressure takes the place of mass, since a config names its unit."""

    length: Fraction | int = 0
    time: Fraction | int = 0
    pressure: Fraction | int = 0

    def __mul__(self, other: "Dimension") -> "Dimension":
        return Dimension(self.length + other.length, self.time + other.time, self.pressure + other.pressure)

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return self * other**-1

    def __pow__(self, power: Fraction | int) -> "Dimension":
        return Dimension(self.length * power, self.time * power, self.pressure * power)

    def __str__(self) -> str:
        return _NAMES.get(self) or self.written("length", "time", "pressure")

    def written(self, *names: str) -> str:
        """As a product of the three names, such as m^2/(kPa day)."""
        powers = list(zip(names, astuple(self), strict=True))
        above = [_raised(name, power) for name, power in powers if power > 0]
        below = [_raised(name, -power) for name, power in reversed(powers) if power < 0]
        divisor = f"({' '.join(below)})" if len(below) > 1 else "".join(below)
        return (" ".join(above) or "1") + f"/{divisor}" * bool(below)


def _raised(name: str, power: Fraction | int) -> str:
    return name if power == 1 else f"{name}^{power}" if power.denominator == 1 else f"{name}^({power})"


NUMBER, LENGTH, TIME, PRESSURE = Dimension(), Dimension(length=1), Dimension(time=1), Dimension(pressure=1)
AREA, VOLUME = LENGTH**2, LENGTH**3
VELOCITY = LENGTH / TIME
VOLUME_RATE = VOLUME / TIME
UNIT_WEIGHT = PRESSURE / LENGTH
COMPRESSIBILITY = NUMBER / PRESSURE
_MASS = PRESSURE * LENGTH * TIME**2
_NAMES = {
    **{NUMBER: "a pure number", LENGTH: "a length", TIME: "a time", PRESSURE: "a pressure", AREA: "an area"},
    **{VOLUME: "a volume", VELOCITY: "a length per time", VOLUME_RATE: "a volume per time"},
    **{AREA / TIME: "an area per time", UNIT_WEIGHT: "a force per volume"},
}


@dataclass(frozen=True)
class Unit:
    size: Fraction  # exact, so that 24 hr is 1 day to the last bit
    dimension: Dimension

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(self.size * other.size, self.dimension * other.dimension)

    def __pow__(self, power: int) -> "Unit":
        return Unit(self.size**power, self.dimension**power)

    @property
    def factor(self) -> float:
        return float(self.size)


_ONE = Unit(Fraction(1), NUMBER)


@dataclass(frozen=True)
class Units:
    """What a config's bare numbers and results are in. A year is 365.25 days, and a month a twelfth of it."""

    length: str = "m"
    time: str = "s"
    pressure: str = "Pa"

    def read(self, text: str) -> Unit:
        """A unit's dimension, and its size in these units. Raises UnitError."""
        return _in_units(text.strip(), self)

    def factor(self, text: str, dimension: Dimension) -> float:
        """What turns a number in that unit into one in these. Raises UnitError, also for another dimension."""
        unit = self.read(text)
        if unit.dimension != dimension:
            raise UnitError(f"{quoted(text)} is {unit.dimension}, but {self.describe(dimension)} is needed")
        return unit.factor

    def name(self, dimension: Dimension) -> str:
        """Such as m^3/day."""
        names = (name if name.isalnum() and name[-1].isalpha() else f"({name})" for name in astuple(self))
        return dimension.written(*names)

    def describe(self, dimension: Dimension) -> str:
        return str(dimension) + f" (such as {self.name(dimension)})" * (dimension != NUMBER)

    @property
    def seconds(self) -> Fraction:
        """In the unit of time."""
        return in_si(self.time).size


@lru_cache(maxsize=1024)
def _in_units(text: str, units: Units) -> Unit:
    unit = in_si(text)
    size = unit.size
    for name, power in zip(astuple(units), astuple(unit.dimension), strict=True):
        size /= in_si(name).size ** int(power)
    return Unit(size, unit.dimension)


@lru_cache(maxsize=1024)
def in_si(text: str) -> Unit:
    """Reads m3/day, m³ d⁻¹, 1/Pa, m^2/(Pa s) and the like. Raises UnitError."""
    unreadable = UnitError(f"{quoted(text)} cannot be read as a unit; write it like m3/day or m^2/(Pa s)")
    if len(text) > _LONGEST_UNIT:
        raise unreadable
    plain = plain_signs(text.replace("·", "*")).replace("**", "^").translate(_RAISED)
    plain = re.sub(r"\bacre[- ]f(oo|ee)?t\b", "acre_foot", re.sub(r"\bper\b", "/", plain)).strip()
    rest = f"1{plain}" if plain.startswith("/") else plain
    outer: list[tuple[Unit, int]] = []
    product, sign, awaited = _ONE, 1, True
    while rest:
        piece = _PIECE.match(rest)
        if piece is None or (awaited and (piece["name"] == ")" or piece["symbol"] in ("*", "/"))):
            raise unreadable
        if sign < 0 and not awaited and piece["name"] != ")" and piece["symbol"] != "/":
            raise UnitError(f"{quoted(text)} can be read in two ways; put all that divides in parentheses")
        rest, awaited = rest[piece.end() :], bool(piece["symbol"])
        if piece["symbol"] == "(":
            outer.append((product, sign))
            product, sign = _ONE, 1
        elif piece["symbol"]:
            sign = -1 if piece["symbol"] == "/" else 1
        else:
            if piece["name"] != ")":
                unit = _named(piece["name"])
            elif outer:
                unit, (product, sign) = product, outer.pop()
            else:
                raise unreadable
            power = int(piece["power"] or piece["bracketed"] or 1)
            if abs(power) > _GREATEST_POWER or (piece["name"] == ")" and power not in (1, -1)):
                raise unreadable
            product *= unit ** (sign * power)
    if outer or awaited:
        raise unreadable
    return product


def is_unit(text: str) -> bool:
    try:
        in_si(text)
    except UnitError:
        return False
    return True


def _named(name: str) -> Unit:
    if name == "1":
        return _ONE
    if name == "Mgal":
        return Unit(Fraction(10**6), NUMBER) * _named("gal")
    if spelt_out := _SHORTHANDS.get(name):
        return in_si(spelt_out)
    for prefix, base, _ in _registry().parse_unit_name(name):
        if (base in _PREFIXED and prefix in ("", *_PREFIXES)) or (base in _PLAIN and not prefix):
            size, root = _registry().get_root_units(prefix + base)
            length, time, mass = (int(root.dimensionality[f"[{kind}]"]) for kind in ("length", "time", "mass"))
            # Pint's root unit of mass is the gram.
            return Unit(Fraction(size) / Fraction(1000) ** mass, Dimension(length, time) * _MASS**mass)
    # Letter case tells Ml from ml and MPa from mPa, so it is free only where no such prefix can be meant.
    lower = name.lower()
    has_no_such_prefix = lower[0] != "m" or lower.startswith(("min", "met", "mon", "mgd", "mld"))
    if lower != name and len(name) > 1 and has_no_such_prefix and is_unit(lower):
        return in_si(lower)
    raise UnitError(f"unknown unit {quoted(name)}; units are written like m, ft, day, hr, kPa, psi, m3/day or L/s")


@cache
def _registry() -> Any:
    import pint  # slow to import, and a config without units has no need of it

    return pint.UnitRegistry(non_int_type=Fraction)

"""The dimensions that a part of a formula may have, where bare numbers leave some freedom.

A bare number fits any key and any sum. As a factor of something with a unit it is a pure number, or the scale of a
variable, as in 5 m * t / 365. A bare parameter may have any dimension.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

from ..files.units import LENGTH, NUMBER, TIME, Dimension, UnitError

_MOST_CHOICES = 32
_GREATEST_POWER = 100
_FINEST_POWER = 1000  # the greatest denominator
_ONLY_NUMBER = frozenset([NUMBER])


@dataclass(frozen=True)
class Kind:
    dimension: Dimension = NUMBER  # if every bare factor is a pure number
    scaled: frozenset[Dimension] = _ONLY_NUMBER  # the choices, if bare factors may cancel variables
    has_bare_factor: bool = False
    has_unit: bool = False
    unknown: bool = False

    @property
    def choices(self) -> frozenset[Dimension]:
        return self.scaled if self.has_bare_factor else frozenset([self.dimension])

    @property
    def fits_anything(self) -> bool:
        return self.unknown or (self.has_bare_factor and NUMBER in self.scaled)

    def fits(self, dimensions: Iterable[Dimension]) -> bool:
        """A formula in which no unit is written is in the config's units, whatever it does."""
        return not self.has_unit or self.fits_anything or not self.choices.isdisjoint(dimensions)

    def __mul__(self, other: "Kind") -> "Kind":
        scaled = frozenset(left * right for left in self.scaled for right in other.scaled)
        if self.unknown or other.unknown or len(scaled) > _MOST_CHOICES:
            return UNKNOWN
        has_bare_factor = self.has_bare_factor or other.has_bare_factor
        return Kind(self.dimension * other.dimension, scaled, has_bare_factor, self.has_unit or other.has_unit)

    def __pow__(self, power: Fraction | int) -> "Kind":
        return replace(self, dimension=self.dimension**power, scaled=frozenset(each**power for each in self.scaled))


PURE, BARE, UNKNOWN = Kind(), Kind(has_bare_factor=True), Kind(unknown=True)


def stated(dimension: Dimension | None) -> Kind:
    return UNKNOWN if dimension is None else Kind(dimension, frozenset([dimension]), has_unit=True)


def of_variable(name: str) -> Kind:
    dimension = TIME if name == "t" else LENGTH
    return Kind(dimension, frozenset([dimension, NUMBER]))


def alike(left: Kind, right: Kind, verb: str) -> Kind:
    """Of a sum, or of anything else whose parts must have one dimension."""
    if left.fits_anything and right.fits_anything:
        scaled = left.scaled | right.scaled
        vague = left.unknown or right.unknown or len(scaled) > _MOST_CHOICES
        return UNKNOWN if vague else Kind(NUMBER, scaled, has_bare_factor=True)
    if left.fits_anything or right.fits_anything:
        return right if left.fits_anything else left
    shared, has_unit = left.choices & right.choices, left.has_unit or right.has_unit
    if not shared:
        if has_unit:
            raise UnitError(f"it {verb} {left.dimension} and {right.dimension}")
        return UNKNOWN
    if left.has_bare_factor and right.has_bare_factor:
        return Kind(left.dimension, shared, True, has_unit)
    exact = right if left.has_bare_factor else left
    # x − 2 km may be scaled as x may.
    return Kind(exact.dimension, shared | ((left.scaled | right.scaled) & _ONLY_NUMBER), False, has_unit)


def of_power(base: Kind, exponent: Kind, value: float | None) -> Kind:
    """`value` is the exponent's, if that is constant."""
    _require_pure(exponent, "an exponent")
    if value is not None and abs(value) <= _GREATEST_POWER:
        return base ** Fraction(value).limit_denominator(_FINEST_POWER)
    _require_pure(base, "what is raised to a varying power, or a huge one,")
    return BARE


def of_call(function: str, args: list[Kind]) -> Kind:
    if function == "sqrt":
        return args[0] ** Fraction(1, 2)
    if function in ("abs", "min", "max", "mod", "atan2"):
        common = reduce(lambda left, right: alike(left, right, f"takes {function} of"), args)
        return PURE if function == "atan2" else common
    if function not in ("heaviside", "sign"):
        _require_pure(args[0], f"the argument of {function}")
    return PURE


def _require_pure(kind: Kind, role: str) -> None:
    if not kind.fits([NUMBER]):
        raise UnitError(f"{role} must be a pure number, but is {kind.dimension}")

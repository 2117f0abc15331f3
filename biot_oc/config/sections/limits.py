"""Quantities as a config names them, and the limits on them."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ValidationInfo, WithJsonSchema, field_validator, model_validator

from ..files.dates import DATE
from ..files.units import LENGTH, PRESSURE, TIME, Dimension
from .dimensions import A_TIME, Point, measured, volumes
from .fields import LISTED, Context, Expr, Name, Positive, Section, TimeCondition, about, either, keyword
from .selections import Cells, Facets

_ON_NODES = ("at", "where", "boundary", "between")
_STRESSES = [
    f"{kind}_{axes}" for kind in ("effective_stress", "stress") for axes in ("xx", "yy", "zz", "xy", "xz", "yz")
]
# For each quantity, the keys that may say where it is taken.
PLACES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("p", "drawdown"), (*_ON_NODES, "wells")),
    **dict.fromkeys(("u_x", "u_y", "u_z", "subsidence"), _ON_NODES),
    **dict.fromkeys(_STRESSES, ("where", "at", "between")),
    "outflow": ("boundary",),
    **dict.fromkeys(("rate", "volume"), ("wells",)),
}
OF_RATES = ("rate", "volume")
_SUMS = ("outflow", *OF_RATES)
_ONLY_IN_3D = ("u_z", *(name for name in _STRESSES if name.endswith(("xz", "yz"))))
_ALIASES = {"pressure": "p"}


def _is_nested(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, list) for item in value)


QuantityName = Annotated[
    str,
    keyword(*PLACES, kind="quantity"),
    BeforeValidator(lambda value: _ALIASES.get(str(value).strip().lower(), value)),
    WithJsonSchema({"enum": list(PLACES)}),
]
Points = Annotated[tuple[Any, ...], *either(Point, tuple[Point, ...], _is_nested)]


class Measure(Section):
    """A quantity, and where it is taken."""

    of: QuantityName
    at: Points | None = about("A point, or a list of points.", None)
    where: Cells | None = about(
        "At every node of these cells; a stress at their midpoints, and in layers at their faces too.", None
    )
    boundary: Facets | None = about("At every node of these facets; an outflow summed over them.", None)
    between: tuple[Point, ...] | None = about("Two points: the second's value less the first's.", None)
    wells: Annotated[tuple[Name, ...], LISTED] | None = about("Names, or `all`.", None)

    @field_validator("of")
    @classmethod
    def _has_its_axis(cls, name: str, info: ValidationInfo) -> str:
        if name in _ONLY_IN_3D and isinstance(info.context, Context) and info.context.dimension == 2:
            raise ValueError(f"a 2D mesh has no {name}; its axes are x and y, and y is upward")
        return name

    @field_validator("between")
    @classmethod
    def _two_points(cls, points: tuple[Any, ...]) -> tuple[Any, ...]:
        if len(points) != 2 or points[0] == points[1]:
            raise ValueError("expected two different points, as in [[0, 0], [10, 0]]")
        return points

    @model_validator(mode="after")
    def _place_suits(self) -> Self:
        given = [key for key in (*_ON_NODES, "wells") if getattr(self, key) is not None]
        allowed = PLACES[self.of]
        choice = allowed[0] if len(allowed) == 1 else f"one of {', '.join(allowed)}"
        if unsuited := [key for key in given if key not in allowed]:
            raise ValueError(f"`{unsuited[0]}` does not suit {self.of}; give {choice}")
        if len(given) > 1:
            raise ValueError(f"give {choice}; found {' and '.join(given)}")
        if not given and self.of not in OF_RATES:
            raise ValueError(f"say where {self.of} is taken: give {choice}")
        return self

    @property
    def points(self) -> tuple[tuple[float, ...], ...]:
        if self.at:
            return self.at if isinstance(self.at[0], tuple) else (self.at,)
        return self.between or ()


def dimensions_of(quantity: str, context: Context) -> tuple[Dimension, ...]:
    if quantity in _SUMS:
        return tuple(volume if quantity == "volume" else volume / TIME for volume in volumes(context))
    return (PRESSURE if quantity == "p" or quantity in _STRESSES else LENGTH,)


# For a key of a Measure that is in the units of its quantity.
AS_MEASURED = measured(lambda context, keys: dimensions_of(keys["of"], context) if "of" in keys else ())


def _no_date(value: Any) -> Any:
    if DATE.fullmatch(str(value).strip()):
        raise ValueError("this is a window's length, such as 1 year, and not a date")
    return value


class Limit(Measure):
    min: Annotated[Expr, AS_MEASURED] | None = None
    max: Annotated[Expr, AS_MEASURED] | None = None
    during: TimeCondition | None = about("Keeps the times that meet this condition in t.", None)
    per: Annotated[Positive, A_TIME, BeforeValidator(_no_date)] | None = about(
        "Limits the change over each window of this length.", None
    )

    @model_validator(mode="after")
    def _has_bounds(self) -> Self:
        bounds = [bound for bound in (self.min, self.max) if bound]
        if not bounds:
            raise ValueError("give min, max or both")
        if self.of in _SUMS and any(bound.varies_in_space for bound in bounds):
            raise ValueError(f"{self.of} is a sum, with no point of its own, so its bounds may depend only on t")
        if self.per and self.of in ("rate", "outflow"):
            advice = "; for an amount in each window, limit volume" * (self.of == "rate")
            raise ValueError(f"`per` limits a change between two times, and {self.of} is a mean over a step{advice}")
        return self

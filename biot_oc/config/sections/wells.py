"""A well: where it is, whether its rate is given or controlled."""

from typing import Annotated, Any, Self

from pydantic import PlainSerializer, PlainValidator, TypeAdapter, ValidationInfo, field_validator, model_validator

from .dimensions import A_RATE, Coordinate, Distance
from .fields import LISTED, Expr, Number, Section, about, context_of, one_per_axis, require_one
from .selections import Cells, Choice


def _screen(value: Any, info: ValidationInfo) -> tuple[float, ...] | tuple[Choice, ...]:
    by_name = not isinstance(value, list) or all(str(item) in context_of(info).regions for item in value)
    if by_name:
        return TypeAdapter(Cells).validate_python(value, context=info.context)
    levels = TypeAdapter(tuple[Coordinate, ...]).validate_python(value, context=info.context)
    if len(levels) != 2 or levels[0] == levels[1]:
        raise ValueError("expected the levels of its top and its bottom, as in [-20, -50], or a layer's name")
    return max(levels), min(levels)


Screen = Annotated[
    tuple[Any, ...],
    PlainValidator(_screen, json_schema_input_type=list[float | str] | str),
    PlainSerializer(lambda items: [getattr(item, "text", item) for item in items]),
]


class Well(Section):
    where: Cells | None = about("The cells over which the rate is spread.", None)
    screen: Screen | None = about("The levels of its top and bottom, or the layers that it is open to.", None)
    at: Annotated[tuple[Coordinate, ...], LISTED] | None = about("The centre; with a screen, in plan.", None)
    radius: Distance | None = about("Around `at`, or of the bore; it may be smaller than a cell.", None)
    skin: Number | None = about("A bore's further resistance, as a number that adds to ln(r / radius).", None)

    @field_validator("at")
    @classmethod
    def _has_its_axes(cls, at: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        if "screen" not in info.data:  # it has a mistake of its own
            return at
        if info.data["screen"] is None:
            return one_per_axis(at, info)
        dimension = context_of(info).dimension
        if len(at) + 1 not in ((dimension,) if dimension else (2, 3)):
            raise ValueError("with a screen this is in plan: [x, y] in 3D, and [x] in 2D")
        return at

    @model_validator(mode="after")
    def _placed(self) -> Self:
        require_one(self, "where", "at")
        if (self.at is None) != (self.radius is None):
            raise ValueError("at and radius go together")
        if self.screen and self.where:
            raise ValueError("a screen goes with at and radius, not with where")
        if self.skin is not None and not self.screen:
            raise ValueError("only a well with a screen has a skin")
        return self

    @property
    def screen_levels(self) -> tuple[float, ...] | None:
        """The top and the bottom, unless the screen is given by names."""
        return self.screen if self.screen and not isinstance(self.screen[0], Choice) else None


class GivenWell(Well):
    rate: Annotated[Expr, A_RATE] | None = about(
        "Positive withdraws, negative injects. Without it, a file of rates names the well.", None
    )

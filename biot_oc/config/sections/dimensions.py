"""The dimension of each kind of key. A key that names none takes a pure number."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import ValidationInfo, ValidatorFunctionWrapHandler, WrapValidator

from ...errors import quoted
from ..files.units import AREA, LENGTH, NUMBER, PRESSURE, TIME, VOLUME, Dimension
from .fields import PER_AXIS, Context, Number, Positive, context_of

# From the rest of the config, and the keys of the section that have been read, to the dimensions that a key may have.
Rule = Callable[[Context, dict[str, Any]], tuple[Dimension, ...]]


def measured(rule: Dimension | Rule) -> WrapValidator:
    """Every number and formula within the key must fit."""

    def read(value: Any, inner: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        context = context_of(info)
        outer = context.needed
        context.needed = (rule,) if isinstance(rule, Dimension) else rule(context, info.data or {})
        try:
            return inner(value)
        finally:
            context.needed = outer

    return WrapValidator(read)


def volumes(context: Context) -> tuple[Dimension, ...]:
    """In a plane section they are for a unit length across it. A mesh file is checked again once it has been read."""
    if context.axisymmetric or context.dimension == 3:
        return (VOLUME,)
    return (AREA,) if context.dimension == 2 else (VOLUME, AREA)


def by_volume(dimension_of: Callable[[Dimension], Dimension]) -> Rule:
    return lambda context, _: tuple(map(dimension_of, volumes(context)))


def by_control(of_wells: Rule, distributed: Rule) -> Rule:
    return lambda context, keys: (of_wells if context.controls_wells else distributed)(context, keys)


def _after_the_start(value: Any, inner: ValidatorFunctionWrapHandler, info: ValidationInfo) -> float:
    time, calendar = inner(value), context_of(info).calendar
    if time <= 0:
        bound = f"after the start, {calendar.describe(0)}" if calendar else "greater than 0"
        raise ValueError(f"must be {bound}, but is {quoted(value if calendar else time)}")
    return time


RATES = by_volume(lambda volume: volume / TIME)
A_LENGTH, A_TIME, A_PRESSURE, A_RATE = measured(LENGTH), measured(TIME), measured(PRESSURE), measured(RATES)
# The objective is a pure number, such as an amount of money. That settles the dimensions of its coefficients.
PER_VOLUME = measured(by_volume(lambda volume: NUMBER / volume))

Coordinate = Annotated[Number, A_LENGTH]
Distance = Annotated[Positive, A_LENGTH]
Point = Annotated[tuple[Coordinate, ...], PER_AXIS]
Moment = Annotated[Number, A_TIME, WrapValidator(_after_the_start)]

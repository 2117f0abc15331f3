"""The units that a config is written in."""

from typing import Annotated

from pydantic import AfterValidator

from ...errors import quoted
from ..files.units import LENGTH, PRESSURE, TIME, Dimension, Units, in_si
from .fields import Name, Section, about


def _unit_of(dimension: Dimension) -> AfterValidator:
    def check(name: str) -> str:
        if (found := in_si(name).dimension) != dimension:
            raise ValueError(f"{quoted(name)} is {found}, but {Units().describe(dimension)} is needed")
        return name

    return AfterValidator(check)


class UnitNames(Section):
    length: Annotated[Name, _unit_of(LENGTH)] = about("Such as m or ft.", Units.length)
    time: Annotated[Name, _unit_of(TIME)] = about("Such as s, hr, day or year.", Units.time)
    pressure: Annotated[Name, _unit_of(PRESSURE)] = about("Such as Pa, kPa or psi.", Units.pressure)

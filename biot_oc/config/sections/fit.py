"""What `fit` may vary, and the readings that it is to match."""

from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, PlainValidator, ValidationInfo

from .fields import Name, Positive, Section, about, context_of, parse_value
from .limits import AS_MEASURED, Measure
from .sources import Source


def _range(value: Any, info: ValidationInfo) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("expected the least and the greatest value, as in [1, 1000]")
    context = context_of(info)
    ends = [parse_value(end, context) for end in value]
    place = getattr(value[0], "place", None)
    name = place.key.rpartition(".")[2].partition("[")[0] if place else ""
    dimensions = {context.scope.dimensions.get(name), *(end.dimension for end in ends)} - {None}
    if len(dimensions) > 1:
        found = " and ".join(sorted(map(str, dimensions)))
        raise ValueError(f"a parameter and the ends of its range must have one dimension, but these are {found}")
    low, high = (end.tree.value for end in ends)
    if not low < high:
        raise ValueError(f"a range must rise, but this goes from {low:g} to {high:g}")
    return low, high


Range = Annotated[
    tuple[float, float], PlainValidator(_range, json_schema_input_type=list[float | str]), PlainSerializer(list)
]


def _without_empty(entries: Any) -> Any:
    """So that `--set fit.parameters.K=` holds K fixed, and a series can be left out likewise."""
    if not isinstance(entries, dict):
        return entries
    return {name: entry for name, entry in entries.items() if entry not in (None, "")}


class Observation(Source, Measure):
    """A series of readings, of one quantity at one place."""

    column: Name | None = about("Of the readings, if the file has several.", None)
    error: Annotated[Positive, AS_MEASURED] | None = about("A reading's standard deviation; weighs the series.", None)


class Fit(Section):
    parameters: Annotated[dict[str, Range], BeforeValidator(_without_empty)] = about(
        "The range of each parameter that is to be fitted.", min_length=1
    )
    observations: Annotated[dict[str, Observation], BeforeValidator(_without_empty)] = about(
        "Named series of readings.", min_length=1
    )

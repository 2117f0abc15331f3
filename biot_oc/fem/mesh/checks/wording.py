"""How findings say how many and where."""

from ....arrays import Array
from ....config.formulas.sampling import describe_point


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def places(points: Array) -> str:
    """One of the points and, if there are several, the box around them all."""
    example, lower, upper = (describe_point(point) for point in (points[0], points.min(axis=0), points.max(axis=0)))
    return f"at {example}" if lower == upper else f"at {example} and elsewhere between {lower} and {upper}"

"""How to solve, and what to study and record."""

from typing import Annotated, Literal

from pydantic import Field

from .. import input_limits
from .dimensions import Point
from .fields import LEVELS, LISTED, Count, Number, Section, Whole, about, keyword
from .mesh import Pair

Level = Annotated[Whole, Field(ge=0, le=input_limits.REFINEMENTS)]


class Solver(Section):
    method: Annotated[Literal["auto", "newton", "fixed-point"], keyword("auto", "newton", "fixed-point")] = "auto"
    tolerance: Annotated[Number, Field(ge=1e-30, le=1e6)] = about(
        "Limits the error bound; for fixed-point, each step's change.", 1e-6
    )
    max_iterations: Count = 300
    linear: Annotated[Literal["auto", "direct", "iterative"], keyword("auto", "direct", "iterative")] = "auto"
    petsc_options: dict[str, str | float | bool | None] = about("Passed to the linear solver's KSP.", {})


class Convergence(Section):
    levels: Annotated[tuple[Level, ...], Field(min_length=1), LEVELS] = (2, 3, 4, 5)
    pairs: Annotated[tuple[Pair, ...], Field(min_length=1), LISTED] | None = about("elements.pair by default.", None)
    time_step: Annotated[Literal["h", "h^2"], keyword("h", "h^2")] = "h"


class Output(Section):
    probes: dict[str, Point] = about("Named points at which the state is recorded.", {})
    fields: Annotated[Literal["all", "vertices", "none"], keyword("all", "vertices", "none")] = about(
        "What solution.h5 holds of the fields: `vertices` leaves out /discrete, and `none` all of them.", "all"
    )
    every: Count = about("Thins the XDMF to every so many steps.", 1)

"""The mesh and the elements on it."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo, model_validator

from ...errors import quoted
from .. import input_limits
from .dimensions import A_LENGTH, Distance
from .fields import (
    LISTED,
    PER_AXIS,
    Count,
    File,
    Flag,
    Number,
    PlanExpr,
    Positive,
    Section,
    Whole,
    about,
    context_of,
    keyword,
    one_per_axis,
    read_formula,
    require_one,
    text_of,
)
from .material import Material

Pair = Annotated[Literal["mini", "taylor-hood"], keyword("mini", "taylor-hood")]

_MOST_CELLS_IN_A_LAYER = 1000
_OF_LAYERS = ("top", "layers", "resolution", "largest_cell", "accuracy")
_DEFAULT_ACCURACY = 0.02
CELL_TYPES = {2: ("triangle", "quadrilateral"), 3: ("tetrahedron", "hexahedron")}
AXISYMMETRY_IS_2D = "axisymmetry turns a 2D mesh about the y axis, and this mesh is 3D"


def negative_radius(least: float) -> str:
    return f"with axisymmetry x is the radius, which cannot be negative, but the mesh reaches x = {least:g}"


def _fits_the_shape(values: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
    context = context_of(info)
    if not context.layered:
        return one_per_axis(values, info)
    if len(values) + 1 not in ((context.dimension,) if context.dimension else (2, 3)):
        raise ValueError("layers take this in plan: two entries for 3D, and one for a section or with axisymmetry")
    return values


def _accuracy(value: Any, info: ValidationInfo) -> float | str:
    text = text_of(value, "a share such as 2 %, or off")
    if text.lower() in ("off", "false", "no"):
        return "off"
    share = read_formula(text.removesuffix("%"), context_of(info), "").tree.value / (100 if text.endswith("%") else 1)
    if not 0 < share <= 1:
        raise ValueError(f"must be above 0 and at most 100 %, but is {quoted(text)}; write it as in 2 %, or off")
    return share


_EXTENT = AfterValidator(_fits_the_shape)
Accuracy = Annotated[float | str, PlainValidator(_accuracy, json_schema_input_type=float | str | bool)]


class Layer(Section):
    thickness: Annotated[PlanExpr, A_LENGTH] | None = None
    bottom: Annotated[PlanExpr, A_LENGTH] | None = about("The level of its base, instead of a thickness.", None)
    cells: Annotated[Count, Field(le=_MOST_CELLS_IN_A_LAYER)] | None = about("Over its thickness.", None)
    material: Material | None = about("Overrides the material, key by key.", None)

    @model_validator(mode="after")
    def _has_a_base(self) -> Self:
        require_one(self, "thickness", "bottom")
        return self


class Mesh(Section):
    shape: Annotated[Literal["rectangle", "box", "layers"], keyword("rectangle", "box", "layers")] | None = None
    file: File | None = about("A .msh, .xdmf or .geo file, instead of a shape.", None)
    origin: Annotated[tuple[Number, ...], _EXTENT, A_LENGTH] | None = about(
        "The corner with the lowest coordinates.", None
    )
    size: Annotated[tuple[Positive, ...], _EXTENT, A_LENGTH] | None = about(
        "The length along each axis; of layers, in plan.", None
    )
    top: Annotated[PlanExpr, A_LENGTH] | None = about("The level of the ground above the layers; 0 by default.", None)
    layers: Annotated[dict[str, Layer], Field(min_length=1)] | None = about("From the top down.", None)
    accuracy: Accuracy | None = about("Of layers: how far the mesh may move an answer. 2 % by default, or off.", None)
    resolution: Annotated[Number, Field(ge=0.25, le=16)] | None = about("Of layers: 2 halves the cells in plan.", None)
    largest_cell: Distance | None = about("Of layers: the greatest width of a cell.", None)
    cells: Annotated[tuple[Count, ...], PER_AXIS] | None = about("Divisions along each axis.", None)
    growth: Annotated[tuple[Positive, ...], PER_AXIS] | None = about("Of each cell over the one before.", None)
    cell_type: (
        Annotated[
            Literal["triangle", "quadrilateral", "tetrahedron", "hexahedron"], keyword(*CELL_TYPES[2], *CELL_TYPES[3])
        ]
        | None
    ) = None
    refine: Annotated[Whole, Field(ge=0, le=input_limits.REFINEMENTS)] = about("Uniform refinements.", 0)
    axisymmetric: Flag = about("A 2D mesh turns about the y axis, and x is the radius.", False)
    tags: Annotated[tuple[File, ...], LISTED] = about("Further files that hold groups of the mesh file.", ())
    merge: Flag = about("Joins a mesh file's nodes that lie at the same place.", False)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.file is not None:
            if extra := [
                key
                for key in ("shape", "origin", "size", "cells", "growth", "cell_type", *_OF_LAYERS)
                if getattr(self, key)
            ]:
                raise ValueError(f"a mesh file brings its own geometry; remove {', '.join(extra)}")
        elif self.tags or self.merge:
            raise ValueError("tags and merge are for a mesh file, and a shape needs neither")
        elif self.layers or self.shape == "layers":
            self._require_complete_layers()
        elif extra := [key for key in _OF_LAYERS if getattr(self, key)]:
            raise ValueError(f"{extra[0]} is for `shape: layers`")
        elif self.size is None or self.cells is None:
            raise ValueError("give a file, or a shape with its size and cells")
        elif self.cell_type not in (None, *CELL_TYPES[len(self.size)]):
            raise ValueError(f"the cell_type of this shape is {' or '.join(CELL_TYPES[len(self.size)])}")
        if self.axisymmetric and self.size and len(self.size) + bool(self.layers) == 3:
            raise ValueError(AXISYMMETRY_IS_2D + "; give layers one size, their radius" * bool(self.layers))
        if self.axisymmetric and self.origin and self.origin[0] < 0:
            raise ValueError(negative_radius(self.origin[0]))
        return self

    def _require_complete_layers(self) -> None:
        if self.shape not in (None, "layers"):
            raise ValueError(f"layers need `shape: layers`; on a {self.shape}, use regions")
        if self.layers is None or self.size is None:
            raise ValueError(f"{'size' if self.layers else 'layers'} is missing")
        if extra := [key for key in ("cells", "growth", "cell_type") if getattr(self, key)]:
            advice = "resolution, largest_cell and a layer's own cells adjust them"
            raise ValueError(f"layers choose their own cells, so remove {', '.join(extra)}; {advice}")
        if len(self.layers) > input_limits.LAYERS:
            raise ValueError(f"there are {len(self.layers):,} layers, past the limit of {input_limits.LAYERS}")

    @property
    def wanted_accuracy(self) -> float | None:
        """None unless the mesh is one that measures its error."""
        if not self.layers or isinstance(self.accuracy, str):
            return None
        return self.accuracy or _DEFAULT_ACCURACY

    def with_cells(self, count: int) -> "Mesh":
        """The shape with so many cells along each axis, graded as before."""
        cells = self.cells or ()
        growth = self.growth and tuple(ratio ** (old / count) for ratio, old in zip(self.growth, cells, strict=True))
        return self.model_copy(update={"cells": (count,) * len(cells), "growth": growth, "refine": 0})


class Elements(Section):
    pair: Pair = "taylor-hood"
    degree: Annotated[Whole, Field(ge=1, le=input_limits.DEGREE)] = about("Of the displacement, for Taylor-Hood.", 2)
    stabilise: Flag = about("Damps the pressure's overshoot after short steps.", False)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pair == "taylor-hood" and self.degree < 2:
            raise ValueError("the degree of taylor-hood is at least 2")
        if self.stabilise and self.pressure_degree != 1:
            raise ValueError("stabilise needs a pressure of degree 1: mini, or taylor-hood of degree 2")
        return self

    @property
    def pressure_degree(self) -> int:
        return 1 if self.is_linear else self.degree - 1

    @property
    def is_linear(self) -> bool:
        """Whether the displacement is of degree 1, apart from any bubbles."""
        return self.pair == "mini" or self.degree == 1


# No config can ask for this pair, which is unstable in Biot's equations. It serves where flow and solid are apart.
LINEAR_ELEMENTS = Elements.model_construct(degree=1)

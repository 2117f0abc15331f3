"""The whole config, section by section."""

import json
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, field_validator, model_validator
from pydantic.json_schema import GenerateJsonSchema

from ..errors import Mistakes, Place
from .files.dates import Calendar
from .files.document import Document, entry
from .files.tables import Table
from .files.units import COMPRESSIBILITY, UNIT_WEIGHT, Units
from .sections.boundary import Boundary, Initial, Loads, default_supports
from .sections.control import Control, ControlledWell
from .sections.fields import Context, Number, Section
from .sections.fit import Fit, Observation
from .sections.limits import OF_RATES, Limit, Measure
from .sections.material import WATER_COMPRESSIBILITY, WATER_WEIGHT, Material, Region, Water, missing_constants
from .sections.mesh import Elements, Mesh
from .sections.objective import Exact, Objective
from .sections.scenarios import Scenarios
from .sections.settings import Convergence, Output, Solver
from .sections.sources import Source
from .sections.time import TableSource, Time
from .sections.units import UnitNames
from .sections.wells import Well

TableEntry = Annotated[
    TableSource,
    BeforeValidator(
        lambda value: {"file": value} if isinstance(value, str) else value,
        json_schema_input_type=TableSource | str,
    ),
]


class _WithoutDefaults(GenerateJsonSchema):
    """Defaults that are sections or formulas have no JSON form; only plain ones are shown."""

    def default_schema(self, schema: Any) -> dict[str, Any]:
        plain = isinstance(schema.get("default"), str | int | float)
        return super().default_schema(schema) if plain else self.generate_inner(schema["schema"])


class Config(Section):
    """A biot-oc problem. Without `units`, any consistent set will do; 2D is plane strain."""

    unit_names: UnitNames | None = Field(None, alias="units", description="What bare numbers and results are in.")
    parameters: dict[str, Number] = Field({}, description="Named constants for formulas.")
    tables: dict[str, TableEntry] = Field({}, description="Named tables, used in formulas as name(t).")
    mesh: Mesh
    elements: Elements = Elements.model_construct()
    time: Time
    material: Material = Material.model_construct()
    water: Water = Water.model_construct()
    regions: dict[str, Region] = Field({}, description="Named sets of cells, with their own materials.")
    boundary: Boundary = Boundary.model_construct()
    loads: Loads = Loads.model_construct()
    initial: Initial = Initial.model_construct()
    control: Control | None = None
    objective: Objective | None = None
    limits: dict[str, Limit] = Field({}, description="Named limits that a plan must keep to.")
    scenarios: Scenarios = Field(None, description="Named sets of other parameters, or a table of them.")
    fit: Fit | None = Field(None, description="Parameters to fit, and the readings to match.")
    exact: Exact | None = Field(None, description="Derives loads, targets and initial data.")
    solver: Solver = Solver.model_construct()
    convergence: Convergence = Convergence.model_construct()
    output: Output = Output.model_construct()

    _document: Document = PrivateAttr(default_factory=lambda: Document(""))
    _context: Context = PrivateAttr(default_factory=Context)
    _set_aside: tuple[Control | None, Objective | None] | None = PrivateAttr(None)
    _planned: dict[str, Table] = PrivateAttr(default_factory=dict)  # the rates of loads.wells that have no formula
    _file_notes: tuple[str, ...] = PrivateAttr(default=())  # on lists of wells and files of rates

    @field_validator("material")
    @classmethod
    def _complete_unless_regions_may_add(cls, material: Material, info: ValidationInfo) -> Material:
        given = {key for key, value in material if value is not None}
        if isinstance(info.context, Context) and not info.context.regions and (fault := missing_constants(given)):
            raise ValueError(fault)
        return material

    @model_validator(mode="after")
    def _with_the_defaults_of_layers(self) -> Self:
        if self.mesh.layers and self.mesh.size and not self.boundary.solid:
            supports = default_supports(len(self.mesh.size) + 1)
            object.__setattr__(self, "boundary", self.boundary.model_copy(update={"solid": supports}))
        # Cells that are fine enough for the pressure seldom need more than a linear displacement.
        in_3d = self.mesh.layers and len(self.mesh.size or ()) == 2
        if in_3d and not {"pair", "degree"} & self.elements.model_fields_set:
            object.__setattr__(self, "elements", self.elements.model_copy(update={"pair": "mini"}))
        return self

    def place(self, *path: str | int) -> Place:
        """Where a key was written."""
        return self._document.place(*path)

    def place_of_well(self, name: str, *keys: str) -> Place:
        """Also of a controlled well that a simulation treats as given."""
        controlled = name in (entry(entry(self._document.root, "control"), "wells") or ())
        return self.place("control" if controlled else "loads", "wells", name, *keys)

    @property
    def units(self) -> Units | None:
        return self._context.units

    @property
    def calendar(self) -> Calendar | None:
        return self._context.calendar

    @property
    def controlled_wells(self) -> dict[str, ControlledWell]:
        return (self.control.wells or {}) if self.control else {}

    @property
    def wells(self) -> dict[str, Well]:
        """Controlled and given."""
        return {**self.controlled_wells, **self.loads.wells}

    @property
    def observations(self) -> dict[str, Observation]:
        return self.fit.observations if self.fit else {}

    @property
    def measures(self) -> list[Measure]:
        """All that name a quantity and its place."""
        return [*self.limits.values(), *self.observations.values()]

    @property
    def control_problem(self) -> tuple[Control | None, Objective | None]:
        """Also in a simulation, which has set them aside but is to have the same mesh."""
        return self._set_aside or (self.control, self.objective)

    @property
    def mesh_accuracy(self) -> float | None:
        """None unless the mesh measures its own error. With an exact solution, the true errors are known."""
        return None if self.exact else self.mesh.wanted_accuracy

    @property
    def water_compressibility(self) -> float:
        if self.water.compressibility is not None:
            return self.water.compressibility
        return WATER_COMPRESSIBILITY * (self.units.factor("1/Pa", COMPRESSIBILITY) if self.units else 1)

    @property
    def water_weight(self) -> float:
        return self.water.weight or WATER_WEIGHT * (self.units.factor("N/m3", UNIT_WEIGHT) if self.units else 1)

    def wells_named(self, measure: Measure) -> tuple[str, ...]:
        """`all` means the control's wells or, if there is no control, the given ones; for bores, all with a screen."""
        names = ("all",) if measure.wells is None else measure.wells
        if [name.lower() for name in names] == ["all"] and (measure.wells is None or names[0] not in self.wells):
            if measure.of not in OF_RATES:
                return tuple(name for name, well in self.wells.items() if well.screen and measure.wells)
            return tuple(self.controlled_wells if self.control else self.loads.wells)
        return names

    def changed(self, section: str, **values: Any) -> "Config":
        """A copy with other values in one section. They are taken as they are, unchecked."""
        return self.model_copy(update={section: getattr(self, section).model_copy(update=values)})

    def resolved(self) -> str:
        """JSON with every override and default in place, which loads as a config again."""
        data = self.model_dump(mode="json", by_alias=True, exclude_none=True)
        return json.dumps(data, indent=1)

    @classmethod
    def json_schema(cls) -> dict[str, Any]:
        """For editors. It asks for the documented spelling of keys and keywords, which the reader does not."""
        schema = cls.model_json_schema(schema_generator=_WithoutDefaults)
        return {"$schema": _WithoutDefaults.schema_dialect, **schema, "title": "biot-oc config"}

    def input_files(self) -> list[Path]:
        """The config, its tables, and its mesh files with the data file that an XDMF usually has."""
        meshes = [self.mesh.file, *self.mesh.tags] if self.mesh.file else []
        meshes += [path.with_suffix(".h5") for path in meshes]
        return [path for path in (Path(self._document.file), *self.table_files(), *meshes) if path.is_file()]

    def table_files(self) -> list[Path]:
        """Tables, lists of wells, and files of rates, readings and parameters."""
        scenarios = self.scenarios if isinstance(self.scenarios, Source) else None
        sources = filter(None, [*self.tables.values(), self.loads.rates, *self.observations.values(), scenarios])
        return [*(source.file for source in sources), *self._document.lists, *(self.loads.plan or ())]

    def table_rows(self) -> dict[str, Any]:
        return dict(self._context.scope.tables)


def with_implied_objective(config: Config) -> Config:
    """The wells' own prices are an objective, and need no section of that name."""
    if config.objective is None and any(well.price for well in config.controlled_wells.values()):
        return config.model_copy(update={"objective": Objective()})
    return config


def require_control(config: Config, command: str) -> Config:
    mistakes = Mistakes()
    for section in ("control", "objective"):
        if getattr(config, section) is None:
            mistakes.add(
                config.place(section), f"`{command}` needs this section; `simulate` computes the state without it"
            )
    mistakes.raise_any()
    return config

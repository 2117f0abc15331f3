"""What a config puts on its site: wells, the points that it reads, and the places that it picks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from ....arrays import Array
from ....config.formulas.expression import Formula
from ....config.root import Config
from ....config.sections.fields import found_in
from ....config.sections.selections import Choice
from ....config.sections.wells import Well
from .conditions import Condition, jumps_of
from .ground import Ground
from .outlines import Outline, outline_of
from .slabs import Slabs

_MOST_JUMPS = 200  # of a config's formulas, that the mesh follows
_INSIDE = 0.01  # of a slab, from its faces


@dataclass(frozen=True, order=True)
class Source:
    """A well that has a position in plan."""

    position: tuple[float, ...]
    top: float
    bottom: float
    radius: float
    is_bore: bool


class Features:
    def __init__(self, config: Config, scenarios: Sequence[Config] = ()) -> None:
        """The scenarios share the mesh, so it has their wells, points and places too."""
        self.config, self.ground = config, Ground(config)
        self.cases = [config, *scenarios]
        self.in_3d = len(self.ground.size) == 2
        in_a_section = "triangle" if config.elements.pair == "mini" else "quadrilateral"
        self.cell_type = "tetrahedron" if self.in_3d else in_a_section

    @cached_property
    def sources(self) -> list[Source]:
        """In an order of their own, so that the mesh is the same whichever of them are controlled."""
        wells = (well for case in self.cases for well in case.wells.values())
        placed = dict.fromkeys((well.at, well.screen, well.radius) for well in wells if well.at)
        sources = (self._source(Well.model_construct(at=at, screen=screen, radius=r)) for at, screen, r in placed)
        return sorted(filter(None, sources))

    def _source(self, well: Well) -> Source | None:
        assert well.at and well.radius
        position = well.at[: len(self.ground.size)]
        if not self.ground.holds(np.array(position)):
            return None
        if not well.screen:
            top, bottom = well.at[-1] + well.radius, well.at[-1] - well.radius
        elif well.screen_levels:
            top, bottom = well.screen_levels
        else:
            named = np.flatnonzero(np.isin(list(self.ground.layers), [choice.text for choice in well.screen]))
            levels = self.ground.levels(np.array([position]))[:, 0]
            top, bottom = levels[[named[0], named[-1] + 1] if len(named) else [0, -1]]
        return Source(position, top, bottom, well.radius, bool(well.screen))

    @cached_property
    def well_positions(self) -> Array:
        return np.reshape([source.position for source in self.sources], (-1, len(self.ground.size)))

    @cached_property
    def well_ends(self) -> Array:
        """The top and the bottom of each screen or ball, in space."""
        ends = [(*source.position, level) for source in self.sources for level in (source.top, source.bottom)]
        return np.reshape(ends, (-1, len(self.ground.size) + 1))

    @cached_property
    def layers_with_wells(self) -> Array:
        """A flag for each layer."""
        levels = self.ground.levels(self.well_positions)
        tops, bottoms = self.well_ends[:, -1].reshape(-1, 2).T
        return (np.minimum(levels[:-1], tops) > np.maximum(levels[1:], bottoms)).any(axis=1)

    @cached_property
    def inner_ends(self) -> tuple[Array, Array]:
        """Those of the wells' ends that lie inside a slab, where the flow bends around them; and their layers."""
        depths = self.slabs.depths_of(self.well_ends)
        is_inner = np.abs(depths - np.round(depths)) > _INSIDE
        return self.well_ends[is_inner], self.slabs.layers[depths[is_inner].astype(int)]

    @cached_property
    def points(self) -> Array:
        """Of probes, limits and readings, in space."""
        named = [point for case in self.cases for point in case.output.probes.values()]
        named += [point for case in self.cases for measure in case.measures for point in measure.points]
        points = np.unique(np.reshape(named, (len(named), len(self.ground.size) + 1)), axis=0)
        return points[self.ground.holds(points[:, :-1])]

    @cached_property
    def _conditions(self) -> list[tuple[Condition, Outline | None]]:
        """Those that shape the model come first, and so have the first claim on the vertices."""
        shaping, read = list[Choice](), list[Choice]()
        for case in self.cases:
            control, objective = case.control_problem
            shaping += found_in(Choice, [case.regions, case.boundary, case.wells, control])
            shaping += islice((jump for formula in _data_of(case) for jump in jumps_of(formula)), _MOST_JUMPS)
            read += found_in(Choice, [case.measures, objective])
        found: dict[tuple[object, ...], Condition] = {}
        for choices, only_read in ((shaping, False), (read, True)):
            for choice in sorted(choices, key=lambda choice: choice.text):
                if choice.condition:
                    found.setdefault((choice.condition.tree, choice.within), Condition(choice, self.ground, only_read))
        return [(condition, outline_of(condition)) for condition in found.values()]

    @cached_property
    def outlines(self) -> list[Outline]:
        return [outline for _, outline in self._conditions if outline]

    @cached_property
    def slabs(self) -> Slabs:
        return Slabs(self.ground, self._conditions)

    @cached_property
    def marked_depths(self) -> Array:
        """Of the wells' ends and the points that are read. Cells are split there, if they are split near there."""
        return np.unique(self.slabs.depths_of(np.vstack([self.well_ends, self.points])))

    @property
    def fields(self) -> list[Formula]:
        """Loads and materials that vary in plan."""
        in_plan = set("xy"[: len(self.ground.size)])
        return [formula for formula in _data_of(self.config) if formula.tree.variables & in_plan]

    def drains_fast(self, *names: str) -> bool:
        """Whether the pressure may be steep at one of these boundaries: it is open, and more than wells act."""
        choices = (choice for entry in self.config.boundary.fluid for choice in entry.where)
        is_open = any(choice.condition or choice.text.lower() in (*names, "all") for choice in choices)
        return is_open and any(map(_has_more_than_wells, self.cases))


def _data_of(config: Config) -> Iterator[Formula]:
    """Of materials, boundaries, loads and the start."""
    materials = [config.material, *(layer.material for layer in (config.mesh.layers or {}).values()), config.regions]
    return found_in(Formula, [materials, config.boundary, config.loads.sink, config.loads.body_force, config.initial])


def _has_more_than_wells(config: Config) -> bool:
    data = [(entry.pressure, entry.flux, entry.leakage and entry.leakage.pressure) for entry in config.boundary.fluid]
    holders = [data, config.boundary.solid, config.loads.sink, config.loads.body_force, config.initial]
    control, _ = config.control_problem
    is_distributed = control is not None and not control.wells
    return is_distributed or bool(config.exact) or not all(formula.is_zero for formula in found_in(Formula, holders))

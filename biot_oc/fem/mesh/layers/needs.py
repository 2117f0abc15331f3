"""What a config asks of the mesh: its wells, the points that it reads, and the places that it picks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....arrays import Array
from ....config.formulas.expression import Formula, Node
from ....config.formulas.sampling import values_at
from ....config.root import Config
from ....config.sections.fields import found_in
from ....config.sections.selections import Choice
from ....config.sections.wells import Well
from .ground import Column, Ground

# Cells stay this many radii wide at a bore, which then joins their nodes through a positive resistance.
_BORE_RADII, _BALL_RADII = 15, 0.5
_EARLIEST_SHARE = 0.02  # of the whole span: in 3D, the mesh is not made for times shorter than this


@dataclass(frozen=True, eq=False)
class Source:
    """A well that has a position in plan."""

    position: Array
    top: float
    bottom: float
    narrowest: float  # of the cells at it
    column: Column

    @property
    def location(self) -> tuple[float, ...]:
        return (*self.position, self.top, self.bottom)


class Needs:
    def __init__(self, config: Config, ground: Ground, scenarios: Sequence[Config] = ()) -> None:
        """The scenarios share the mesh, so it has to suit their ground, wells and points too."""
        self.config, self.ground = config, ground
        self._others = [Needs(scenario, Ground(scenario)) for scenario in scenarios]
        self.cases = [self, *self._others]
        self.in_3d = len(ground.size) == 2
        sizes = config.time.grid.sizes
        self.time = max(np.median(sizes), _EARLIEST_SHARE * sizes.sum()) if self.in_3d else sizes.min()

    @cached_property
    def sources(self) -> list[Source]:
        """In an order of their own, so that the mesh is the same whichever of them are controlled."""
        placed = [well for well in self.config.wells.values() if well.at]
        sources = [self._source(well) for well in placed if self.ground.holds(self._in_plan(well.at))]
        for other in self._others:
            taken = {source.location for source in sources}
            sources += [source for source in other.sources if source.location not in taken]
        return sorted(sources, key=lambda source: source.location)

    def _in_plan(self, point: Any) -> Array:
        return np.array(point[: len(self.ground.size)])

    def _source(self, well: Well) -> Source:
        assert well.at and well.radius
        position = self._in_plan(well.at)
        column = self.ground.column(position)
        if not well.screen:
            top, bottom = well.at[-1] + well.radius, well.at[-1] - well.radius
            return Source(position, top, bottom, _BALL_RADII * well.radius, column)
        if well.screen_levels:
            top, bottom = well.screen_levels
        else:
            named = np.flatnonzero(np.isin(list(self.ground.layers), [choice.text for choice in well.screen]))
            top, bottom = column.levels[[named[0], named[-1] + 1] if len(named) else [0, -1]]
        return Source(position, top, bottom, _BORE_RADII * well.radius, column)

    @cached_property
    def points(self) -> Array:
        """Of probes, limits and readings, in space."""
        named = [*self.config.output.probes.values(), *(at for each in self.config.measures for at in each.points)]
        named += [point for other in self._others for point in other.points]
        points = np.unique(np.reshape(named, (len(named), len(self.ground.size) + 1)), axis=0)
        return points[self.ground.holds(points[:, :-1])]

    @property
    def conditions(self) -> list[Node]:
        config = self.config
        holders = [config.regions, config.boundary, config.wells, config.measures, *config.control_problem]
        conditions = {choice.text: choice.condition.tree for choice in found_in(Choice, holders) if choice.condition}
        trees = [conditions[text] for text in sorted(conditions)]
        for other in self._others:
            trees += [tree for tree in other.conditions if tree not in trees]
        return trees

    @property
    def fields(self) -> list[Formula]:
        """Loads and materials that vary in plan."""
        config = self.config
        materials = [config.material, *(layer.material for layer in self.ground.layers.values()), config.regions]
        holders = [materials, config.boundary, config.loads.sink, config.loads.body_force, config.initial]
        in_plan = set("xy"[: len(self.ground.size)])
        return [formula for formula in found_in(Formula, holders) if formula.tree.variables & in_plan]

    @cached_property
    def disturbed_from_outside(self) -> bool:
        """Whether anything but wells changes the pressure, so that it varies fast next to a drained boundary."""
        config = self.config
        data = [
            (entry.pressure, entry.flux, entry.leakage and entry.leakage.pressure) for entry in config.boundary.fluid
        ]
        holders = [data, config.boundary.solid, config.loads.sink, config.loads.body_force, config.initial]
        distributed = any(section and not section.wells for section in config.control_problem[:1])
        if distributed or config.exact or any(other.disturbed_from_outside for other in self._others):
            return True
        return not all(formula.is_zero for formula in found_in(Formula, holders))

    def is_open(self, *names: str) -> bool:
        """Whether water may cross a boundary of one of these names. A condition could pick any."""
        choices = (choice for entry in self.config.boundary.fluid for choice in entry.where)
        return any(choice.condition or choice.text.lower() in (*names, "all") for choice in choices)

    @property
    def has_water_table(self) -> bool:
        return any(entry.specific_yield for entry in self.config.boundary.fluid)

    @cached_property
    def penetrations(self) -> Array:
        """Into each layer, as a share of its thickness: the median at the wells, in the case where that is least."""
        positions = [source.position for source in self.sources] or [self.ground.centre]
        columns = map(self.ground.column, positions)
        own = np.median([column.penetration(self.time) / column.thicknesses for column in columns], axis=0)
        return np.min([own, *(other.penetrations for other in self._others)], axis=0)

    def reaches(self, source: Source) -> list[float]:
        """Of the layer that gives a well most of its water, in each case."""
        return [case._reach(source) for case in self.cases]

    def _reach(self, source: Source) -> float:
        column, weight, uptake = self.ground.column(source.position), self.config.water_weight, 0.0
        at_top = np.append(source.position, column.levels[0])[None]
        for entry in self.config.boundary.fluid:
            if any(choice.text.lower() in ("top", "all") for choice in entry.where):
                if entry.specific_yield:
                    uptake += values_at(entry.specific_yield, at_top)[0] / weight / self.time
                if entry.leakage and entry.leakage.resistance:
                    uptake += 1 / max(weight * values_at(entry.leakage.resistance, at_top)[0], 1e-100)
                elif entry.leakage and entry.leakage.conductance:
                    uptake += values_at(entry.leakage.conductance, at_top)[0]
                uptake += 1e100 if entry.pressure else 0
        main = int(np.argmax(column.overlaps(source.top, source.bottom) * column.horizontal))
        return column.reach(main, self.time, max(uptake, 0))

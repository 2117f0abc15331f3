"""Material constants: which cells share them, and their values at points."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import NOTHING, ONE, Formula, number
from ...config.formulas.sampling import first_point, values_at
from ...config.root import Config
from ...config.sections.material import Material, conductivity_rows, missing_constants
from ...config.sections.ranges import RANGES, conductivity_fault
from ...errors import Mistakes, Place, bad_input
from ...parallel import from_all, together
from ...progress import Listener, Notice
from ..integration.points import CellRule, Points
from ..mesh.reference import lagrange
from .selection import Selector

_TWO = number(2)
_DEFAULTS = {"alpha": Formula(ONE, "1"), "s0": NOTHING}


@dataclass(frozen=True, eq=False)
class Zone:
    """Cells that share their formulas."""

    cells: Array
    lame: Formula
    mu: Formula
    alpha: Formula
    s0: Formula
    kappa: list[list[Formula]]

    @property
    def formulas(self) -> list[Formula]:
        return [self.lame, self.mu, self.alpha, self.s0, *(entry for row in self.kappa for entry in row)]


@dataclass(frozen=True, eq=False)
class Properties:
    """Values with the shape (entity, point), and two more axes for kappa."""

    lame: Array
    mu: Array
    alpha: Array
    s0: Array
    kappa: Array


class Materials:
    def __init__(self, config: Config, selector: Selector, listener: Listener) -> None:
        self._domain = domain = selector.domain
        self.zone_of_cell = np.zeros(len(domain.nodes), int)
        # Each zone's keys, and the name of the last region that changed them.
        layers: list[tuple[dict[str, Any], str]] = [(_override(_DEFAULTS, config.material), "")]
        for name, region in config.regions.items():
            if region.material is not None:
                cells = selector.region(name)
                covered = self._zones_among(cells)
                self.zone_of_cell[cells] = len(layers) + np.searchsorted(covered, self.zone_of_cell[cells])
                layers += [(_override(layers[zone][0], region.material), name) for zone in covered]
        used, mistakes = self._zones_among(domain.cells), Mistakes()
        self.zone_of_cell = np.searchsorted(used, self.zone_of_cell)
        self.zones: list[Zone] = []
        for index, (keys, region_name) in enumerate(layers[zone] for zone in used):
            place = config.place("regions", region_name, "material") if region_name else config.place("material")
            with mistakes.collecting():
                self.zones.append(self._zone(np.flatnonzero(self.zone_of_cell == index), keys, place))
        # Zones that inherit one bad formula would each report it.
        mistakes.found = list({mistake.place: mistake for mistake in reversed(mistakes.found)}.values())[::-1]
        mistakes.raise_any()
        self.piecewise_constant = not any(formula.varies_in_space for zone in self.zones for formula in zone.formulas)
        for alpha in dict.fromkeys(zone.alpha for zone in self.zones):
            if not alpha.varies_in_space and alpha.tree.value > 1:
                listener(Notice(f"{alpha.place}: real materials have an alpha of at most 1"))

    def _zones_among(self, cells: Array) -> Array:
        return np.unique(np.concatenate(from_all(self._domain.comm, np.unique(self.zone_of_cell[cells]))))

    def _zone(self, cells: Array, keys: dict[str, Any], place: Place) -> Zone:
        if fault := missing_constants(keys):
            raise bad_input(place, fault)
        elastic = _as_lame(keys)
        kappa = conductivity_rows(keys["kappa"], self._domain.dimension)
        zone = Zone(cells, elastic["lame"], elastic["mu"], keys["alpha"], keys["s0"], kappa)
        with together(self._domain.comm):
            varying = any(formula.varies_in_space for formula in zone.formulas)
            _require_in_range(zone, keys, self._inspection_points(cells if varying else cells[:1]))
        return zone

    def _inspection_points(self, cells: Array) -> Array:
        """Quadrature points, and nodes moved just inside, so that a stiffness may start from 0 at the surface."""
        nodes = lagrange(self._domain.cell_type, 2).points
        inside = nodes + 1e-6 * (nodes.mean(axis=0) - nodes)
        reference = np.concatenate([inside, CellRule(self._domain, cells, 6).reference[0]])
        return Points(self._domain, cells, reference[None]).coordinates

    def at(self, points: Points) -> Properties:
        coordinates, dimension = points.coordinates, self._domain.dimension
        values = np.empty((*coordinates.shape[:2], 4 + dimension**2))
        with together(self._domain.comm):
            for index, zone in enumerate(self.zones):
                members = self.zone_of_cell[points.cells] == index
                values[members] = np.stack([values_at(formula, coordinates[members]) for formula in zone.formulas], -1)
        lame, mu, alpha, s0 = np.moveaxis(values[..., :4], -1, 0)
        return Properties(lame, mu, alpha, s0, values[..., 4:].reshape(*values.shape[:2], dimension, dimension))


def _override(keys: dict[str, Any], material: Material) -> dict[str, Any]:
    """Key by key. A key of the other pair of elastic constants first converts the pair that is there."""
    given = {key: value for key, value in material if value is not None}
    if given.keys() & {"lame", "mu"}:
        keys = _as_lame(keys)
    elif given.keys() & {"E", "nu"}:
        keys = _as_young(keys)
    return {**keys, **given}


def _as_lame(keys: dict[str, Any]) -> dict[str, Any]:
    others = {key: value for key, value in keys.items() if key not in ("E", "nu")}
    if not {"E", "nu"} <= keys.keys():
        return others
    young, poisson, derive = keys["E"].tree, keys["nu"].tree, keys["E"].derive
    mu = young / (_TWO * (ONE + poisson))
    return {**others, "lame": derive(_TWO * mu * poisson / (ONE - _TWO * poisson)), "mu": derive(mu)}


def _as_young(keys: dict[str, Any]) -> dict[str, Any]:
    others = {key: value for key, value in keys.items() if key not in ("lame", "mu")}
    if not {"lame", "mu"} <= keys.keys():
        return others
    lame, mu, derive = keys["lame"].tree, keys["mu"].tree, keys["lame"].derive
    poisson = lame / (_TWO * (lame + mu))
    return {**others, "E": derive(_TWO * mu * (ONE + poisson)), "nu": derive(poisson)}


def _require_in_range(zone: Zone, keys: dict[str, Any], points: Array) -> None:
    mistakes = Mistakes()

    def require(formula: Formula, values: Array, valid: Array, requirement: str) -> None:
        if not valid.all():
            mistakes.add(formula.place, f"{requirement}, but is {values[~valid][0]:g} at {first_point(points, ~valid)}")

    for key, (test, requirement) in RANGES.items():
        with mistakes.collecting():
            if key in keys:
                values = values_at(keys[key], points)
                require(keys[key], values, test(values), requirement)
    with mistakes.collecting():
        if "lame" in keys:
            bulk = values_at(zone.lame, points) + 2 / 3 * values_at(zone.mu, points)
            require(zone.lame, bulk, bulk > 0, "the bulk modulus lambda + 2 mu / 3 must be greater than 0")
    with mistakes.collecting():
        kappa = np.moveaxis(
            np.array([[values_at(entry, points) for entry in row] for row in zone.kappa]), (0, 1), (2, 3)
        )
        if fault := conductivity_fault(kappa):
            first = zone.kappa[0][0].place
            place = Place(first.file, first.line, first.key[: first.key.rfind("kappa") + 5])
            mistakes.add(place, f"{fault[1]}, but is not at {first_point(points, fault[0])}")
    mistakes.raise_any()

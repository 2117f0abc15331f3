"""Material constants: which cells share them, and their values at points."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...config.constants import Constants, MaterialKeys
from ...config.formulas.sampling import values_at
from ...config.root import Config
from ...config.sections.material import Material
from ...errors import Mistakes, Place
from ...parallel import from_all, together
from ...progress import Listener, Notice
from ..integration.points import CellRule, Points
from ..mesh.reference import lagrange
from .selection import Selector


@dataclass(frozen=True, eq=False)
class Zone(Constants):
    """Cells that share their formulas."""

    cells: Array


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
        self._ground_shares = np.ones(len(domain.nodes))  # of each cell; the rest is a bore
        # For each zone, the materials that override the config's, and the place of the last.
        stacks: list[tuple[list[Material], Place]] = [([], config.place("material"))]
        for cells, material, place in _overrides(config, selector):
            covered = self._zones_among(cells)
            self.zone_of_cell[cells] = len(stacks) + np.searchsorted(covered, self.zone_of_cell[cells])
            stacks += [([*stacks[zone][0], material], place) for zone in covered]
        used, mistakes = self._zones_among(domain.cells), Mistakes()
        self.zone_of_cell = np.searchsorted(used, self.zone_of_cell)
        self.zones: list[Zone] = []
        for index, (stack, place) in enumerate(stacks[zone] for zone in used):
            with mistakes.collecting():
                cells = np.flatnonzero(self.zone_of_cell == index)
                self.zones.append(self._zone(cells, MaterialKeys(config, stack), place))
        # Zones that inherit one bad formula would each report it.
        mistakes.found = list({mistake.place: mistake for mistake in reversed(mistakes.found)}.values())[::-1]
        mistakes.raise_any()
        self.piecewise_constant = not any(formula.varies_in_space for zone in self.zones for formula in zone.formulas)
        for alpha in dict.fromkeys(zone.alpha for zone in self.zones):
            if not alpha.varies_in_space and alpha.tree.value > 1:
                listener(Notice(f"{alpha.place}: real materials have an alpha of at most 1"))

    def _zones_among(self, cells: Array) -> Array:
        return np.unique(np.concatenate(from_all(self._domain.comm, np.unique(self.zone_of_cell[cells]))))

    def _zone(self, cells: Array, keys: MaterialKeys, place: Place) -> Zone:
        constants = keys.constants(self._domain.dimension, place)
        with together(self._domain.comm):
            varying = any(formula.varies_in_space for formula in constants.formulas)
            keys.require_in_range(constants, self._inspection_points(cells if varying else cells[:1]))
        return Zone(**vars(constants), cells=cells)

    def _inspection_points(self, cells: Array) -> Array:
        """Quadrature points, and nodes moved just inside, so that a stiffness may start from 0 at the surface."""
        nodes = lagrange(self._domain.cell_type, 2).points
        inside = nodes + 1e-6 * (nodes.mean(axis=0) - nodes)
        reference = np.concatenate([inside, CellRule(self._domain, cells, 6).reference[0]])
        return Points(self._domain, cells, reference[None]).coordinates

    def hollow_out(self, cells: Array, shares: Array) -> None:
        """So much of these cells lies in a bore, and stores no water. They still conduct, and so have its pressure."""
        self._ground_shares[cells] = np.maximum(self._ground_shares[cells] - shares, 0)

    def at(self, points: Points) -> Properties:
        coordinates, dimension = points.coordinates, self._domain.dimension
        values = np.empty((*coordinates.shape[:2], 4 + dimension**2))
        with together(self._domain.comm):
            for index, zone in enumerate(self.zones):
                members = self.zone_of_cell[points.cells] == index
                values[members] = np.stack([values_at(formula, coordinates[members]) for formula in zone.formulas], -1)
        lame, mu, alpha, s0 = np.moveaxis(values[..., :4], -1, 0)
        shares = self._ground_shares[points.cells, None]
        alpha, s0 = alpha * np.sqrt(shares), s0 * shares
        return Properties(lame, mu, alpha, s0, values[..., 4:].reshape(*values.shape[:2], dimension, dimension))


def _overrides(config: Config, selector: Selector) -> Iterator[tuple[Array, Material, Place]]:
    for name, layer in (config.mesh.layers or {}).items():
        if layer.material is not None:
            yield selector.layer(name), layer.material, config.place("mesh", "layers", name, "material")
    for name, region in config.regions.items():
        if region.material is not None:
            yield selector.region(name), region.material, config.place("regions", name, "material")

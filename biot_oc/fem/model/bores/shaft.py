"""The vertical line through a well, cut into pieces that each lie in one cell."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....arrays import Array
from ....config.formulas.sampling import describe_point
from ....config.sections.wells import Well
from ....errors import PlaceOf, bad_input
from ....parallel import add_up, from_all, largest
from ...integration.locate import locate
from ...integration.spaces import Space
from ...mesh.domain import Domain
from ...mesh.reference import facet_corners
from ..materials import Materials
from ..selection import Selector
from .surroundings import Surroundings

_GAUSS_SHARES = (1 + np.polynomial.legendre.leggauss(3)[0]) / 2
_GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)[1] / 2
_OVERHANG = 1e-3  # of a screen, by which people's rounded levels may leave the ground
_SAME_LEVEL = 1e-7  # of the mesh's height
_VANISHING = 1e-9
_TELLING_CONTACT, _CONTRAST = 0.2, 10  # of the screen's transmissivity, and of its conductivity


@dataclass(frozen=True, eq=False)
class Shaft:
    """From the bottom up, the same on every rank. Arrays have an entry for each piece, and `levels` one more."""

    position: Array  # in plan
    levels: Array
    screened: Array
    horizontal: Array  # kappa; the geometric mean of its principal values in plan
    vertical: Array
    stretch: float  # by which anisotropy in plan widens the bore
    cell_width: float  # in plan, at the screen

    @property
    def screen(self) -> tuple[float, float]:
        """Its top and bottom."""
        return float(self.levels[1:][self.screened][-1]), float(self.levels[:-1][self.screened][0])

    def touching_ends(self, radius: float) -> Array:
        """Flags of the levels at which the screen ends on ground so open that an overlap of one radius would tell."""
        own = (self.horizontal * np.diff(self.levels))[self.screened].sum()
        best = self.horizontal[self.screened].max()
        is_open = (
            ~self.screened & (self.horizontal * radius > _TELLING_CONTACT * own) & (self.horizontal > _CONTRAST * best)
        )
        return np.pad((self.screened[:-1] & is_open[1:]) | (is_open[:-1] & self.screened[1:]), 1)

    def quadrature(self) -> tuple[Array, Array]:
        """Points along the screen, and the transmissivity that each stands for."""
        starts, lengths = self.levels[:-1][self.screened, None], np.diff(self.levels)[self.screened, None]
        points = _on_line(self.position, (starts + lengths * _GAUSS_SHARES).ravel())
        return points, (self.horizontal[self.screened, None] * lengths * _GAUSS_WEIGHTS).ravel()


def find_shaft(well: Well, selector: Selector, materials: Materials, around: Surroundings, place_of: PlaceOf) -> Shaft:
    domain, position = selector.domain, np.array(well.at)
    levels = _crossings(domain, around.cells_within(position, domain.slack), position, well.screen_levels or ())
    middles = _on_line(position, (levels[1:] + levels[:-1]) / 2)
    points, piece, holders = locate(domain, middles)
    if not holders.any():
        span = f"{describe_point(domain.lower[:-1])} to {describe_point(domain.upper[:-1])} in plan"
        raise bad_input(
            place_of("at"), f"the well at {describe_point(position)} is outside the mesh, which spans {span}"
        )

    def means(values: Array) -> Array:
        """Over the cells that touch each piece."""
        return add_up(domain.comm, np.bincount(piece, values, len(middles)).astype(float)) / np.maximum(holders, 1)

    if well.screen_levels:
        top, bottom = well.screen_levels
        screened = (middles[:, -1] > bottom) & (middles[:, -1] < top) & (holders > 0)
        if np.diff(levels)[screened].sum() < (1 - _OVERHANG) * (top - bottom):
            ground = f"from {levels[1:][holders > 0][-1]:g} down to {levels[:-1][holders > 0][0]:g}"
            cause = f"the screen from {top:g} to {bottom:g} leaves the ground, which there reaches {ground}"
            raise bad_input(place_of("screen"), f"{cause}; a screen is given by levels, not by depths")
    else:
        screened = means(np.isin(points.cells, selector.cells(well.screen), kind="table")) >= 0.5
        if not screened.any():
            raise bad_input(
                place_of("screen"), f"the well at {describe_point(position)} does not pass through these cells"
            )

    kappa = materials.at(points).kappa[:, 0]
    principal = np.linalg.eigvalsh(kappa[:, :-1, :-1])
    horizontal, vertical = means(np.sqrt(principal[:, 0] * principal[:, -1])), means(kappa[:, -1, -1])
    axes = (principal[:, -1] / principal[:, 0]) ** 0.25
    stretch = np.average(means((axes + 1 / axes) / 2), weights=screened * horizontal * np.diff(levels))
    widths = np.ptp(domain.nodes[points.cells[screened[piece]]][..., :-1], axis=1)

    # A gap in the ground parts it as a seal does.
    seal = _VANISHING * min(horizontal[holders > 0].min(), vertical[holders > 0].min())
    first, last = np.flatnonzero(holders)[[0, -1]]
    kept = [each[first : last + 1] for each in (screened, np.maximum(horizontal, seal), np.maximum(vertical, seal))]
    return Shaft(
        position, levels[first : last + 2], kept[0], kept[1], kept[2], float(stretch), largest(domain.comm, widths)
    )


def _on_line(position: Array, levels: Array) -> Array:
    return np.column_stack([np.tile(position, (len(levels), 1)), levels])


def _crossings(domain: Domain, cells: Array, position: Array, further: tuple[float, ...]) -> Array:
    """The levels at which the line meets the planes of the facets around it. A few too many do no harm."""
    corners = domain.nodes[cells, : domain.corner_count] - np.append(position, 0)
    facets = corners[:, facet_corners(domain.cell_type)]
    facets = facets.reshape(-1, *facets.shape[2:])
    facets = facets[_around_origin(facets, domain.slack)][:, : domain.dimension]
    spans = facets[:, 1:, :-1] - facets[:, :1, :-1]
    leaning = np.abs(np.linalg.det(spans)) > _VANISHING * np.abs(spans).max(axis=(1, 2)) ** (domain.dimension - 1)
    facets, spans = facets[leaning], spans[leaning]
    slopes = np.linalg.solve(spans, facets[:, 1:, -1:] - facets[:, :1, -1:])[..., 0]
    own = facets[:, 0, -1] - np.vecdot(slopes, facets[:, 0, :-1])
    own = np.clip(own, facets[..., -1].min(axis=1), facets[..., -1].max(axis=1))
    ends = domain.lower[-1], domain.upper[-1]
    levels = np.sort(np.clip(np.concatenate([*from_all(domain.comm, own), further, ends]), *ends))
    return levels[np.append(True, np.diff(levels) > _SAME_LEVEL * np.ptp(ends))]


def _around_origin(corners: Array, slack: float) -> Array:
    """Whether each entity's box in plan holds the origin."""
    return ((corners[..., :-1].min(axis=1) <= slack) & (corners[..., :-1].max(axis=1) >= -slack)).all(axis=1)


def pressure_rows(fluid: Space, positions: Array) -> sparse.csr_array:
    """The pressure at some points, as rows on all ranks' nodes. Every rank gets them whole."""
    comm = fluid.domain.comm
    points, row, holders = locate(fluid.domain, positions)
    values = points.tabulate(fluid.element)[:, 0]
    values = np.where(np.abs(values) > _VANISHING, values, 0) / holders[row, None]
    columns = fluid.global_numbers[fluid.cell_nodes[points.cells]]
    parts = from_all(comm, (values.ravel(), np.repeat(row, values.shape[1]), columns.ravel()))
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    matrix = sparse.csr_array((values, (rows, columns)), (len(positions), fluid.global_size))
    matrix.eliminate_zeros()
    return sparse.csr_array(sparse.diags_array(1 / matrix.sum(axis=1)) @ matrix)

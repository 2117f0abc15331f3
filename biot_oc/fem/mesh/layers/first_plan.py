"""The first mesh in plan. Cells widen in proportion to their distance from the wells, as the drawdown flattens."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Array
from .bends import Mark, bends
from .features import Features
from .plan import PlanMesh
from .spacing import Foci, Widths, graded_line, rounded
from .triangles import triangulate

# A cell's width over its distance from the nearest well. Among many wells, each matters less and costs as much.
_SPREAD_IN_2D = 0.12
_WELL_COUNTS, _SPREADS_IN_3D = (2, 4, 40), (0.22, 0.3, 0.42)
_SPREAD_FROM_MARKS = {1: 0.3, 2: 0.6}  # by the plan's dimension, as are the next two
_LEAST_CELLS = {1: 40, 2: 8}  # along the site
_CELLS_AT_AN_OPEN_SIDE = {1: 2000, 2: 40}  # that would fill the site
_BORE_RADII, _BALL_RADII = 15, 0.5  # the narrowest cells at a well. A bore makes up for what they miss
_CELL_OVER_DEPTH = 0.4  # the ground smooths a well's subsidence over a part of the well's depth
# Within this share of the way to what is read, or so many of its depths, cells widen faster from a well.
_UNREAD, _MOST_DEPTHS_UNREAD, _STEEPER = 0.7, 10, 1.7
_CLEARANCE = 0.4  # between pinned vertices, in widths
_NARROWEST = 1e-6  # of the site; Qhull needs this


def first_plan(features: Features, require_room: Callable[[float], None]) -> PlanMesh:
    """`require_room` is told the number of cells as they grow."""
    ground, mesh = features.ground, features.config.mesh
    fineness = mesh.resolution or 1
    largest = min(mesh.largest_cell or np.inf, ground.size.max() / _LEAST_CELLS[len(ground.size)]) / fineness
    require_room(float(np.prod(np.ceil(ground.size / largest))))

    # The work is done on a site of width 1, in rounded numbers, so that units and origins leave no trace.
    unit = ground.size.max()

    def scaled(positions: Array) -> Array:
        return np.round((positions - ground.origin) / unit * 2.0**32) / 2.0**32

    def scaled_foci(foci: Foci) -> Foci:
        at_focus, least = (
            rounded(np.maximum(each / unit / fineness, _NARROWEST)) for each in (foci.at_focus, foci.least)
        )
        return replace(
            foci, positions=scaled(foci.positions), at_focus=at_focus, least=least, slope=foci.slope / fineness
        )

    size = scaled(ground.origin + ground.size)
    widths = Widths(map(scaled_foci, [*_wells(features), *_marks(features)]), float(rounded(largest / unit)))
    corners = [outline.corners for outline in features.outlines]
    wanted = np.vstack([features.well_positions, *corners, features.points[:, :-1]])
    pins = _pins(scaled(wanted), size, widths)
    if features.in_3d:
        points, cells = triangulate(size, pins, widths, require_room)
    else:
        points = graded_line([0, *size, *pins[:, 0]], lambda x: widths(x[:, None]))[:, None]
        cells = np.arange(len(points) - 1)[:, None] + np.arange(2)

    vertices = ground.origin + points * unit
    distances, nearest = KDTree(points).query(scaled(wanted))
    vertices[nearest[distances == 0]] = wanted[distances == 0]
    vertices = np.where(points == 0, ground.origin, np.where(points == size, ground.origin + ground.size, vertices))
    return PlanMesh(vertices, cells.astype(np.int64), np.isin(np.arange(len(points)), nearest[distances == 0]))


def _wells(features: Features) -> list[Foci]:
    sources, positions = features.sources, features.well_positions
    narrowest = np.array([source.radius * (_BORE_RADII if source.is_bore else _BALL_RADII) for source in sources])
    if not (features.in_3d and sources):  # in 2D, cells are cheap
        return [Foci(positions, 0 * narrowest, narrowest, _SPREAD_IN_2D)]
    spread = float(np.interp(len(sources), _WELL_COUNTS, _SPREADS_IN_3D))
    ends = features.well_ends
    depths = (features.ground.levels(ends[:, :-1])[0] - ends[:, -1]).reshape(-1, 2).mean(axis=1)
    unread = np.minimum(_UNREAD * _distances_to_neighbours(features), _MOST_DEPTHS_UNREAD * np.abs(depths))
    least = np.maximum(spread * unread, narrowest)
    at_wells = np.clip(_CELL_OVER_DEPTH * depths * spread / _SPREADS_IN_3D[0], narrowest, least)
    return [Foci(positions, 0 * least, least, spread), Foci(positions, 0 * least, at_wells, _STEEPER * spread)]


def _distances_to_neighbours(features: Features) -> Array:
    """From each well to the nearest other well, side or point that is read, other than any at its own place."""
    positions = features.well_positions
    others = np.unique(np.vstack([positions, features.points[:, :-1]]), axis=0)
    to_sides = features.ground.distance_to_sides(positions)
    return np.minimum(KDTree(others).query(positions, [2])[0][:, 0], np.where(to_sides > 0, to_sides, np.inf))


def _marks(features: Features) -> Iterator[Foci]:
    """Marks of about the same width share their foci, so that a point looks at few kinds however many there are."""
    outlines = ((outline.points, outline.width) for outline in features.outlines)
    kinds: dict[int, list[Array]] = {}
    for points, width in (*outlines, *bends(features), *_open_sides(features), *_differences(features)):
        if len(points):
            squares = np.floor(np.round(2 * (points - points[0]) / width, 6) + 0.5)
            sparse = points[np.unique(squares, axis=0, return_index=True)[1]]
            octave = round(np.log2(width / features.ground.size.max()) + 0.123)
            kinds.setdefault(octave, []).append(np.column_stack([sparse, np.full(len(sparse), width)]))
    for rows in map(np.vstack, kinds.values()):
        yield Foci(rows[:, :-1], rows[:, -1], rows[:, -1], _SPREAD_FROM_MARKS[len(features.ground.size)])


def _differences(features: Features) -> Iterator[Mark]:
    """The two points of a difference get a vertex each."""
    for measure in features.config.measures:
        pair = np.array(measure.between or [[0], [0]])[:, :-1]
        if distance := float(np.linalg.norm(pair[1] - pair[0])):
            yield pair, distance


def _open_sides(features: Features) -> Iterator[Mark]:
    ground, dimension = features.ground, len(features.ground.size)
    count = _CELLS_AT_AN_OPEN_SIDE[dimension]
    for index, name in enumerate(("left", "right", "front", "back")[: 2 * dimension]):
        if features.drains_fast(name, "sides"):
            axis, is_upper = divmod(index, 2)
            points = np.linspace(ground.origin, ground.origin + ground.size, count if features.in_3d else 1)
            points[:, axis] = ground.origin[axis] + is_upper * ground.size[axis]
            yield points, ground.size.max() / count


def _pins(wanted: Array, size: Array, widths: Widths) -> Array:
    """The site's corners, then the wanted points, first come first served. One all but on a side moves onto it."""
    corners = np.stack(np.meshgrid(*np.transpose([0 * size, size])), axis=-1).reshape(-1, len(size))
    clearances = _CLEARANCE * widths(wanted)
    near = clearances[:, None]
    points = np.vstack([corners, np.where(wanted < near, 0, np.where(wanted > size - near, size, wanted))])
    is_pin = np.arange(len(points)) < len(corners)
    for index, close in enumerate(KDTree(points).query_ball_point(points[len(corners) :], clearances), len(corners)):
        is_pin[index] = not is_pin[close].any()
    return points[is_pin]

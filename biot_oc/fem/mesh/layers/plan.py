"""The mesh in plan. Cells widen in proportion to their distance from the wells, as the drawdown flattens."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Array
from .needs import Needs, Source
from .outlines import Window, bends, grid_in, outline_of, over_depth
from .spacing import Foci, Widths, graded_line, rounded
from .triangles import triangulate

# A cell's width over its distance from the nearest well. Among many wells, each matters less and costs as much.
_SPREAD_IN_2D = 0.12
_WELL_COUNTS, _SPREADS_IN_3D = (4, 40), (0.22, 0.36)
# Close to a well, or to some other focus, cells widen faster: a bore makes up for them there.
_STEEPNESS_AT_WELLS, _STEEPNESS = (1.25, 2.0), 2.5
_LEAST_CELLS = {1: 40, 2: 8}  # along the site, by the plan's dimension
_CELL_OVER_DEPTH = 0.4
_SMOOTHED_OVER = 20  # such cells
_FLAT_WITHIN = 0.7  # of the distance from a well to the nearest thing that feels it
_NEIGHBOUR_DISCOUNT = 1.5  # another well feels one less than a probe does
_REACHES_FELT, _CELLS_IN_A_REACH = 5, 2.5
_MOST_CELLS_ALONG_A_SIDE = {1: 2000, 2: 40}
_CLEARANCE, _ALONG_OUTLINES = 0.4, 0.8  # between pinned vertices, in widths
_NARROWEST = 1e-6  # of the site; Qhull needs this
_TIMES_SAMPLED = 5

Mark = tuple[Array, float]  # some points, and the width at them


def plan_mesh(needs: Needs, fineness: float, require_room: Callable[[float], None]) -> tuple[Array, Array]:
    """The vertices, and the triangles or intervals, with their corners in an order on which neighbours agree."""
    ground, config = needs.ground, needs.config
    largest = min(config.mesh.largest_cell or np.inf, ground.size.max() / _LEAST_CELLS[len(ground.size)]) / fineness
    require_room(float(np.prod(np.ceil(ground.size / largest))))
    outlines = [outline for condition in needs.conditions if (outline := outline_of(condition, ground))]
    marks = [*((each.points, each.width) for each in outlines), *_bends(needs), *_paths(needs), *_open_sides(needs)]

    # The work is done on a site of width 1, in rounded numbers, so that units and origins leave no trace.
    unit = ground.size.max()

    def scaled(positions: Array) -> Array:
        return np.round((positions - ground.origin) / unit * 2.0**32) / 2.0**32

    def scaled_foci(foci: Foci) -> Foci:
        at_focus, least = (rounded(np.maximum(each / unit, _NARROWEST)) for each in (foci.at_focus, foci.least))
        return replace(foci, positions=scaled(foci.positions), at_focus=at_focus, least=least)

    size = scaled(ground.origin + ground.size)
    widths = Widths(map(scaled_foci, _foci(needs, marks, fineness)), float(rounded(largest / unit)))
    wanted = [(_positions(needs), _CLEARANCE), (needs.points[:, :-1], _CLEARANCE)]
    wanted += [(outline.points, _ALONG_OUTLINES if needs.in_3d else _CLEARANCE / 10) for outline in outlines]
    pins = _pins([(scaled(points), clearance) for points, clearance in wanted], size, widths)
    if needs.in_3d:
        points, cells = triangulate(size, pins, widths, require_room)
    else:
        points = graded_line([0, *size, *pins[:, 0]], lambda x: widths(x[:, None]))[:, None]
        cells = np.arange(len(points) - 1)[:, None] + np.arange(2)

    vertices = ground.origin + np.where(points == size, ground.size, points * unit)
    exact = np.concatenate([points for points, _ in wanted])
    distances, nearest = KDTree(points).query(scaled(exact))
    vertices[nearest[distances == 0]] = exact[distances == 0]
    return np.where(points == 0, ground.origin, np.where(points == size, ground.origin + ground.size, vertices)), cells


def _positions(needs: Needs) -> Array:
    return np.reshape([source.position for source in needs.sources], (-1, len(needs.ground.size)))


def _foci(needs: Needs, marks: list[Mark], fineness: float) -> Iterator[Foci]:
    sources, positions = needs.sources, _positions(needs)
    spread = np.interp(len(sources), _WELL_COUNTS, _SPREADS_IN_3D) if needs.in_3d else _SPREAD_IN_2D
    crowding = spread / _SPREADS_IN_3D[0]
    narrowest = np.array([source.narrowest for source in sources])
    flat = at_wells = narrowest  # in 2D, cells are cheap
    if needs.in_3d and sources:
        flat = np.maximum(spread * _FLAT_WITHIN * _distances_felt(needs) / fineness, narrowest)
        at_wells = np.clip([_near_field(source) * crowding**2 / fineness for source in sources], narrowest, flat)
    yield Foci(positions, np.zeros(len(sources)), flat, spread / fineness)
    yield Foci(
        positions, at_wells, at_wells, np.interp(len(sources), _WELL_COUNTS, _STEEPNESS_AT_WELLS) * spread / fineness
    )
    for points, width in marks:
        widths = np.full(len(points), width / fineness)
        yield Foci(points, widths, widths, _STEEPNESS * spread / fineness)


def _distances_felt(needs: Needs) -> Array:
    """For each well: to the nearest probe, well or side, or as far as its drawdown reaches if that is less."""
    positions, points = _positions(needs), needs.points
    distinct = np.unique(positions, axis=0)
    to_wells = KDTree(distinct).query(positions, [2])[0][:, 0] * _NEIGHBOUR_DISCOUNT
    to_sides = needs.ground.distance_to_sides(positions)
    distances = np.minimum(to_wells, np.where(to_sides > 0, to_sides, np.inf))
    for index, source in enumerate(needs.sources):
        offsets = points - np.append(source.position, 0)
        offsets[:, -1] -= np.clip(points[:, -1], source.bottom, source.top)
        on_top = (points[:, -1] >= source.column.levels[0]) & (points[:, -1] > source.top)  # it reads the ground alone
        to_points = np.linalg.norm(offsets, axis=1) + on_top * _near_field(source) * _SMOOTHED_OVER
        distances[index] = min(distances[index], to_points.min(initial=np.inf), *needs.reaches(source))
    return distances


def _near_field(source: Source) -> float:
    """The ground smooths a well's subsidence over a part of the well's depth."""
    to_top, to_bottom = source.column.levels[0] - np.array([source.top, source.bottom])
    return _CELL_OVER_DEPTH * (2 * max(to_top, 0) + to_bottom) / 3


def _paths(needs: Needs) -> Iterator[Mark]:
    """Where leakage makes the drawdown die away, cells keep in step with it on the way to a probe."""
    for point in needs.points[:, :-1] if needs.sources and needs.in_3d else ():
        source = min(needs.sources, key=lambda source: np.linalg.norm(source.position - point))
        distance = np.linalg.norm(source.position - point)
        if felt := [reach for reach in needs.reaches(source) if distance < _REACHES_FELT * reach]:
            yield np.linspace(source.position, point, 2 * _REACHES_FELT), min(felt) / _CELLS_IN_A_REACH


def _open_sides(needs: Needs) -> Iterator[Mark]:
    ground, dimension = needs.ground, len(needs.ground.size)
    columns = (case.ground.column(ground.centre) for case in needs.cases)
    reach = min(each.reach(int(np.argmax(each.horizontal * each.thicknesses)), needs.time, 0) for each in columns)
    count = _MOST_CELLS_ALONG_A_SIDE[dimension]
    for index, name in enumerate(("left", "right", "front", "back")[: 2 * dimension]):
        if needs.disturbed_from_outside and needs.is_open(name, "sides"):
            axis, is_upper = divmod(index, 2)
            points = np.linspace(ground.origin, ground.origin + ground.size, count if needs.in_3d else 1)
            points[:, axis] = ground.origin[axis] + is_upper * ground.size[axis]
            yield points, max(reach / _CELLS_IN_A_REACH / (3 - dimension), ground.size.max() / count)


def _bends(needs: Needs) -> Iterator[Mark]:
    """Of the surfaces, against the layers' thickness; and of loads and materials, against their peak."""
    ground, times = needs.ground, np.linspace(0, needs.config.time.grid.end, _TIMES_SAMPLED + 1)[1:]
    for samples in map(grid_in, _windows(needs)):
        levels = ground.levels(samples)
        thicknesses = -np.diff(levels, axis=0)
        yield from bends(samples, levels[0], thicknesses.sum(axis=0))
        for thickness in thicknesses:
            yield from bends(samples, thickness, np.maximum(thickness, thickness.mean() / 2))
        for formula in needs.fields:
            at_times = (over_depth(formula.tree, ground, samples, t=time) for time in times)
            peaks = np.nan_to_num(np.max([np.abs(values).max(axis=0) for values in at_times], axis=0), posinf=0)
            yield from bends(samples, peaks, peaks.max())


def _windows(needs: Needs) -> Iterator[Window]:
    """The site, and the part of it that the config looks at, where small things are likeliest."""
    ground, points = needs.ground, np.vstack([_positions(needs), needs.points[:, :-1]])
    yield ground.origin, ground.origin + ground.size
    if len(points):
        pad = max(np.ptp(points, axis=0).max() / 2, ground.size.max() / 100)
        lower, upper = points.min(axis=0) - pad, points.max(axis=0) + pad
        yield np.maximum(lower, ground.origin), np.minimum(upper, ground.origin + ground.size)


def _pins(wanted: list[tuple[Array, float]], size: Array, widths: Widths) -> Array:
    """Vertices where they are wanted, first come first served. One that is all but on a side moves onto it."""
    corners = np.stack(np.meshgrid(*np.transpose([0 * size, size])), axis=-1).reshape(-1, len(size))
    pins = list(corners)
    for points, clearance in wanted:
        for point, width in zip(points, widths(points), strict=True):
            near = min(clearance, _CLEARANCE) * width
            point = np.where(point < near, 0, np.where(point > size - near, size, point))
            if np.linalg.norm(pins - point, axis=1).min() > clearance * width:
                pins.append(point)
    return np.array(pins)

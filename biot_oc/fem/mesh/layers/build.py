"""The cells of a layout, with its layers and boundaries as groups."""

import numpy as np

from ....arrays import Array
from ..cells import WholeMesh
from ..element_blocks import Label
from ..reference import facet_corners
from .layout import Layout

_DIRECTION = np.array([1, 0.618])  # along no row of vertices
_TOP, _BOTTOM, _SIDES = 0b1, 0b10, 0b111100


def layered_mesh(layout: Layout) -> WholeMesh:
    """The first two corners of each cell are one above the other."""
    features = layout.features
    cells = _quadrilaterals(layout) if features.cell_type == "quadrilateral" else _simplices(layout)
    layer_of_cell = features.slabs.layers[layout.vertex_depths[cells[:, 0]].astype(int)]
    layers = {
        Label(name, index + 1): np.flatnonzero(layer_of_cell == index)
        for index, name in enumerate(features.ground.layers)
    }
    shared_faces = np.bitwise_and.reduce(_faces(layout)[cells[:, facet_corners(features.cell_type)]], axis=-1).ravel()
    boundaries = {
        Label(name, number): np.flatnonzero(shared_faces & faces)
        for number, (name, faces) in enumerate({"top": _TOP, "bottom": _BOTTOM, "sides": _SIDES}.items(), 1)
    }
    return WholeMesh(features.cell_type, 1, layout.points, cells, layers, boundaries, np.zeros(len(cells), int))


def _quadrilaterals(layout: Layout) -> Array:
    count = len(layout.depths)
    upper = count * layout.plan.cells[:, None] + np.arange(count - 1)[:, None]
    return (upper[..., None] + np.arange(2)).reshape(-1, 4)


def _simplices(layout: Layout) -> Array:
    """A front is lowered through the prism under each cell in plan, one segment of one column at a time.

    Each move sweeps out a simplex. All prisms take the segments in one order, that of their middles, so that
    neighbours cut the face between them alike. This is the tent pitching of Üngör and Sheffer (2002).
    """
    plan, counts = layout.plan, layout.present.sum(axis=1)
    tops = np.cumsum(counts) - counts
    moves = (counts - 1)[plan.cells].ravel()
    prism, corner = np.divmod(np.repeat(np.arange(plan.cells.size), moves), plan.cells.shape[1])
    column = plan.cells[prism, corner]
    upper = tops[column] + np.arange(moves.sum()) - np.repeat(np.cumsum(moves) - moves, moves)

    ranks = np.argsort(np.argsort(plan.points @ _DIRECTION[: plan.points.shape[1]], kind="stable"))[column]
    middles = layout.vertex_depths[upper] + layout.vertex_depths[upper + 1]
    order = np.lexsort([ranks, middles, prism])
    prism, corner, upper = prism[order], corner[order], upper[order]

    is_moving = corner[:, None] == np.arange(plan.cells.shape[1])
    made = np.cumsum(is_moving, axis=0) - is_moving
    front = tops[plan.cells[prism]] + made - made[np.searchsorted(prism, prism)]
    return np.column_stack([upper, upper + 1, front[~is_moving].reshape(len(upper), -1)])


def _faces(layout: Layout) -> Array:
    """For each vertex, a bit for each face of the site that it lies in."""
    ground, plan, indices = layout.features.ground, layout.points[:, :-1], layout.vertices[1]
    has_axis = layout.features.config.mesh.axisymmetric and ground.origin[0] == 0
    sides = (plan == ground.origin) & (not has_axis), plan == ground.origin + ground.size
    flags = np.column_stack([indices == 0, indices == len(layout.depths) - 1, *sides])
    return np.packbits(flags, axis=1, bitorder="little")[:, 0]

"""Makes the edges in plan follow the outlines of conditions.

Where an outline crosses an edge, a vertex near the crossing moves onto it, or else the edge is split there. That is the
isosurface stuffing of Labelle and Shewchuk (2007), on triangles.
"""

from dataclasses import replace

import numpy as np

from ....arrays import Array
from .layout import Layout
from .outlines import Outline

# Shares of an edge.
_NEAR = 0.3  # to a crossing: the vertex moves there
_SHARES_TRIED = np.linspace(0.02, 0.98, 7)  # an outline that passes nearer to a vertex counts as on it
_ASIDE = 0.002  # an edge that stays so near to the outline runs along it
_LEAST_SIZE_KEPT = 0.25  # of a cell, as its vertices move
_MOST_PASSES = 6
_SHARPENINGS, _MOST_CORNERS = 2, 200
_WITHIN_A_TRIANGLE = np.vstack([0.08 + 0.76 * np.eye(3), 0.46 - 0.38 * np.eye(3)])  # near its corners and its sides


def following_outlines(layout: Layout) -> Layout:
    for outline in layout.features.outlines:
        if outline.encloses:
            layout = _following(layout, outline)
            for _ in range(_SHARPENINGS * (layout.features.in_3d and not outline.condition.only_read)):
                if (edges := _edges_at_missed_corners(layout, outline)).any():
                    layout = _following(layout.split_in_plan(edges), outline)
    return layout


def _edges_at_missed_corners(layout: Layout, outline: Outline) -> Array:
    """Flags of the edges of triangles that the outline enters without crossing them, if there are only a few."""
    plan = layout.plan
    near = np.flatnonzero(np.isin(plan.sides, _edges_near(layout, outline), kind="table").any(axis=1))
    inside = outline.condition.in_plan(_WITHIN_A_TRIANGLE @ plan.points[plan.cells[near]]) > 0
    entered = near[inside.any(axis=1) & ~inside.all(axis=1)]
    is_wide = plan.lengths[plan.sides[entered]].max(axis=1) > outline.width / 2**_SHARPENINGS
    return np.isin(np.arange(len(plan.edges)), plan.sides[entered[is_wide]]) & (len(entered) <= _MOST_CORNERS)


def _following(layout: Layout, outline: Outline) -> Layout:
    for _ in range(_MOST_PASSES):
        crossed, shares = _first_crossings(layout, outline)
        if not len(crossed):
            break
        layout, moved = _with_near_vertices_moved(layout, crossed, shares)
        is_left = ~moved[layout.plan.edges[crossed]].any(axis=1)
        if is_left.any():
            layout = layout.split_in_plan(np.isin(np.arange(len(layout.plan.edges)), crossed[is_left]), shares[is_left])
            layout.plan.pinned[len(moved) :] = True
    return layout


def _first_crossings(layout: Layout, outline: Outline) -> tuple[Array, Array]:
    """The edges that the outline crosses, and where it first does. One may leap over a wall, or run along its face."""
    plan, near, condition = layout.plan, _edges_near(layout, outline), outline.condition
    starts, ends = plan.points[plan.edges[near].T]
    samples = starts + _SHARES_TRIED[:, None, None] * (ends - starts)
    aside = _ASIDE * (ends - starts)[:, ::-1] * (1, -1) if layout.features.in_3d else 0
    left, right = (condition.in_plan(samples + sign * aside) > 0 for sign in (1, -1))
    inside, outside = left & right, ~left & ~right
    is_crossed = inside.any(axis=0) & outside.any(axis=0)
    first, second = _SHARES_TRIED[np.sort([inside.argmax(axis=0), outside.argmax(axis=0)], axis=0)[:, is_crossed]]
    starts, along = starts[is_crossed], (ends - starts)[is_crossed]
    between = condition.crossings(starts + first[:, None] * along, starts + second[:, None] * along)
    return near[is_crossed], first + between * (second - first)


def _edges_near(layout: Layout, outline: Outline) -> Array:
    """Those that reach into the box around the outline."""
    plan = layout.plan
    lower, upper = outline.points.min(axis=0) - outline.width, outline.points.max(axis=0) + outline.width
    beyond = np.packbits(np.hstack([plan.points < lower, plan.points > upper]), axis=1)[:, 0]
    return np.flatnonzero(beyond[plan.edges[:, 0]] & beyond[plan.edges[:, 1]] == 0)


def _with_near_vertices_moved(layout: Layout, crossed: Array, shares: Array) -> tuple[Layout, Array]:
    """Each to the nearest crossing on its edges. Also returns flags of those that have moved."""
    plan = layout.plan
    starts, ends = plan.points[plan.edges[crossed].T]
    crossings = starts + shares[:, None] * (ends - starts)
    nearer, gaps = plan.edges[crossed, (shares > 0.5).astype(int)], np.round(np.minimum(shares, 1 - shares), 6)
    order = np.lexsort([gaps, nearer])
    nearest = order[np.unique(nearer[order], return_index=True)[1]]

    is_inner = layout.features.ground.distance_to_sides(plan.points[nearer[nearest]]) > 0
    moving = nearest[(gaps[nearest] < _NEAR) & is_inner & ~plan.pinned[nearer[nearest]]]
    while True:
        points = plan.points.copy()
        points[nearer[moving]] = crossings[moving]
        around = replace(plan, cells=plan.cells[np.isin(plan.cells, nearer[moving], kind="table").any(axis=1)])
        crushed = replace(around, points=points).signed_sizes / around.signed_sizes < _LEAST_SIZE_KEPT
        if not crushed.any():
            break
        moving = moving[~np.isin(nearer[moving], around.cells[crushed])]
    moved = np.isin(np.arange(len(points)), nearer[moving])
    return replace(layout, plan=plan.moved(points, plan.pinned | moved)), moved

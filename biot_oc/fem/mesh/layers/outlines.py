"""Finds, in plan, the outlines of conditions and the places where formulas bend, so that cells can follow them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ....arrays import Array
from ....config.formulas.expression import Node, evaluate
from ....config.formulas.sampling import coordinates
from .ground import Ground

Window = tuple[Array, Array]  # its least and its greatest corner
_HALVINGS = {1: 12, 2: 8}  # of a window, for a grid of samples; by the plan's dimension
_ZOOMS = 3
_BISECTIONS = 40
_CELLS_ACROSS, _MOST_CELLS_AROUND = 5, 80
_ON_A_SIDE = 0.01  # of the site's width
_BEND = 0.04  # by which a formula may leave its linear interpolant, as a share of its scale
_MOST_BENT_BLOCKS = 150


@dataclass(frozen=True, eq=False)
class Outline:
    points: Array  # its corners first
    width: float  # of the cells along it


def grid_in(window: Window) -> Array:
    count = 2 ** _HALVINGS[len(window[0])] + 1
    return np.stack(np.meshgrid(*np.linspace(*window, count).T, indexing="ij"), axis=-1)


def over_depth(tree: Node, ground: Ground, plan: Array, **variables: float) -> Array:
    """A formula's values on the surfaces and in the middle of the layers, on a new first axis."""
    if "xyz"[plan.shape[-1]] not in tree.variables:
        return np.broadcast_to(evaluate(tree, {**coordinates(plan), **variables}), plan.shape[:-1])[None]
    levels = ground.levels(plan)
    levels = np.concatenate([levels, (levels[1:] + levels[:-1]) / 2])
    return evaluate(tree, {**coordinates(plan), "xyz"[plan.shape[-1]]: levels, **variables})


def outline_of(condition: Node, ground: Ground) -> Outline | None:
    """None if the condition holds everywhere in plan, or nowhere."""
    margin = _margin(condition)

    def margins(plan: Array) -> Array:
        return np.nan_to_num(over_depth(margin, ground, plan), nan=-np.inf).max(axis=0)

    samples = _samples_around(margins, ground)
    inside = margins(samples) > 0
    edge = np.concatenate([_crossings(margins, samples, inside, axis) for axis in range(inside.ndim)])
    if not len(edge):
        return None
    spacing = np.ptp(samples.reshape(-1, inside.ndim), axis=0) / (len(samples) - 1)
    extent = np.ptp(samples[inside], axis=0).max() + spacing.max()
    if inside.ndim == 1:
        is_a_side = (ground.distance_to_sides(samples[inside]) < _ON_A_SIDE * extent).all()
        return None if is_a_side else Outline(edge, extent / _CELLS_ACROSS**2)

    corners = edge[[(edge / spacing @ signs).argmax() for signs in product((1, -1), repeat=2)]]
    if (ground.distance_to_sides(edge) < _ON_A_SIDE * extent).all():  # it picks a stretch of a side
        return Outline(corners, extent / _CELLS_ACROSS)
    area, perimeter = inside.sum() * spacing.prod(), len(edge) * np.sqrt(spacing.prod())
    breadth = min(4 * area / perimeter, ground.size.min())
    return Outline(np.vstack([corners, edge]), max(breadth / _CELLS_ACROSS, perimeter / _MOST_CELLS_AROUND))


def _margin(condition: Node) -> Node:
    """A formula that is positive where the condition holds, and that rises towards there."""
    if condition.operation in ("<", "=="):
        left, right, _ = condition.args
        if condition.operation == "==":  # on a surface or a side, if anywhere; so it says nothing of the plan
            return Node("number", value=np.inf)
        return right - left + Node("number", value=np.finfo(float).tiny)
    if condition.operation == "not":
        return -_margin(condition.args[0]) + Node("number", value=2 * np.finfo(float).tiny)
    if condition.operation == "number":
        return Node("number", value=np.inf if condition.value else -np.inf)
    parts = tuple(map(_margin, condition.args))
    variables = frozenset().union(*(part.variables for part in parts))
    return Node("max" if condition.operation == "max" else "min", parts, variables=variables)


def _samples_around(margins: Callable[[Array], Array], ground: Ground) -> Array:
    """A grid that just covers where the margin is positive. A small place is found by zooming in on the best sample."""
    samples = grid_in((ground.origin, ground.origin + ground.size))
    for _ in range(_ZOOMS):
        values = margins(samples)
        best = samples[values > 0] if (values > 0).any() else samples[values == values.max()][:1]
        pad = 2 * (samples[(1,) * values.ndim] - samples[(0,) * values.ndim])
        lower, upper = best.min(axis=0) - pad, best.max(axis=0) + pad
        samples = grid_in((np.maximum(lower, ground.origin), np.minimum(upper, ground.origin + ground.size)))
    return samples


def _crossings(margins: Callable[[Array], Array], samples: Array, inside: Array, axis: int) -> Array:
    samples, inside = np.moveaxis(samples, axis, 0), np.moveaxis(inside, axis, 0)
    crossed = inside[1:] != inside[:-1]
    first, second, first_inside = samples[:-1][crossed], samples[1:][crossed], inside[:-1][crossed]
    for _ in range(_BISECTIONS * bool(len(first))):
        middle = (first + second) / 2
        like_first = ((margins(middle) > 0) == first_inside)[:, None]
        first, second = np.where(like_first, middle, first), np.where(like_first, second, middle)
    return first


def bends(samples: Array, values: Array, scale: Array | float) -> Iterator[tuple[Array, float]]:
    """Points, and a width for them, where cells twice as wide would miss a field. `samples` is a grid."""
    dimension, stride = values.ndim, (len(values) - 1) // 4
    extent = np.ptp(samples.reshape(-1, dimension), axis=0).max()
    while stride > 1:
        interpolant = values[(slice(None, None, stride),) * dimension]
        for _ in range(dimension):
            interpolant = _filled_in(interpolant, stride).T
        missed = (np.abs(values - interpolant) > _BEND * scale)[(slice(-1),) * dimension]
        blocks = missed.reshape((len(missed) // stride, stride) * dimension).any(axis=tuple(range(1, 2 * dimension, 2)))
        if blocks.sum() > _MOST_BENT_BLOCKS:
            return
        yield samples[(slice(stride // 2, None, stride),) * dimension][blocks], extent * stride / (len(values) - 1) / 2
        stride //= 2


def _filled_in(coarse: Array, stride: int) -> Array:
    """Linear interpolation along the last axis, to `stride` times as many intervals."""
    shares = np.arange(stride) / stride
    within = coarse[..., :-1, None] + np.diff(coarse)[..., None] * shares
    return np.concatenate([within.reshape(*coarse.shape[:-1], -1), coarse[..., -1:]], axis=-1)

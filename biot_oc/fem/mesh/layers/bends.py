"""Where surfaces, loads and materials bend in plan. A first mesh that misses them could never measure their effect."""

from collections.abc import Iterator

import numpy as np

from ....arrays import Array
from ....config.formulas.expression import Node, evaluate
from ....config.formulas.sampling import coordinates
from .features import Features
from .ground import Ground

Mark = tuple[Array, float]  # some points, and the width of the cells at them
_HALVINGS = {1: 12, 2: 8}  # of a window, for a grid of samples; by the plan's dimension
_BEND = 0.04  # by which a formula may leave its linear interpolant, as a share of its scale
_MOST_BENT_BLOCKS = 150
_TIMES_SAMPLED = 5


def bends(features: Features) -> Iterator[Mark]:
    """Of the surfaces, against the layers' thickness; and of loads and materials, against their peak."""
    ground, times = features.ground, np.linspace(0, features.config.time.grid.end, _TIMES_SAMPLED + 1)[1:]
    for samples in _grids(features):
        levels = ground.levels(samples)
        thicknesses = -np.diff(levels, axis=0)
        yield from _missed(samples, levels[0], thicknesses.sum(axis=0))
        for thickness in thicknesses:
            yield from _missed(samples, thickness, np.maximum(thickness, thickness.mean() / 2))
        for formula in features.fields:
            at_times = (_over_depth(formula.tree, ground, samples, t=time) for time in times)
            peaks = np.nan_to_num(np.max([np.abs(values).max(axis=0) for values in at_times], axis=0), posinf=0)
            yield from _missed(samples, peaks, peaks.max())


def _grids(features: Features) -> Iterator[Array]:
    """Over the site, and over the part of it that the config looks at, where small things are likeliest."""
    ground, points = features.ground, np.vstack([features.well_positions, features.points[:, :-1]])
    windows = [(ground.origin, ground.origin + ground.size)]
    if len(points):
        pad = max(np.ptp(points, axis=0).max() / 2, ground.size.max() / 100)
        lower, upper = points.min(axis=0) - pad, points.max(axis=0) + pad
        windows.append((np.maximum(lower, ground.origin), np.minimum(upper, ground.origin + ground.size)))
    for lower, upper in windows:
        count = 2 ** _HALVINGS[len(lower)] + 1
        yield np.stack(np.meshgrid(*np.linspace(lower, upper, count).T, indexing="ij"), axis=-1)


def _over_depth(tree: Node, ground: Ground, plan: Array, **variables: float) -> Array:
    """A formula's values on the surfaces and in the middle of the layers, on a new first axis."""
    if ground.upward not in tree.variables:
        return np.broadcast_to(evaluate(tree, {**coordinates(plan), **variables}), plan.shape[:-1])[None]
    levels = ground.levels(plan)
    levels = np.concatenate([levels, (levels[1:] + levels[:-1]) / 2])
    return evaluate(tree, {**coordinates(plan), ground.upward: levels, **variables})


def _missed(samples: Array, values: Array, scale: Array | float) -> Iterator[Mark]:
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

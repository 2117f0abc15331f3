"""Chooses the edges and segments to split: those that remove the most error for each vertex that they add."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ...fem.mesh.layers.follow import following_outlines
from ...fem.mesh.layers.layout import Layout
from .comparison import Demand

_LEFT_BY_A_SPLIT = 0.25  # of a part's error
_MOST_SPLITS = 2  # of one part, in one round
_SMOOTHINGS = 2
_ALIKE = 1 - 1e-4  # parts whose merits are this near are split together, so that round-off picks none
_AIM = 0.7  # of the accuracy, so that one round is usually enough
_LEAST_AIM = 0.2  # of a demand's error: the indicators are not trusted to foresee more
# A cell this much wider than high, once anisotropy is scaled away, has an error that is the same across its layer.
_FLAT = 4
_SHORTEST_EDGE, _LOWEST_SEGMENT = 2e-7, 4e-8  # of the site's width; round-off would soon take over


@dataclass(frozen=True)
class Stuck:
    """The part of a demand's error that refinement cannot touch."""

    share: float
    key: tuple[str, ...]  # of the config, that fixes most of it; empty where cells are as small as they get


class Marking:
    """A part is a cell in plan, or a segment near a well's end, or all other segments that are split at one depth.

    Columns that differ leave ripples in the subsidence, so they differ only where a well's end calls for it.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, features, plan = layout, layout.features, layout.plan
        self._cells, heights = len(plan.cells), layout.segment_heights
        is_flat = plan.widths[layout.segment_columns] > _FLAT * layout.stretched_heights
        self._is_shared = is_flat | ~np.isin(layout.segment_layers, features.inner_ends[1]) | (not features.in_3d)
        depths, which = np.unique(layout.splitting_depths, return_inverse=True)
        self._part_of_segment = self._cells + np.where(self._is_shared, which, len(depths) + np.arange(len(which)))

        # The vertices that splitting each part adds, and how many times that grows with each further split.
        new_columns = plan.sides.shape[1] / plan.points.shape[1]
        by_cell = new_columns * layout.present.sum(axis=1)[plan.cells].max(axis=1)
        self._costs = np.concatenate([by_cell, np.full(len(depths), len(plan.points)), np.ones(len(which))])
        self._growths = np.where(np.arange(len(self._costs)) < self._cells, 2 ** plan.points.shape[1], 2)
        self._splits = np.zeros(len(self._costs), int)

        # How often each part may be split, and the keys that forbid it.
        self._allowed = np.full(len(self._costs), _MOST_SPLITS)
        self._allowed[: self._cells] = _halvings(plan.lengths / _shortest_edges(layout))[plan.sides].max(axis=1)
        lowest = _LOWEST_SEGMENT * features.ground.size.max()
        np.minimum.at(self._allowed, self._part_of_segment, _halvings(heights / lowest))
        self._fixed: dict[tuple[str, ...], Array] = {}
        if features.config.mesh.resolution:
            self._fixed["mesh", "resolution"] = np.arange(self._cells)
        for index, (name, layer) in enumerate(features.ground.layers.items()):
            if layer.cells:
                in_layer = self._part_of_segment[layout.segment_layers == index]
                self._fixed["mesh", "layers", name, "cells"] = np.unique(in_layer)
        for parts in self._fixed.values():
            self._allowed[parts] = 0

    def _errors(self, demand: Demand) -> Array:
        """For each part. Terms that cancel nearby, as they do around a probe, cause no error."""
        plan = self._layout.plan
        by_cell = (plan.smoothed(demand.by_edge, _SMOOTHINGS) / np.bincount(plan.sides.ravel()))[plan.sides].sum(axis=1)
        over_depth = np.bincount(self._part_of_segment, demand.by_segment, len(self._costs))[self._cells :]
        return np.concatenate([_shared_out(demand.in_plan, by_cell), _shared_out(demand.in_depth, over_depth)])

    def stuck(self, demand: Demand) -> Stuck:
        errors = self._errors(demand)
        by_key = {key: float(errors[parts].sum()) for key, parts in self._fixed.items()}
        total = float(errors[self._allowed == 0].sum())
        by_key[()] = total - sum(by_key.values())
        return Stuck(total, max(by_key, key=by_key.__getitem__))

    def wanting(self, demand: Demand, accuracy: float) -> bool:
        """What is fixed may use up half of the accuracy; beyond that, more cells elsewhere would gain little."""
        return self._errors(demand)[self._allowed > 0].sum() > self._allowance(demand, accuracy)

    def _allowance(self, demand: Demand, accuracy: float) -> float:
        return max(accuracy - self.stuck(demand).share, accuracy / 2)

    def meet(self, demands: Sequence[Demand], accuracy: float, boldness: float = 1.0) -> None:
        """Marks for each demand in turn what the earlier ones have left to do, or that share of it."""
        self._splits[:] = 0
        for demand in demands:
            errors = np.where(self._allowed > 0, self._errors(demand), 0)
            aim = max(_AIM * self._allowance(demand, accuracy), _LEAST_AIM * errors.sum())
            left = (errors * _LEFT_BY_A_SPLIT**self._splits).sum()
            self._remove(errors, left - errors.sum() + boldness * (errors.sum() - aim))

    def _remove(self, errors: Array, amount: float) -> None:
        if amount <= 0:
            return
        times = np.arange(_MOST_SPLITS)[:, None]
        is_open = (times >= self._splits) & (times < self._allowed)
        gains = np.where(is_open, (1 - _LEFT_BY_A_SPLIT) * _LEFT_BY_A_SPLIT**times * errors, 0)
        merits = gains / (self._costs * self._growths**times)
        order = np.argsort(-merits, axis=None)
        last = order[min(np.searchsorted(np.cumsum(gains.ravel()[order]), amount), np.count_nonzero(gains) - 1)]
        self._splits += ((merits >= _ALIKE * merits.ravel()[last]) & (gains > 0)).sum(axis=0)

    def refined(self) -> Layout:
        layout = self._split_in_depth(self._layout)
        return following_outlines(self._split_in_plan(layout)) if self._splits[: self._cells].any() else layout

    def _split_in_depth(self, layout: Layout) -> Layout:
        splits = self._splits[self._part_of_segment]
        twice = splits > 1
        columns, depths = layout.segment_columns[twice], layout.splitting_depths[twice]
        layout = layout.split_in_depth(_with_neighbours(layout, splits > 0), self._is_shared & (splits > 0))
        middles = layout.in_columns(columns, depths).indices[::2]  # new vertices; both their segments are split again

        def beside(vertices: Array) -> Array:
            return np.isin(layout.segments, [vertices - 1, vertices])

        return layout.split_in_depth(_with_neighbours(layout, beside(middles)), beside(middles[self._is_shared[twice]]))

    def _split_in_plan(self, layout: Layout) -> Layout:
        plan, splits = layout.plan, self._splits[: self._cells]
        once, twice = (np.isin(np.arange(len(plan.edges)), plan.sides[splits > least]) for least in (0, 1))
        marked = plan.with_longer_edges(once)
        layout = layout.split_in_plan(marked)
        inner = np.zeros(len(layout.plan.points), bool)  # the vertices of the cells that are split again
        inner[plan.cells[splits > 1]], inner[len(plan.points) :] = True, twice[marked]
        edges = layout.plan.edges
        again = inner[edges].all(axis=1) & (edges[:, 1] >= len(plan.points))
        return layout.split_in_plan(layout.plan.with_longer_edges(again))


def _shared_out(error: float, terms: Array) -> Array:
    return error * np.abs(terms) / max(np.abs(terms).sum(), np.finfo(float).tiny)


def _halvings(ratios: Array) -> Array:
    return np.clip(np.floor(np.log2(ratios)), 0, _MOST_SPLITS).astype(int)


def _shortest_edges(layout: Layout) -> Array:
    """In 3D a bore's wall is a ring of a few points, which cells finer than its radius would tell apart."""
    features, plan = layout.features, layout.plan
    shortest = np.full(len(plan.edges), _SHORTEST_EDGE * features.ground.size.max())
    radii = np.array([source.radius * source.is_bore for source in features.sources])
    if features.in_3d and radii.any():
        distances, nearest = KDTree(features.well_positions).query(plan.points[plan.edges].mean(axis=1))
        shortest = np.maximum(shortest, np.where(distances < 2 * radii[nearest], radii[nearest] / 2, 0))
    return shortest


def _with_neighbours(layout: Layout, segments: Array) -> Array:
    """A vertex that no neighbouring column has could hardly move on its own."""
    _, which = np.unique(layout.splitting_depths, return_inverse=True)
    marks = np.zeros((len(layout.plan.points), which.max() + 1), bool)
    marks[layout.segment_columns[segments], which[segments]] = True
    return layout.plan.with_neighbours(marks)[layout.segment_columns, which]

"""A layered mesh before it has cells: a mesh in plan, and under each of its vertices a column of vertices.

Columns need not have the same depths, so a well's fine levels can stay near it. A column's segments are split by one
rule everywhere, so that where two neighbours differ, the depths of one are among the other's.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ....arrays import Array
from .features import Features
from .plan import PlanMesh

_NEAR_THE_MIDDLE = 0.2  # of a segment


@dataclass(frozen=True, eq=False)
class Layout:
    """Vertices are numbered column by column, from the top down. A segment joins a vertex to the next one below."""

    features: Features
    plan: PlanMesh
    depths: Array  # rising; see `Slabs`
    present: Array  # flags with the shape (column, depth)

    @cached_property
    def vertices(self) -> tuple[Array, Array]:
        """The column of each, and the index of its depth."""
        columns, indices = np.nonzero(self.present)
        return columns, indices

    @property
    def vertex_count(self) -> int:
        return len(self.vertices[0])

    @cached_property
    def vertex_depths(self) -> Array:
        return self.depths[self.vertices[1]]

    @cached_property
    def segments(self) -> Array:
        """The upper vertex of each."""
        return np.flatnonzero(self.vertices[1] < len(self.depths) - 1)

    @cached_property
    def points(self) -> Array:
        columns, slabs = self.vertices[0], self.features.slabs
        surfaces = slabs.levels(self.plan.points)
        slab = np.minimum(self.vertex_depths.astype(int), len(slabs) - 1)
        share = self.vertex_depths - slab
        levels = (1 - share) * surfaces[slab, columns] + share * surfaces[slab + 1, columns]
        return np.column_stack([self.plan.points[columns], levels])

    @property
    def segment_columns(self) -> Array:
        return self.vertices[0][self.segments]

    @property
    def segment_layers(self) -> Array:
        return self.features.slabs.layers[self.vertex_depths[self.segments].astype(int)]

    @property
    def segment_heights(self) -> Array:
        return self.points[self.segments, -1] - self.points[self.segments + 1, -1]

    @property
    def stretched_heights(self) -> Array:
        """As they would be in ground that conducts alike in all directions."""
        return self.features.ground.stretches[self.segment_layers] * self.segment_heights

    @cached_property
    def splitting_depths(self) -> Array:
        """For each segment: its middle, or a marked depth near that."""
        upper, lower = self.vertex_depths[self.segments], self.vertex_depths[self.segments + 1]
        middles, marked = (upper + lower) / 2, np.concatenate([[-np.inf], self.features.marked_depths, [np.inf]])
        after = np.searchsorted(marked, middles)
        nearest = np.where(middles - marked[after - 1] <= marked[after] - middles, marked[after - 1], marked[after])
        return np.where(np.abs(nearest - middles) < _NEAR_THE_MIDDLE * (lower - upper), nearest, middles)

    def in_columns(self, columns: Array, depths: Array) -> sparse.csr_array:
        """Interpolates from the vertices to a depth in each of these columns."""
        span = self.depths[-1] + 1
        keys, wanted = span * self.vertices[0] + self.vertex_depths, span * columns + depths
        upper = np.searchsorted(keys, wanted, side="right") - 1 - (depths == self.depths[-1])
        share = (depths - self.vertex_depths[upper]) / (self.vertex_depths[upper + 1] - self.vertex_depths[upper])
        entries = np.column_stack([1 - share, share]).ravel(), np.column_stack([upper, upper + 1]).ravel()
        return sparse.csr_array((*entries, 2 * np.arange(len(upper) + 1)), (len(upper), self.vertex_count))

    def interpolation_to(self, other: "Layout") -> sparse.csr_array:
        """From this layout's vertices to those of another of the same site."""
        corners, weights = (each[other.vertices[0]].T for each in self.plan.around(other.plan.points))
        parts = zip(corners, weights, strict=True)
        return sum(
            sparse.diags_array(weight) @ self.in_columns(corner, other.vertex_depths) for corner, weight in parts
        )

    def split_in_plan(self, edges: Array, shares: Array | float = 0.5) -> "Layout":
        """A new column on each flagged edge, with the depths of both its ends."""
        columns = self.present[self.plan.edges[edges]].any(axis=1)
        return replace(self, plan=self.plan.split(edges, shares), present=np.vstack([self.present, columns]))

    def split_in_depth(self, segments: Array, everywhere: Array | bool = False) -> "Layout":
        """A new vertex on each flagged segment. Those flagged `everywhere`, and all in a section, reach all columns."""
        depths = np.union1d(self.depths, self.splitting_depths[segments])
        present = np.zeros((len(self.present), len(depths)), bool)
        present[:, np.searchsorted(depths, self.depths)] = self.present
        present[self.segment_columns[segments], np.searchsorted(depths, self.splitting_depths[segments])] = True
        layout = replace(self, depths=depths, present=present)
        shared = segments & (everywhere | (not self.features.in_3d))
        return layout._reaching(np.unique(self.splitting_depths[shared])) if shared.any() else layout

    def _reaching(self, wanted: Array) -> "Layout":
        """Splits every segment that has one of these depths inside it, until none has."""
        upper, lower = self.vertex_depths[self.segments], self.vertex_depths[self.segments + 1]
        lacking = np.searchsorted(wanted, upper, side="right") < np.searchsorted(wanted, lower)
        return self.split_in_depth(lacking)._reaching(wanted) if lacking.any() else self

    def finer_in_plan(self) -> "Layout":
        return self.split_in_plan(np.ones(len(self.plan.edges), bool))

    def finer_in_depth(self) -> "Layout":
        return self.split_in_depth(np.ones(len(self.segments), bool))

    def finer(self, times: int = 1) -> "Layout":
        return self.finer_in_plan().finer_in_depth().finer(times - 1) if times else self

    @property
    def cell_count(self) -> int:
        simplices = int((self.present.sum(axis=1) - 1)[self.plan.cells].sum())
        return simplices // 2 if self.features.cell_type == "quadrilateral" else simplices

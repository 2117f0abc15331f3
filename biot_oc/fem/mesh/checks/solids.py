"""Cells as solid shapes: what bounds them, and which points they hold."""

import numpy as np

from ....arrays import Array
from ..reference import cofactors, corner_points, determinants, facet_corners, facet_depths, jacobians, lagrange

_NEWTON_STEPS = 12
_SETTLED = 1e-7  # a Newton step in reference coordinates; the error after it is about its square
_ON_THE_RIM = 1e-12
_FAR_OUTSIDE = 3  # times the last step


class Solids:
    def __init__(self, cell_type: str, degree: int, nodes: Array) -> None:
        """For nodes (cell, node, axis)."""
        self.cell_type, self.nodes = cell_type, nodes
        self._element = lagrange(cell_type, degree)
        self._slopes, self._offsets = facet_depths(cell_type)

    def hulls(self) -> Array:
        """Bézier control points, whose convex hull holds the cell however it is curved."""
        if self._element.degree == 1:
            return self.nodes
        linear = lagrange(self.cell_type, 1)
        weights = linear.tabulate(0, self._element.points)[0, :, :, 0]
        # The Bernstein function of a node sums the products of the corners' functions, over the pairs around it.
        midpoints = (linear.points[:, None] + linear.points) / 2
        around = np.isclose(midpoints, self._element.points[:, None, None]).all(axis=-1)
        bernstein = np.einsum("pi,pj,nij->pn", weights, weights, around)
        return self.nodes[:, :1] + np.linalg.inv(bernstein) @ (self.nodes - self.nodes[:, :1])

    def walls(self) -> tuple[Array, Array]:
        """A plane for each facet, such that normal · (x − the cell's first node) ≥ level throughout the cell."""
        centres = corner_points(self.cell_type)[facet_corners(self.cell_type)].mean(axis=1)
        matrices = jacobians(self._element, self.nodes, centres)
        normals = np.einsum("fi,cfid->cfd", self._slopes, cofactors(matrices))
        normals *= np.sign(determinants(matrices))[..., None]
        levels = (normals @ (self.hulls() - self.nodes[:, :1]).transpose(0, 2, 1)).min(axis=2)
        return normals, levels

    def map(self, cells: Array, reference: Array) -> tuple[Array, Array]:
        """For one reference point in each cell: its offset from the cell's first node, and the Jacobian there."""
        table = self._element.tabulate(1, np.ascontiguousarray(reference))[..., 0].transpose(1, 0, 2)
        nodes = self.nodes[cells]
        mapped = table @ (nodes - nodes[:, :1])
        return mapped[:, 0], mapped[:, 1:]

    def at(self, cells: Array, reference: Array) -> Array:
        return self.nodes[cells, 0] + self.map(cells, reference)[0]

    def hold(self, cells: Array, points: Array) -> Array:
        """Whether each cell holds its point. True only where Newton's method finds the point in the cell."""
        targets = points - self.nodes[cells, 0]
        centre = corner_points(self.cell_type).mean(axis=0)
        reference = np.tile(centre, (len(cells), 1))
        inside, active = np.zeros(len(cells), bool), np.arange(len(cells))
        for _ in range(_NEWTON_STEPS):
            if not len(active):
                break
            offsets, matrices = self.map(cells[active], reference[active])
            with np.errstate(divide="ignore", invalid="ignore"):
                steps = np.einsum("pid,pd->pi", cofactors(matrices), targets[active] - offsets)
                steps /= determinants(matrices)[:, None]
                reference[active] += steps
                depth = (reference[active] @ self._slopes.T + self._offsets).min(axis=1)
            size = np.abs(steps).max(axis=1)
            inside[active] = (size <= _SETTLED) & (depth >= -_ON_THE_RIM)
            # A warped flat cell throws the first step far out, so distance counts only beside the step's size.
            active = active[(size > _SETTLED) & (depth > -_FAR_OUTSIDE * size) & np.isfinite(size)]
        return inside

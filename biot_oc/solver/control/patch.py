"""The control law over a few steps, with quadrature only where it is needed.

With a linear field and constant bounds, the control is linear too on every cell that no kink of the law cuts.
It is then integrated as its nodal interpolant, and only the cut cells are corrected at quadrature points.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...parallel import largest
from .pointwise import Cost

if TYPE_CHECKING:
    from ...fem.model.control_layout import ControlLayout

_POINTS_AT_ONCE = 2**17


class Mass:
    """The layout's mass matrix, and how each cell's share of it is summed into its entries."""

    def __init__(self, layout: "ControlLayout") -> None:
        self.layout, nodes, size = layout, layout.cell_nodes, layout.halo.size
        self.products = np.einsum("qi,qj->qij", layout.basis, layout.basis).reshape(len(layout.basis), -1)
        pairs = (nodes[:, :, None] * size + nodes[:, None, :]).reshape(len(nodes), self.products.shape[1])
        keys, entries = np.unique(pairs, return_inverse=True)
        self.entries, self.columns = entries.reshape(pairs.shape), keys % max(size, 1)
        self.row_starts = np.searchsorted(keys, np.arange(size + 1) * size)
        self.cell_sizes = layout.weights.sum(axis=1)
        self._points = max(int(largest(layout.comm, np.array([layout.weights.size]))), 1)

    @cached_property
    def from_cells(self) -> sparse.csr_array:
        """Maps a density on each cell to the matrix's entries."""
        starts = np.arange(len(self.entries) + 1) * self.entries.shape[1]
        shares = (self.layout.weights @ self.products).ravel()
        return sparse.csc_array((shares, self.entries.ravel(), starts), (len(self.columns), len(self.entries))).tocsr()

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return self.block_diagonal((self.from_cells @ np.ones(len(self.entries)))[None])

    @cached_property
    def node_sizes(self) -> Array:
        return self.matrix.sum(axis=0)

    def times(self, field: Array) -> Array:
        """The loads of the control that interpolates a field."""
        return self.layout.halo.reduce((self.matrix @ self.layout.halo.extend(field).T).T)

    def block_diagonal(self, entries: Array) -> sparse.csr_array:
        """With one block for each row of entries."""
        size, offsets = self.layout.halo.size, np.arange(len(entries))[:, None]
        index = np.int32 if entries.size < 2**31 else np.int64
        columns = np.add(self.columns, size * offsets, dtype=index).ravel()
        starts = np.append(self.row_starts[:-1] + len(self.columns) * offsets, entries.size).astype(index)
        return sparse.csr_array((entries.ravel(), columns, starts), (size * len(entries),) * 2)

    def batches(self, everywhere: bool) -> list[range]:
        """Runs of steps, short enough that nothing of the size steps × quadrature points exists."""
        count = max(_POINTS_AT_ONCE * (1 if everywhere else 8) // self._points, 1)
        return [range(start, min(start + count, self.layout.steps)) for start in range(0, self.layout.steps, count)]


class Patch:
    """The law for v on the given steps, with the shape (step, node and ghost). Sums are this rank's share."""

    def __init__(self, mass: Mass, cost: Cost, steps: range, v: Array, everywhere: bool) -> None:
        layout, self._mass, self._cost, self._count = mass.layout, mass, cost, len(steps)
        self._everywhere = everywhere
        self.lower, self.upper = layout.bounds(steps)
        if everywhere:
            self.v = np.take(v, layout.cell_nodes, axis=1) @ layout.basis.T
            if layout.price:
                self._prices = np.array([layout.price(step) for step in steps])
                self.v -= self._prices
            self.weights = layout.weights
            self._step, self._cell = np.arange(self._count)[:, None], slice(None)
        else:
            self._find_cut_cells(v)
        self.m = cost.control(self.v, self.lower, self.upper)

    def _find_cut_cells(self, v: Array) -> None:
        layout, cost, lower, upper = self._mass.layout, self._cost, self.lower[:, 0], self.upper[:, 0]
        self._nodal = cost.control(v, lower, upper)
        self._nodal_slope = cost.has_slope(v, self._nodal, lower, upper)
        regimes = np.take(cost.regime(v, self._nodal, lower, upper), layout.cell_nodes.T, axis=1)
        self._step, self._cell = np.nonzero((regimes[:, 1:] != regimes[:, :1]).any(axis=1))
        self.v = v.take(self._nodes) @ layout.basis.T
        self.weights = layout.weights.take(self._cell, axis=0)
        self.lower, self.upper = lower[self._step], upper[self._step]

    @cached_property
    def _nodes(self) -> Array:
        layout = self._mass.layout
        return layout.cell_nodes[self._cell] + layout.halo.size * self._step[..., None]

    @cached_property
    def _interpolant(self) -> Array:
        return self._nodal.take(self._nodes) @ self._mass.layout.basis.T

    @cached_property
    def _nodal_load(self) -> Array:
        return (self._mass.matrix @ self._nodal.T).T

    def load(self) -> Array:
        """∫ m qᵢ, with the shape of v."""
        layout = self._mass.layout
        local = ((self.m if self._everywhere else self.m - self._interpolant) * self.weights) @ layout.basis
        load = _sum_into(self._nodes, local, self._count, layout.halo.size)
        return load if self._everywhere else load + self._nodal_load

    def _by_step(self, values: Array) -> Array:
        """The sums over each step of values at the points."""
        by_cell = values.sum(axis=-1)
        return by_cell.sum(axis=-1) if self._everywhere else np.bincount(self._step, by_cell, self._count)

    def square(self) -> Array:
        """∫ m² on each step."""
        if self._everywhere:
            return np.einsum("kcq,kcq->k", self.m * self.weights, self.m)
        correction = self._by_step((self.m**2 - self._interpolant**2) * self.weights)
        return np.vecdot(self._nodal, self._nodal_load) + correction

    def magnitude(self) -> Array:
        """∫ |m| on each step. Under an L¹ cost m keeps its sign on uncut cells; else use all points."""
        at_points = self._by_step(np.abs(self.m) * self.weights)
        if self._everywhere:
            return at_points
        nodal = np.abs(self._nodal)
        on_cut_cells = self._by_step(nodal.take(self._nodes) * (self.weights @ self._mass.layout.basis))
        return at_points - on_cut_cells + nodal @ self._mass.node_sizes

    def paid(self) -> Array:
        """∫ price · m on each step, for the layout's own price."""
        return self._by_step(self._prices * self.m * self.weights)

    def slope_entries(self) -> Array:
        """For each step, the entries of the mass matrix of the points where the law has slope."""
        mass = self._mass
        local = (self._cost.has_slope(self.v, self.m, self.lower, self.upper) * self.weights) @ mass.products
        positions = mass.entries[self._cell] + len(mass.columns) * self._step[..., None]
        entries = _sum_into(positions, local, self._count, len(mass.columns))
        return entries if self._everywhere else entries + (mass.from_cells @ self._whole_cells().T).T

    def slope_measure(self) -> Array:
        """For each step, the size of the set where the law has slope."""
        sloped = self._by_step(self._cost.has_slope(self.v, self.m, self.lower, self.upper) * self.weights)
        return sloped if self._everywhere else sloped + self._whole_cells() @ self._mass.cell_sizes

    def _whole_cells(self) -> Array:
        whole = self._nodal_slope.take(self._mass.layout.cell_nodes[:, 0], axis=1)
        whole[self._step, self._cell] = False
        return whole.astype(float)


def _sum_into(positions: Array, values: Array, rows: int, columns: int) -> Array:
    sums = np.bincount(positions.ravel(), values.ravel(), rows * columns)
    return sums.astype(float, copy=False).reshape(rows, columns)

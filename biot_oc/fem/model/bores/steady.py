"""Steady flow to one well, twice: as the mesh has it, and as it truly is. Their difference is the bore's resistance.

Both get the same sink κ p / reach², which keeps the flow local, so that neither needs to know the boundaries.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import eigh_tridiagonal
from scipy.sparse.linalg import splu
from scipy.special import i0e, k0e, k1e

from ....arrays import Array
from ....parallel import from_all
from ...integration.points import CellRule
from ...integration.spaces import Space
from ...mesh.layers.spacing import graded_line
from ..materials import Materials
from .shaft import Shaft

_SLOPE = 0.15  # of the width of the true problem's cells, against their distance from an end of the screen
_AT_AN_END = 0.1  # their width there, in radii, with anisotropy scaled away
_LEAST_CELLS = 40


def mesh_response(cells: Array, rows: sparse.csr_array, reach: float, fluid: Space, materials: Materials) -> Array:
    """The pressure at each of the rows' points for a unit source at each, on a patch of cells around them."""
    domain = fluid.domain
    rule = CellRule(domain, cells, 2 * fluid.element.degree + 1)
    kappa, gradients, values = materials.at(rule).kappa, rule.gradients(fluid.element), rule.tabulate(fluid.element)[0]
    sink = np.linalg.det(kappa[..., :-1, :-1]) ** (1 / (domain.dimension - 1)) / reach**2
    conduction = np.swapaxes(gradients, -1, -2) @ (kappa * rule.weights[..., None, None]) @ gradients
    blocks = conduction.sum(axis=1) + np.einsum("eq,qi,qj->eij", sink * rule.weights, values, values)

    parts = from_all(domain.comm, (blocks, fluid.global_numbers[fluid.cell_nodes[rule.cells]]))
    blocks, numbers = map(np.concatenate, zip(*parts, strict=True))
    patch, nodes = np.unique(numbers, return_inverse=True)
    nodes = nodes.reshape(numbers.shape)
    entries = np.repeat(nodes, fluid.element.dim, axis=1).ravel(), np.tile(nodes, fluid.element.dim).ravel()
    matrix = sparse.csc_array((blocks.ravel(), entries))
    scale = sparse.diags_array(matrix.diagonal() ** -0.5)
    sources = (rows[:, patch] @ scale).toarray()
    factor = splu(sparse.csc_array(scale @ matrix @ scale), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    return sources @ factor.solve(sources.T)


def true_resistance(shaft: Shaft, radius: float, reach: float, filled: bool) -> float:
    """The drawdown in the bore for a unit rate: by modes over the depth, each of which dies away as K₀.

    A `filled` bore has ground inside its wall, as it has on a mesh that is fine enough to show that.
    """
    changes = np.diff(np.concatenate([[False], shaft.screened, [False]]))
    ends, height = shaft.levels[changes], np.ptp(shaft.levels)
    at_ends = _AT_AN_END * radius * np.sqrt(shaft.vertical / shaft.horizontal)[shaft.screened].clip(0.03, 1).min()

    def width(levels: Array) -> Array:
        return np.minimum(at_ends + _SLOPE * np.abs(levels[:, None] - ends).min(axis=1), height / _LEAST_CELLS)

    levels = graded_line(shaft.levels, width)
    lengths, piece = np.diff(levels), np.searchsorted(shaft.levels, (levels[1:] + levels[:-1]) / 2) - 1
    masses, links = _at_nodes(shaft.horizontal[piece] * lengths / 2), shaft.vertical[piece] / lengths
    squares, modes = eigh_tridiagonal(_at_nodes(links) / masses, -links / np.sqrt(masses[1:] * masses[:-1]))
    decay = np.sqrt(np.maximum(squares, 0) + 1 / reach**2) * radius * shaft.stretch
    at_wall = k0e(decay) * (i0e(decay) if filled else 1 / (decay * k1e(decay))) / (2 * np.pi)

    is_open = (_at_nodes(shaft.screened[piece]) > 0) & ~np.isin(levels, shaft.levels[shaft.touching_ends(radius)])
    roots = np.sqrt(masses[is_open])
    return float(1 / (roots @ np.linalg.solve((modes[is_open] * at_wall) @ modes[is_open].T, roots)))


def _at_nodes(by_cell: Array) -> Array:
    return np.append(by_cell, 0.0) + np.append(0.0, by_cell)

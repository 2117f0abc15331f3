"""The reference cells, and the maps from them to a mesh's cells."""

from typing import Any

import basix
import numpy as np

from ...arrays import Array

SIMPLICES = ("triangle", "tetrahedron")


def lagrange(cell_type: str, degree: int) -> Any:
    return basix.create_element(
        basix.ElementFamily.P, basix.CellType[cell_type], degree, basix.LagrangeVariant.equispaced
    )


def corner_points(cell_type: str) -> Array:
    return np.array(basix.geometry(basix.CellType[cell_type]))


def facet_corners(cell_type: str) -> Array:
    return np.array(basix.topology(basix.CellType[cell_type])[-2])


def edge_corners(cell_type: str) -> Array:
    return np.array(basix.topology(basix.CellType[cell_type])[1])


def facet_depths(cell_type: str) -> tuple[Array, Array]:
    """Slopes and offsets, a row for each facet, of the linear function that is 0 on it and 1 furthest from it."""
    corners = corner_points(cell_type)
    inward = -np.array(basix.cell.facet_outward_normals(basix.CellType[cell_type]))
    slopes = np.rint(inward / np.abs(inward).max(axis=1, keepdims=True))
    on_facet = corners[facet_corners(cell_type)[:, 0]]
    return slopes, -(slopes * on_facet).sum(axis=1)


def jacobians(element: Any, nodes: Array, reference: Array) -> Array:
    """For nodes (cell, node, axis): ∂x/∂ξ at the reference points, as (cell, point, axis of ξ, axis of x)."""
    gradients = element.tabulate(1, reference)[1:, :, :, 0].transpose(1, 0, 2)
    dimension = nodes.shape[-1]
    # Differences keep the digits that map coordinates would lose.
    rows = gradients.reshape(-1, element.dim) @ (nodes - nodes[:, :1])
    return rows.reshape(len(nodes), len(reference), dimension, dimension)


def cofactors(matrices: Array) -> Array:
    """Of 2 × 2 or 3 × 3 matrices. Row i of a Jacobian's is ∇ξ_i times its determinant."""
    if matrices.shape[-1] == 2:
        return matrices[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    return np.cross(matrices[..., [1, 2, 0], :], matrices[..., [2, 0, 1], :])


def determinants(matrices: Array) -> Array:
    """Of 2 × 2 or 3 × 3 matrices, several times faster than by LAPACK."""
    if matrices.shape[-1] == 2:
        return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
    return np.einsum("...i,...i", matrices[..., 0, :], np.cross(matrices[..., 1, :], matrices[..., 2, :]))


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def centre_jacobians(cell_type: str, degree: int, nodes: Array) -> Array:
    centre = corner_points(cell_type).mean(axis=0, keepdims=True)
    return jacobians(lagrange(cell_type, degree), nodes, centre)[:, 0]


def heights(cell_type: str, degree: int, nodes: Array) -> Array:
    """How far each cell reaches from each of its facets, judged at its centre."""
    matrices = centre_jacobians(cell_type, degree, nodes)
    slopes, _ = facet_depths(cell_type)
    areas = lengths(slopes @ cofactors(matrices))
    return np.abs(determinants(matrices))[:, None] / np.maximum(areas, np.finfo(float).tiny)


def edge_lengths(cell_type: str, nodes: Array) -> Array:
    start, end = edge_corners(cell_type).T
    return lengths(nodes[:, end] - nodes[:, start])


def thicknesses(cell_type: str, degree: int, nodes: Array) -> Array:
    """Each cell's least height, or its shortest edge if that is less."""
    return np.minimum(heights(cell_type, degree, nodes).min(axis=1), edge_lengths(cell_type, nodes).min(axis=1))

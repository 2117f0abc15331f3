"""Uniform refinement of a mesh file's cells.

DOLFINx's own refinement straightens curved cells, carries groups over for simplices only, and in 3D
depends on the number of ranks.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from ...arrays import Array
from .cells import WholeMesh, with_nodes_at
from .reference import facet_corners, lagrange

# A child's corner "ij" lies midway between the parent's corners i and j. Bey's order keeps tetrahedra in shape.
_SIMPLEX_CHILDREN = {
    "triangle": ("00 01 02", "01 11 12", "02 12 22", "12 02 01"),
    "tetrahedron": (
        *("00 01 02 03", "01 11 12 13", "02 12 22 23", "03 13 23 33"),
        *("01 02 03 13", "01 02 12 13", "02 03 13 23", "02 12 13 23"),
    ),
}


def _children(cell_type: str) -> Array:
    """The children's corners, in the parent's reference coordinates."""
    corners = lagrange(cell_type, 1).points
    if cell_type in _SIMPLEX_CHILDREN:
        pairs = [[[int(digit) for digit in pair] for pair in child.split()] for child in _SIMPLEX_CHILDREN[cell_type]]
        return corners[np.array(pairs)].mean(axis=2)
    return np.array([(corners + shift) / 2 for shift in product((0, 1), repeat=corners.shape[1])])


def refine(mesh: WholeMesh) -> WholeMesh:
    linear, geometry = lagrange(mesh.cell_type, 1), lagrange(mesh.cell_type, mesh.degree)
    children, facets = _children(mesh.cell_type), facet_corners(mesh.cell_type)
    count, _, dimension = children.shape
    reference = linear.tabulate(0, geometry.points)[0, :, :, 0] @ children
    finer = with_nodes_at(mesh, reference, geometry.tabulate(0, reference.reshape(-1, dimension))[0, :, :, 0])
    # A child's facet lies in the parent's facet whose corners carry all the weight at its midpoint.
    weights = linear.tabulate(0, children[:, facets].mean(axis=2).reshape(-1, dimension))[0, :, :, 0]
    pieces = np.array([np.flatnonzero(np.isclose(weights[:, facet].sum(axis=1), 1)) for facet in facets])

    def split(members: Array) -> Array:
        cell, facet = np.divmod(members, len(facets))
        return (cell[:, None] * count * len(facets) + pieces[facet]).ravel()

    return replace(
        finer,
        cell_groups={
            label: (cells[:, None] * count + np.arange(count)).ravel() for label, cells in mesh.cell_groups.items()
        },
        facet_groups={label: split(members) for label, members in mesh.facet_groups.items()},
        parts=np.repeat(mesh.parts, count),
    )

"""Checks each cell by itself."""

import basix
import numpy as np

from ....arrays import Array
from ..cells import WholeMesh
from ..element_blocks import MeshFileError
from ..reference import SIMPLICES, corner_points, determinants, edge_lengths, heights, jacobians, lagrange, lengths
from .wording import counted, places

_ROUND_OFF_STEPS = 8  # a length of this many floating-point steps of the coordinates is none
_SHORTEST_EDGE = 1e-12  # of the cell's longest
_FLATTEST = 1e-12  # the Jacobian's determinant, over the product of its rows' lengths
_INNER_SAMPLES = 0.9  # of the way from the centre to the corners
_LATTICE_DIVISIONS = 4
# On its rim a cell's determinant may be 0, as at a straight angle, and so may dip this share of its mean below 0.
_DIP_ON_THE_RIM = 1e-3


def require_sound_cells(mesh: WholeMesh) -> Array:
    """Returns each cell's orientation, 1 or −1, either of which is fine."""
    collapsed = mesh.for_each_cell(lambda nodes: _has_empty_edge(mesh.cell_type, nodes))
    _refuse(mesh, collapsed, "collapsed, with two corners at one place")
    signs = mesh.for_each_cell(lambda nodes: _orientations(mesh.cell_type, mesh.degree, nodes))
    fault = "flat or twisted" if mesh.cell_type in SIMPLICES else "flat or twisted, or not convex"
    remedy = "; for curved cells, use smaller ones there or Gmsh's Mesh.HighOrderOptimize" if mesh.degree > 1 else ""
    _refuse(mesh, signs == 0, fault, remedy)
    return signs


def _refuse(mesh: WholeMesh, faulty: Array, fault: str, remedy: str = "") -> None:
    if faulty.any():
        centres = mesh.points[mesh.corners[faulty]].mean(axis=1)
        verb = "is" if len(centres) == 1 else "are"
        raise MeshFileError(f"{counted(len(centres), 'cell')} {verb} {fault}, {places(centres)}{remedy}")


def _round_off(nodes: Array) -> Array:
    return _ROUND_OFF_STEPS * np.spacing(lengths(nodes[:, 0]))


def _has_empty_edge(cell_type: str, nodes: Array) -> Array:
    edges = edge_lengths(cell_type, nodes)
    return edges.min(axis=1) <= np.maximum(_SHORTEST_EDGE * edges.max(axis=1), _round_off(nodes))


def _orientations(cell_type: str, degree: int, nodes: Array) -> Array:
    """The sign of the Jacobian's determinant, or 0 for a cell in which it vanishes or changes."""
    element, corners = lagrange(cell_type, degree), corner_points(cell_type)
    centre = corners.mean(axis=0, keepdims=True)
    affine = degree == 1 and cell_type in SIMPLICES
    inner = jacobians(element, nodes, centre if affine else centre + _INNER_SAMPLES * (corners - centre))
    volumes = determinants(inner)
    signs = np.sign(volumes[:, :1])
    sound = (signs * volumes > _FLATTEST * lengths(inner).prod(axis=-1)).all(axis=1)
    sound &= heights(cell_type, degree, nodes).min(axis=1) > _round_off(nodes)
    if not affine:
        samples = corners if degree == 1 else _lattice(cell_type)
        least = (signs * determinants(jacobians(element, nodes, samples))).min(axis=1)
        sound &= least >= -_DIP_ON_THE_RIM * np.abs(volumes).mean(axis=1)
    return (signs[:, 0] * sound).astype(np.int8)


def _lattice(cell_type: str) -> Array:
    return basix.create_lattice(basix.CellType[cell_type], _LATTICE_DIVISIONS, basix.LatticeType.equispaced, True)

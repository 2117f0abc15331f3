"""Checks that the two cells of each shared facet lie on opposite sides of it."""

import numpy as np

from ....arrays import Array
from ..cells import WholeMesh
from ..element_blocks import MeshFileError
from ..neighbours import Neighbours, components
from ..reference import corner_points, facet_corners, facet_depths
from .wording import counted, places


def require_no_folds(mesh: WholeMesh, neighbours: Neighbours, signs: Array) -> None:
    """`signs` are the cells' orientations. These alone prove nothing, since files list corners either way round."""
    if len(neighbours.crowded):
        centres = np.unique(mesh.points[np.sort(neighbours.corners_of(neighbours.crowded))].mean(axis=1), axis=0)
        raise MeshFileError(f"cells overlap: more than two share {counted(len(centres), 'facet')}, {places(centres)}")
    folded = _folded(mesh.cell_type, neighbours, signs)
    if folded.any():
        centres = mesh.points[mesh.corners[_turned_over(neighbours, folded)]].mean(axis=1)
        verb = "is" if len(centres) == 1 else "are"
        raise MeshFileError(
            f"{counted(len(centres), 'cell')} {verb} inside out, so that neighbours overlap, {places(centres)}; "
            "look for layers that cross, or a node on the wrong side"
        )


def doubled_cells(cell_type: str, joined: Neighbours, signs: Array) -> Array:
    """The cells that have a facet at the same place as another cell's, and lie on the same side of it."""
    facets = np.concatenate([joined.crowded, joined.pairs[:, _folded(cell_type, joined, signs)].ravel()])
    return np.unique(joined.cell_of(facets))


def _folded(cell_type: str, neighbours: Neighbours, signs: Array) -> Array:
    """For each shared facet, whether both cells lie on one side of it."""
    sides = np.stack([_rises(neighbours.corners[:, circuit]) for circuit in _circuits(cell_type)], axis=1)
    sides ^= signs[:, None] < 0
    first, second = sides.ravel()[neighbours.pairs]
    return first == second


def _circuits(cell_type: str) -> list[Array]:
    """Each facet's corners in order round it, all in one sense as seen from inside the reference cell."""
    points, (inward, _) = corner_points(cell_type), facet_depths(cell_type)
    circuits = []
    for corners, normal in zip(facet_corners(cell_type), inward, strict=True):
        circuit = corners[[0, 1, 3, 2]] if len(corners) == 4 else corners
        tangents = points[circuit[1 : len(normal)]] - points[circuit[0]]
        circuits.append(circuit if np.linalg.det(np.vstack([tangents, normal])) > 0 else circuit[::-1])
    return circuits


def _rises(circuits: Array) -> Array:
    """The sense of each circuit of node numbers, wherever it starts: whether the lowest is followed by the lower of
    its two neighbours. An edge has only its direction."""
    count = circuits.shape[1]
    if count == 2:
        return circuits[:, 0] < circuits[:, 1]
    rows, lowest = np.arange(len(circuits)), circuits.argmin(axis=1)
    return circuits[rows, (lowest + 1) % count] < circuits[rows, lowest - 1]


def _turned_over(neighbours: Neighbours, folded: Array) -> Array:
    """The cells that face the other way from most of their piece."""
    count, parts = len(neighbours.corners), neighbours.parts
    first, second = neighbours.cell_of(neighbours.pairs)
    # Each cell has a front, c, and a back, c + count. A fold links one cell's front to the other's back.
    starts = np.concatenate([first, first + count])
    ends = np.concatenate([second + count * folded, second + count * ~folded])
    front, back = components(2 * count, starts, ends).reshape(2, count)
    facing = front < back
    most_face = np.bincount(parts, facing) >= np.bincount(parts) / 2
    turned = np.flatnonzero(facing != most_face[parts])
    # A piece with one side, like a Möbius strip, has only its folds to show.
    return turned if len(turned) else np.unique(first[folded])

"""Checks how cells meet where they share no facet: overlaps, slits, hanging nodes and hinges."""

import numpy as np

from ....arrays import Array
from ..cells import WholeMesh
from ..element_blocks import MeshFileError
from ..neighbours import Neighbours
from ..precision import Precision
from .folds import doubled_cells
from .probes import CENTRE, Hits, survey_boundary
from .wording import counted, places

_REMESH = "mesh the parts together, in Gmsh with BooleanFragments or Coherence"
_CUT = "which pass neither force nor water"


def check_joints(
    mesh: WholeMesh, given: Neighbours, joined: Neighbours, signs: Array, precision: Precision, merge: bool
) -> list[str]:
    """Refuses what cannot be meant, and returns notes on what can.

    `given` goes by the file's node numbers, and `joined` counts nodes at the same place as one. The search uses the
    second, so it stays short even if every cell has nodes of its own.
    """
    if joined is not given:
        _require_no_overlaps(mesh.points[mesh.corners[doubled_cells(mesh.cell_type, joined, signs)]].mean(axis=1))
    survey = survey_boundary(mesh, joined, precision)
    _require_no_overlaps(survey.overlaps)

    hits = survey.hits
    # Near a corner that both sides share, any notch is as thin as a slit.
    touching = np.unique(hits.facets[hits.touching & ~_in_cell_of_own_corner(hits, joined)])
    if len(touching) and (merge or np.isin(touching, _spanned(hits, given)).any()):
        raise MeshFileError(
            f"it has hanging nodes: cells touch along {_facets(mesh, given, touching)}, but the two sides' facets "
            f"do not match, which merging cannot mend; {_REMESH}"
        )

    slivers = _spanned(hits, joined)
    if merge:
        slivers = np.union1d(slivers, _half_joined(hits, given, joined))
    slit = np.array([], int) if merge else np.intersect1d(given.boundary, joined.pairs.min(axis=0))
    notes = []
    if len(slit):
        notes.append(
            f"parts touch but are not joined: the two sides have their own nodes along {_facets(mesh, given, slit)}, "
            f"{_CUT}. Unless a slit is meant, set `mesh.merge: true`"
        )
    if len(touching):
        notes.append(
            f"parts touch but are not joined, and hanging nodes keep `mesh.merge` from joining them: the sides differ "
            f"along {_facets(mesh, given, touching)}, {_CUT}. Unless a slit is meant, {_REMESH}"
        )
    elif len(slivers):
        notes.append(
            f"parts meet at nodes but are not joined between them, as with hanging nodes on a curve: a sliver is open "
            f"along {_facets(mesh, given, slivers)}, {_CUT}. Unless a gap is meant, {_REMESH}"
        )
    notes += _hinge_notes(mesh, joined.corners if merge else given.corners, joined.parts)
    if merge and joined.parts.max() > 0:
        notes.append(_pieces_note(mesh, joined.parts))
    return notes


def _require_no_overlaps(points: Array) -> None:
    if len(points):
        raise MeshFileError(f"cells overlap: at least {len(points):,} of them, {places(points)}; {_REMESH}")


def _facets(mesh: WholeMesh, neighbours: Neighbours, facets: Array) -> str:
    return f"{counted(len(facets), 'facet')}, {places(mesh.points[neighbours.corners_of(facets)].mean(axis=1))}"


def _shared_corners(hits: Hits, neighbours: Neighbours) -> Array:
    """(hit, corner of its facet): whether the cell that was hit has that node too."""
    return (neighbours.corners_of(hits.facets)[:, :, None] == neighbours.corners[hits.cells][:, None]).any(axis=2)


def _in_cell_of_own_corner(hits: Hits, neighbours: Neighbours) -> Array:
    """Whether each hit is near a corner, and in a cell that has that corner."""
    return (hits.corners != CENTRE) & _shared_corners(hits, neighbours)[np.arange(len(hits.cells)), hits.corners]


def _spanned(hits: Hits, neighbours: Neighbours) -> Array:
    """The facets that face other cells and have all their corners in common with them, yet are no facet of theirs."""
    facets, which = np.unique(hits.facets, return_inverse=True)
    shared = _shared_corners(hits, neighbours)
    corner_is_shared = np.zeros((len(facets), shared.shape[1]), bool)
    np.logical_or.at(corner_is_shared, which, shared)
    return np.intersect1d(facets[corner_is_shared.all(axis=1)], hits.facets[hits.corners == CENTRE])


def _half_joined(hits: Hits, given: Neighbours, joined: Neighbours) -> Array:
    """The facets that face a cell across a narrow gap, and that merging ties to it at a corner."""
    tied = _shared_corners(hits, joined) & ~_shared_corners(hits, given)
    return hits.facets[(hits.corners == CENTRE) & tied.any(axis=1)]


def _hinge_notes(mesh: WholeMesh, corners: Array, parts: Array) -> list[str]:
    if parts.max() == 0:
        return []
    some_part = np.zeros(len(mesh.points), int)
    some_part[corners] = parts[:, None]
    hinges = np.unique(corners[some_part[corners] != parts[:, None]])
    if not len(hinges):
        return []
    return [
        f"pieces hang together only at corners or edges, by {counted(len(hinges), 'node')}, "
        f"{places(mesh.points[hinges])}. What passes through such a joint depends on the size of the cells"
    ]


def _pieces_note(mesh: WholeMesh, parts: Array) -> str:
    sizes = np.bincount(parts)
    centre = mesh.points[mesh.corners[parts == sizes.argmin()][:1]].mean(axis=1)
    return (
        f"after merging, the mesh is still in {len(sizes):,} pieces that share no facet; "
        f"the smallest has {counted(int(sizes.min()), 'cell')}, one of them {places(centre)}"
    )

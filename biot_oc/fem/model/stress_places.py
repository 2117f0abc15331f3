"""Where a stress is taken in a set of cells. Each function gives the places, and this rank's share of their rows."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...parallel import add_up, anywhere, from_all
from ..integration.points import Points
from ..integration.spaces import Spaces
from ..mesh.domain import Domain
from ..mesh.reference import corner_points
from .materials import Materials
from .observe import Observer, Pick

Places = tuple[Array, sparse.csr_array]
_INSIDE = 1e-6  # of the way from a corner to the midpoint, so that a formula's material is the cell's own


def at_midpoints(spaces: Spaces, materials: Materials, cells: Array, pick: Pick) -> Places:
    domain = spaces.domain
    midpoints = Points(domain, cells, domain.geometry.points.mean(axis=0)[None, None])
    positions, places = numbered(domain, midpoints.coordinates[:, 0])
    return positions, _means(Observer(spaces, materials, midpoints), pick, places, np.ones(len(positions)))


def at_faces(spaces: Spaces, materials: Materials, cells: Array, pick: Pick) -> Iterator[Places]:
    """Of a layered mesh: the vertices at which the cells of each material end, upwards or downwards.

    Clay drains there first, so that is where its effective stress is most extreme.
    """
    domain, fluid = spaces.domain, spaces.fluid
    corners = corner_points(domain.cell_type)
    corners += _INSIDE * (corners.mean(axis=0) - corners)
    upright = np.arange(4 if domain.cell_type == "quadrilateral" else 2)  # upper and lower corners take turns

    def count(nodes: Array) -> Array:
        return fluid.halo.reduce(np.bincount(nodes.ravel(), minlength=fluid.halo.size).astype(float))

    for zone in range(len(materials.zones)):
        own = cells[materials.zone_of_cell[cells] == zone]
        if not anywhere(domain.comm, len(own)):
            continue
        nodes = fluid.cell_nodes[own][:, upright]
        below, above = count(nodes[:, ::2]), count(nodes[:, 1::2])
        on_a_face = np.flatnonzero((below > 0) != (above > 0))
        positions, places = numbered(domain, fluid.coordinates[on_a_face])
        place_of_node = np.full(fluid.size, -1.0)
        place_of_node[on_a_face] = places
        places = fluid.halo.extend(place_of_node).astype(int)[nodes]
        cell, corner = np.nonzero(places >= 0)
        observer = Observer(spaces, materials, Points(domain, own[cell], corners[:, None], corner))
        counts = add_up(domain.comm, np.bincount(places[cell, corner], minlength=len(positions)))
        yield positions, _means(observer, pick, places[cell, corner], counts)


def _means(observer: Observer, pick: Pick, places: Array, counts: Array) -> sparse.csr_array:
    """For each place, the mean over the observer's points that belong to it."""
    (rows,) = observer.rows([pick])
    return sparse.csr_array((1 / counts[places], (places, np.arange(len(places)))), (len(counts), len(places))) @ rows


def numbered(domain: Domain, own: Array) -> tuple[Array, Array]:
    """All ranks' points, in an order that does not depend on the partition, and this rank's places among them."""
    counts = from_all(domain.comm, len(own))
    mine = sum(counts[: domain.comm.rank]) + np.arange(len(own))
    positions = np.zeros((sum(counts), domain.dimension))
    positions[mine] = own
    positions = add_up(domain.comm, positions)
    order = np.lexsort(np.round((positions - domain.lower) / domain.slack).T[::-1])
    return positions[order], np.argsort(order)[mine]

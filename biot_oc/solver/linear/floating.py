"""Finds the zones whose pressure floats: they conduct far better than anything holds their level.

Such a zone is a lens of gravel in clay, or a sealed domain on a long step. What holds its level is lost in the
round-off of its conduction, unless the level is an unknown of its own. So each zone gets an anchor, its best
connected node, and the pressures at its other nodes are measured from the anchor's. Zones can lie inside zones.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...fem.model.system import System
from ...parallel import anywhere, from_all
from ...transfer import gather_rows, scatter_rows

NO_ANCHOR = -1
# A zone floats if the sum of its conduction is so many times what holds its level.
_FLOATING_CONTRAST = 1e6
# Zones are sought among the links above each of a series of strengths, which lie this factor apart.
_STRENGTH_RATIO = 100.0
# A wider zone takes over an anchor only if it is held this many times more loosely.
_WORTH_WIDENING = 10.0
# The solid stores nothing if walls keep its volume, so only this share of its storage is counted on.
_SURE_SHARE_OF_STORAGE = 1e-3


@dataclass(frozen=True)
class Zones:
    """For each of this rank's pressure nodes."""

    anchors: Array  # the global number of the node that it is measured from, or NO_ANCHOR
    contrasts: Array  # of the zone whose anchor it is, or 0


@dataclass(frozen=True)
class _Network:
    """The free nodes of all ranks, and the links between them."""

    ends: Array
    strengths: Array
    conduction: Array  # the sum of each node's links
    holds: Array  # what ties each node to a level: storage, leakage and links to fixed nodes


def floating_zones(system: System, step: float) -> Zones | None:
    comm, K = system.comm, system.K
    holds = system.S.petsc.getDiagonal().array + step * K.leakage.getDiagonal().array
    holds += _SURE_SHARE_OF_STORAGE * system.drained_storage.petsc.getDiagonal().array
    if not anywhere(comm, step * K.petsc.getDiagonal().array > _FLOATING_CONTRAST * holds):
        return None
    fixed = K.petsc.getOwnershipRange()[0] + system.fixed_fluid.astype(np.int64)
    whole = [gather_rows(comm, part) for part in (K.ends.ravel(), step * np.abs(K.weights), holds, fixed)]
    found = _find_zones(_network(*whole))
    counts = np.array(from_all(comm, len(holds)))
    zones = Zones(*(scatter_rows(comm, values, counts) for values in (found.anchors, found.contrasts)))
    return zones if anywhere(comm, zones.anchors != NO_ANCHOR) else None


def _network(ends: Array, strengths: Array, holds: Array, fixed: Array) -> _Network:
    ends, count = ends.reshape(-1, 2), len(holds)
    free = ~np.isin(ends, fixed).any(axis=1)
    to_fixed = _sum_at_ends(ends[~free], strengths[~free], count)
    conduction = _sum_at_ends(ends[free], strengths[free], count)
    return _Network(ends[free], strengths[free], conduction, holds + to_fixed)


def _sum_at_ends(ends: Array, strengths: Array, count: int) -> Array:
    return np.bincount(ends.ravel(), np.repeat(strengths, 2), count)


def _find_zones(network: _Network) -> Zones:
    """Of the floating groups that share an anchor, the one that is held most loosely becomes its zone."""
    count = len(network.holds)
    loosest, contrasts = np.full(count, np.inf), np.zeros(count)
    chosen_grouping, groupings = np.full(count, -1), list[Array]()
    for leaders in _groupings(network):
        cut = leaders[network.ends[:, 0]] != leaders[network.ends[:, 1]]
        ties = network.holds + _sum_at_ends(network.ends[cut], network.strengths[cut], count)
        hold = np.bincount(leaders, ties, count)
        conduction = np.bincount(leaders, network.conduction, count)
        better = (conduction > _FLOATING_CONTRAST * hold) & (_WORTH_WIDENING * hold < loosest)
        if better.any():
            loosest[better] = hold[better]
            with np.errstate(divide="ignore"):
                contrasts[better] = conduction[better] / hold[better]
            chosen_grouping[better] = len(groupings)
            groupings.append(leaders)
    anchors = np.full(count, NO_ANCHOR, np.int64)
    for index, leaders in enumerate(groupings):  # inner zones come first
        members = (chosen_grouping[leaders] == index) & (leaders != np.arange(count)) & (anchors == NO_ANCHOR)
        anchors[members] = leaders[members]
    return Zones(anchors, contrasts)


def _groupings(network: _Network) -> Iterator[Array]:
    """As ever weaker links join the nodes into groups: for each node, the best connected node of its group."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

    count = len(network.holds)
    best_first = np.argsort(-network.conduction, kind="stable")
    joined = np.zeros(len(network.strengths), bool)
    while not joined.all():
        joined = network.strengths >= network.strengths[~joined].max() / _STRENGTH_RATIO
        graph = sparse.coo_array((np.ones(joined.sum()), tuple(network.ends[joined].T)), shape=(count, count))
        _, groups = connected_components(graph, directed=False)
        _, first_of_group = np.unique(groups[best_first], return_index=True)
        yield best_first[first_of_group][groups]
        joined |= groups[network.ends[:, 0]] == groups[network.ends[:, 1]]  # these would join nothing more

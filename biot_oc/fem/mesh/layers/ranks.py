"""Ranks each triangle's corners, which says how its prism is cut into three tetrahedra.

The tetrahedron along a prism's first upright edge has three corners on top, and the one along its last has three below.
So a vertex that is first more often than last feels the pressure too high up, and clay under it compacts by the wrong
amount. Here each vertex is first and last over about the same area.
"""

import numpy as np

from ....arrays import Array

_DIRECTION = np.array([1, 0.618])  # along no row of vertices
_ROUNDS = 12


def balanced_corners(points: Array, triangles: Array) -> Array:
    """The triangles with their corners in an order on which neighbours agree."""
    areas = np.abs(np.linalg.det(points[triangles[:, 1:]] - points[triangles[:, :1]]))
    around = np.bincount(triangles.ravel(), np.repeat(areas, 3))
    ranked = np.take_along_axis(triangles, np.argsort((points @ _DIRECTION)[triangles], axis=1), axis=1)
    leanings = np.bincount(ranked.ravel(), np.outer(areas, [-1, 0, 1]).ravel()) / around

    sharers: dict[tuple[int, int], list[int]] = {}
    for index, (a, b, c) in enumerate(np.sort(triangles).tolist()):
        for edge in ((a, b), (a, c), (b, c)):
            sharers.setdefault(edge, []).append(index)
    orders = ranked.tolist()
    for _ in range(_ROUNDS):
        turned = [
            _turn(edge, [orders[i] for i in own], areas[own].sum(), around, leanings) for edge, own in sharers.items()
        ]
        if not any(turned):
            break
    return np.array(orders)


def _turn(edge: tuple[int, int], orders: list[list[int]], area: float, around: Array, leanings: Array) -> bool:
    """Swaps an edge's ends in the orders of its triangles, if they are neighbours in each and lean less for it."""
    if any(order[1] not in edge for order in orders):
        return False
    early, late = sorted(edge, key=orders[0].index)
    after = leanings[early] + area / around[early], leanings[late] - area / around[late]
    if after[0] ** 2 + after[1] ** 2 >= leanings[early] ** 2 + leanings[late] ** 2:
        return False
    leanings[early], leanings[late] = after
    for order in orders:
        first = order.index(early)
        order[first : first + 2] = late, early
    return True

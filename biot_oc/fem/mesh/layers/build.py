"""Draws the mesh in plan down through the layers."""

from collections.abc import Callable

import numpy as np

from ....arrays import Array
from ....config.derived.scenarios import scenarios_of
from ....config.root import Config
from ..cells import WholeMesh
from ..element_blocks import Label
from ..reference import facet_corners
from .ground import Ground
from .levels import layer_shares
from .needs import Needs
from .plan import plan_mesh

# The cells of one prism, whose lower corners come first. Neighbours agree on their corners' order, and so on the cuts.
_PRISM = {
    "quadrilateral": [[0, 1, 2, 3]],
    "triangle": [[0, 1, 3], [0, 2, 3]],
    "tetrahedron": [[0, 1, 2, 5], [0, 1, 4, 5], [0, 3, 4, 5]],
}


def layered_mesh(config: Config, require_room: Callable[[str, float], None]) -> WholeMesh:
    """`require_room` is told the type and the number of the cells as they grow."""
    ground = Ground(config)
    scenarios = [scenario.config for scenario in scenarios_of(config)] if config.limits else []
    needs, refinements = Needs(config, ground, scenarios), config.mesh.refine
    cell_type = "tetrahedron" if needs.in_3d else "triangle" if config.elements.pair == "mini" else "quadrilateral"
    shares = layer_shares(needs, refinements)
    layer_of_slab = np.repeat(np.arange(len(shares)), [len(each) - 1 for each in shares])
    in_a_column = len(layer_of_slab) * len(_PRISM[cell_type])
    fineness = (config.mesh.resolution or 1) * 2**refinements
    plan, footprints = plan_mesh(needs, fineness, lambda count: require_room(cell_type, count * in_a_column))
    require_room(cell_type, len(footprints) * in_a_column)

    surfaces = ground.levels(plan)
    inner = [
        np.outer(1 - own[1:], top) + np.outer(own[1:], base)
        for own, top, base in zip(shares, surfaces, surfaces[1:], strict=False)
    ]
    levels = np.vstack([surfaces[:1], *inner])
    points = np.column_stack([np.tile(plan, (len(levels), 1)), levels.ravel()])
    upper = footprints + len(plan) * np.arange(len(layer_of_slab))[:, None, None]
    prisms = np.concatenate([upper + len(plan), upper], axis=-1)
    # Every other slab is cut upside down, so that what leans one way in one leans the other way in the next.
    prisms[1::2] = np.roll(prisms[1::2], footprints.shape[1], axis=-1)
    cells = prisms[..., _PRISM[cell_type]].reshape(-1, len(_PRISM[cell_type][0]))

    layer_of_cell = np.repeat(layer_of_slab, len(cells) // len(layer_of_slab))
    layers = {
        Label(name, index + 1): np.flatnonzero(layer_of_cell == index) for index, name in enumerate(ground.layers)
    }
    boundaries = _boundaries(cells[:, facet_corners(cell_type)], plan, len(levels), ground, config.mesh.axisymmetric)
    return WholeMesh(cell_type, 1, points, cells, layers, boundaries, np.zeros(len(cells), int))


def _boundaries(facets: Array, plan: Array, levels: int, ground: Ground, axisymmetric: bool) -> dict[Label, Array]:
    level, vertex = np.divmod(facets.reshape(-1, facets.shape[-1]), len(plan))
    has_axis = axisymmetric and ground.origin[0] == 0
    planes = np.hstack([(plan == ground.origin) & (not has_axis), plan == ground.origin + ground.size])
    members = {
        "top": (level == 0).all(axis=1),
        "bottom": (level == levels - 1).all(axis=1),
        "sides": planes[vertex].all(axis=1).any(axis=1),
    }
    return {Label(name, index + 1): np.flatnonzero(flags) for index, (name, flags) in enumerate(members.items())}

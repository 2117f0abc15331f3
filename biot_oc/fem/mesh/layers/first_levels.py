"""The first cells over the depth: one in an aquifer, several in clay, and more around the ends of a screen."""

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Array
from .features import Features
from .ground import Ground
from .layout import Layout
from .spacing import graded_line, rounded

# In 2D and in 3D: the height at a face over the pressure's penetration, and its slope.
_GRADING = {False: (0.4, 0.4), True: (0.3, 0.8)}
_THINNEST, _THINNEST_ELSEWHERE = 0.001, 0.1  # of a layer: at a face behind which there is a well or a drain, or none
_LEAST_CELLS = {False: 3, True: 1}
_SPREAD_FROM_AN_END = {False: 0.4, True: 0.6}  # a cell's height over its distance from the end of a screen
_HEIGHT_OVER_WIDTH = 2
_MOST_WELLS_LOOKED_AT, _MOST_HALVINGS = 16, 12


def first_depths(features: Features) -> Array:
    """Those that every column has."""
    slabs, penetrations = features.slabs, _penetrations(features)
    depths = [np.zeros(1)]
    for layer, penetration in enumerate(penetrations):
        own = np.flatnonzero(slabs.layers == layer)
        levels = slabs.levels(features.ground.centre[None])[own[0] : own[-1] + 2, 0]
        faces = np.round((levels - levels[0]) / (levels[-1] - levels[0]), 9)
        shares = _shares(features, layer, penetration, faces)
        depths.append(own[0] + np.interp(shares[1:], faces, np.arange(len(faces))))
    return np.concatenate(depths)


def _penetrations(features: Features) -> Array:
    """Into each layer over a step, as a share of its thickness: the median at the wells, in the tightest case."""
    sizes = features.config.time.grid.sizes
    step = np.median(sizes) if features.in_3d else sizes.min()
    positions = features.well_positions[:_MOST_WELLS_LOOKED_AT] if features.sources else features.ground.centre[None]
    by_case = [Ground(case).penetrations(positions, step) for case in features.cases]
    return np.median(by_case, axis=2).min(axis=0)


def _shares(features: Features, layer: int, penetration: float, pins: Array) -> Array:
    """Of a layer's thickness, from 0 to 1, thinnest where it drains."""
    layers, (factor, slope) = list(features.ground.layers.values()), _GRADING[features.in_3d]
    has_wells = np.pad(features.layers_with_wells, 1)
    drained = [features.drains_fast(name) for name in ("top", "bottom")]
    at_faces = {}
    for face, beyond in ((0, layer - 1), (1, layer + 1)):
        is_inner = 0 <= beyond < len(layers)
        if is_inner or drained[face]:
            is_driven = has_wells[beyond + 1] or not is_inner or not features.in_3d
            at_faces[face] = rounded(max(factor * penetration, _THINNEST if is_driven else _THINNEST_ELSEWHERE))

    def width(shares: Array) -> Array:
        from_faces = [at_face + slope * np.abs(shares - face) for face, at_face in at_faces.items()]
        return np.min([np.full(len(shares), 1 / _LEAST_CELLS[features.in_3d]), *from_faces], axis=0)

    return graded_line(pins, width, layers[layer].cells)


def graded_to_screens(layout: Layout) -> Layout:
    """Towards the ends that lie inside a slab, until cells are about as high as wide with anisotropy scaled away."""
    features = layout.features
    is_free = np.array([not layer.cells for layer in features.ground.layers.values()])
    for _ in range(_MOST_HALVINGS):
        by_distance = _SPREAD_FROM_AN_END[features.in_3d] * _distances_to_ends(layout)
        by_width = _HEIGHT_OVER_WIDTH * layout.plan.widths[layout.segment_columns]
        too_high = rounded(layout.stretched_heights / np.maximum(by_distance, by_width)) > 1
        too_high &= is_free[layout.segment_layers]
        if not too_high.any():
            break
        layout = layout.split_in_depth(too_high)
    return layout


def _distances_to_ends(layout: Layout) -> Array:
    """From each segment's middle to the nearest end in its own layer, with heights stretched."""
    ends, layer_of_end = layout.features.inner_ends
    middles = (layout.points[layout.segments] + layout.points[layout.segments + 1]) / 2
    distances = np.full(len(middles), np.inf)
    for layer in np.unique(layer_of_end):
        scale = np.append(np.ones(ends.shape[1] - 1), layout.features.ground.stretches[layer])
        own = layout.segment_layers == layer
        distances[own], _ = KDTree(scale * ends[layer_of_end == layer]).query(scale * middles[own])
    return distances

"""What all maps of a result share: its ground, wells and probes, and the part of the mesh that is worth showing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from ..ground import is_ground, simplices_of
from ..stored import StoredResult

# Of cells in VTK's order; a quadrilateral facet is in Basix's.
_FACETS = {
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quadrilateral": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetrahedron": [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
    "hexahedron": [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 4, 5], [3, 2, 7, 6], [0, 3, 4, 7], [1, 2, 5, 6]],
}
_VALUES_AT_ONCE = 2**22
_NOTABLE = 1 / 3  # of the ground's greatest movement; the frame holds all that moves more
_MARGIN = 0.15  # of the frame, on each side
_NEARLY_ALL = 0.6  # a frame with this share of the mesh's width might as well have it all


@dataclass(frozen=True, eq=False)
class Mark:
    name: str
    position: Array
    screen: Array | None = None  # its top and bottom


class Site:
    def __init__(self, result: StoredResult) -> None:
        self.result, self.wording, self.points = result, result.wording, result.points
        self.dimension: int = result.points.shape[1]
        self.materials = result["mesh/material"]
        screens = dict(zip(result.bores, result["bores/screens"], strict=True)) if result.bores else {}
        self.wells = [
            Mark(name, position, screens.get(name))
            for group, names in (("wells", result.wells), ("given_wells", result.given_wells))
            for name, position in zip(names, result[f"{group}/positions"] if names else (), strict=True)
        ]
        self.probes = list(map(Mark, result.probes, result["probes/positions"]))
        self.tight_limits = [
            Mark(f"{name} {'binds' if limit['binds'] else 'is exceeded'}", np.array(limit["tightest"]["at"]))
            for name, limit in result.summary.get("limits", {}).items()
            if limit["tightest"]["at"] and (limit["binds"] or not limit["holds"])
        ]

    @cached_property
    def ground(self) -> Array:
        """Segments or triangles, as rows of vertices."""
        cells, local = self.result.cells, _FACETS[self.result.cell_type]
        facets = cells[:, local].reshape(-1, len(local[0]))
        keys = np.sort(facets, axis=1)
        order = np.lexsort(keys.T)
        repeats = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
        outer = order[~(np.append(repeats, False) | np.append(False, repeats))]
        centres = self.points[cells[outer // len(local)]].mean(axis=1)
        return simplices_of(facets[outer[is_ground(self.points[facets[outer]], centres)]])

    def extremes(self, path: str, component: int | None = None) -> tuple[Array, Array]:
        """The least and the greatest value at each vertex over time."""
        count = max(_VALUES_AT_ONCE // self.points.size, 1)
        least, greatest = np.full(len(self.points), np.inf), np.full(len(self.points), -np.inf)
        for first in range(0, len(self.result.time), count):
            block = self.result[path, slice(first, first + count)]
            block = block if component is None else block[..., component]  # HDF5 is slow to pick a column
            least, greatest = np.minimum(least, block.min(axis=0)), np.maximum(greatest, block.max(axis=0))
        return least, greatest

    @cached_property
    def settlement(self) -> tuple[Array, Array]:
        """The greatest subsidence and the greatest heave at each vertex."""
        least, greatest = self.extremes("state/u", self.dimension - 1)
        return 0.0 - least, greatest

    @cached_property
    def frame(self) -> Array:
        """The lower and upper corner. In plan it closes in on wells, probes, limits and the ground that moves."""
        whole = np.array([self.points.min(axis=0), self.points.max(axis=0)])
        if not self.wells or not len(self.ground):
            return whole
        vertices = np.unique(self.ground)
        movement = np.max(self.settlement, axis=0)[vertices]
        marked = [mark.position for mark in (*self.wells, *self.probes, *self.tight_limits)]
        notable = np.concatenate([marked, self.points[vertices[movement >= _NOTABLE * movement.max()]]])[:, :-1]
        middle, widths = (notable.min(axis=0) + notable.max(axis=0)) / 2, np.ptp(notable, axis=0)
        reach = widths / 2 + _MARGIN * widths.max()
        close = np.clip([middle - reach, middle + reach], whole[0, :-1], whole[1, :-1])
        shares = np.ptp(close, axis=0) / np.ptp(whole, axis=0)[:-1]
        whole[:, :-1] = np.where((shares > 0) & (shares < _NEARLY_ALL), close, whole[:, :-1])
        return whole

    @cached_property
    def layer_names(self) -> list[str]:
        """By the number of their material; none unless each layer has its own, and no region cuts them up."""
        config = self.result.config
        layers = config["mesh"].get("layers", {})
        one_each = all("material" in layer for layer in layers.values()) and self.materials.max() + 1 == len(layers)
        return list(layers) if one_each and not any("material" in each for each in config["regions"].values()) else []

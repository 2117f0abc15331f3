"""Writes solution.h5, a few time steps at a time. docs/results.md describes the layout."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from ..arrays import Array
from .hdf5 import write_names

FILE = "solution.h5"
# From Basix's order of a cell's corners to the order of XDMF and VTK, which goes round the cell.
_CORNER_ORDER = {
    "triangle": [0, 1, 2],
    "tetrahedron": [0, 1, 2, 3],
    "quadrilateral": [0, 1, 3, 2],
    "hexahedron": [0, 1, 3, 2, 4, 5, 7, 6],
}
# The same for a cell's mirror image: Basix's first two axes change places.
_MIRRORED_ORDER = {
    "triangle": [0, 2, 1],
    "tetrahedron": [0, 2, 1, 3],
    "quadrilateral": [0, 2, 3, 1],
    "hexahedron": [0, 2, 3, 1, 4, 6, 7, 5],
}


def in_vtk_order(cell_type: str, corners: Array, mirrored: Array) -> Array:
    """From Basix's order. VTK gives a cell a negative volume unless its corners turn the right way."""
    return np.where(mirrored[:, None], corners[:, _MIRRORED_ORDER[cell_type]], corners[:, _CORNER_ORDER[cell_type]])


def write_tree(group: h5py.Group, content: Mapping[str, Any]) -> None:
    """Dicts become groups, arrays datasets, `names` a dataset of text, and anything else an attribute."""
    for key, value in content.items():
        if isinstance(value, Mapping):
            write_tree(group.require_group(key), value)
        elif key == "names":
            write_names(group, value)
        elif isinstance(value, np.ndarray):
            group[key] = value
        else:
            group.attrs[key] = value


def write_rows(file: h5py.File, first: int, blocks: Mapping[str, Array], lengths: Mapping[str, int]) -> None:
    """Rows of datasets over time, which are made on first use. `lengths` holds the rows of each top-level group."""
    for path, block in blocks.items():
        if path not in file:
            file.create_dataset(path, (lengths[path.split("/")[0]], *block.shape[1:]), block.dtype)
        file[path][first : first + len(block)] = block

"""Finds the cells and facets that a mesh file's groups name."""

from collections import defaultdict

import numpy as np

from ...arrays import Array
from ...config.sections.selections import SIDES
from .checks.wording import counted, places
from .element_blocks import Block, Label


def find_groups(blocks: list[Block], keys: Array, codes: Array) -> tuple[dict[Label, Array], dict[Label, list[Array]]]:
    """Each group's members, as indices into the keys, and the corners of its elements that have none.

    An element's key is the sum of its corners' codes.
    """
    blocks = [block for block in blocks if block.labels]
    if not blocks:
        return {}, {}
    order = np.argsort(keys)
    known = keys[order]
    members, strays = defaultdict(list), defaultdict(list)
    for block in blocks:
        corners = block.corners.astype(np.int64, copy=False)
        wanted = codes[corners].sum(axis=1)
        by_key = np.argsort(wanted)  # a sorted search stays in the cache
        found = np.minimum(np.searchsorted(known, wanted[by_key]), len(known) - 1)
        matches = known[found] == wanted[by_key]
        for label in block.labels:
            members[label].append(order[found[matches]])
            if not matches.all():
                strays[label].append(corners[np.sort(by_key[~matches])])
    return {label: _distinct(np.concatenate(pieces)) for label, pieces in members.items()}, dict(strays)


def _distinct(members: Array) -> Array:
    """np.unique hashes, which is several times slower on a million members."""
    members = np.sort(members)
    return members[np.diff(members, prepend=-1) > 0]


def stray_notes(strays: dict[Label, list[Array]], points: Array) -> list[str]:
    notes = []
    for label, pieces in strays.items():
        centres = np.concatenate([points[corners].mean(axis=1) for corners in pieces])
        notes.append(
            f"the group {label} loses {counted(len(centres), 'element')} that no cell has as a facet, {places(centres)}"
        )
    return notes


def shadowed_notes(blocks: list[Block], dimension: int) -> list[str]:
    """Groups of points, or of curves in 3D, select nothing. A config that names one is refused, unless a side of
    the bounding box has that name and answers in its place."""
    facet_names = {label.name.lower() for block in blocks if block.dimension == dimension - 1 for label in block.labels}
    lower = {label: None for block in blocks if block.dimension < dimension - 1 for label in block.labels}
    return [
        f"the group {label} holds no facets, so `{label.name.lower()}` means that side of the bounding box"
        for label in lower
        if label.name.lower() in SIDES[dimension] and label.name.lower() not in facet_names
    ]

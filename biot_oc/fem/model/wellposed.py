"""Refuses problems whose step matrix would be singular, and says why."""

from itertools import combinations

import numpy as np

from ...arrays import Array
from ...config.formulas.sampling import describe_point
from ...config.root import Config
from ...errors import Mistakes
from ...parallel import add_up, from_all, largest
from ..mesh.domain import Domain
from .system import System

_PIECES_NAMED = 2


def rigid_modes(points: Array) -> Array:
    """Translations, then rotations about the origin, with the shape (mode, point, axis)."""
    count, dimension = points.shape
    planes = list(combinations(range(dimension), 2))
    modes = np.zeros((dimension + len(planes), count, dimension))
    modes[:dimension] = np.eye(dimension)[:, None]
    for mode, (i, j) in zip(modes[dimension:], planes, strict=True):
        mode[:, i], mode[:, j] = -points[:, j], points[:, i]
    return modes


def require_well_posed(config: Config, system: System, leaking_cells: Array) -> None:
    domain, mistakes = system.spaces.domain, Mistakes()
    parts = int(largest(domain.comm, domain.parts)) + 1
    if loose := _loose_part(system, parts):
        cause = f"the solid{_which(domain, loose[0], parts)} is free to move rigidly: it can {loose[1]}"
        mistakes.add(config.place("boundary", "solid"), f"{cause}; fix more displacements")
    if len(floating := _floating_parts(system, parts, leaking_cells)):
        mistakes.add(
            config.place("boundary", "fluid"),
            f"nothing fixes the pressure level{_which(domain, floating[0], parts)}: s0 is 0, no boundary has a "
            "pressure or leakage, and the solid cannot change its volume; give one of these",
        )
    mistakes.raise_any()


def piece_notes(config: Config, domain: Domain) -> list[str]:
    """A gap too wide for the mesh's own checks may still be only a slip of the coordinates."""
    parts = int(largest(domain.comm, domain.parts)) + 1
    if parts == 1:
        return []
    corners = sorted(_first_corner(domain, part) for part in range(min(parts, _PIECES_NAMED)))
    where = f"the pieces at {' and '.join(map(describe_point, corners))}"
    cause = f"the mesh is in {parts} pieces, and neither force nor fluid passes between them, as between {where}"
    return [f"{config.place('mesh')}: {cause}"]


def _which(domain: Domain, part: int, parts: int) -> str:
    if parts == 1:
        return ""
    corner = describe_point(_first_corner(domain, part))
    return f" (in the piece at {corner}, one of the mesh's {parts} unconnected pieces)"


def _first_corner(domain: Domain, part: int) -> list[float]:
    corners = domain.nodes[domain.parts == part, 0]
    own_first = corners[np.lexsort(corners.T[::-1])[:1]]
    point = np.array(min(map(tuple, np.concatenate(from_all(domain.comm, own_first)))))
    point[np.abs(point) < domain.slack] = 0  # refinement leaves round-off
    return point.tolist()


def _fixed_flags(system: System) -> Array:
    flags = np.zeros(system.spaces.size)
    flags[system.fixed] = 1
    return flags


def _loose_part(system: System, parts: int) -> tuple[int, str] | None:
    spaces, domain = system.spaces, system.spaces.domain
    halo, dimension = spaces.solid.halo, domain.dimension
    fixed = halo.extend(spaces.displacements(_fixed_flags(system))).T
    points = (halo.extend(spaces.solid.coordinates.T).T - (domain.lower + domain.upper) / 2) / domain.diameter
    cell, local = np.nonzero(fixed.any(axis=1)[spaces.solid.cell_nodes])
    nodes = spaces.solid.cell_nodes[cell, local]
    held = rigid_modes(points[nodes]) * fixed[nodes]
    if domain.axisymmetric:  # a ring resists every motion but that along the axis
        held = held[1:2]
    gram = np.zeros((parts, len(held), len(held)))
    np.add.at(gram, domain.parts[cell], np.einsum("ind,jnd->nij", held, held))
    gram = add_up(domain.comm, gram)
    spectrum = np.linalg.eigvalsh(gram)
    for part in np.flatnonzero(spectrum[:, 0] <= 1e-13 * spectrum[:, -1])[:1]:
        if domain.axisymmetric:
            return part, "slide along y"
        axes = [name for axis, name in enumerate("xyz"[:dimension]) if gram[part, axis, axis] == 0]
        return part, f"slide along {' and '.join(axes)}" if axes else "rotate"
    return None


def _floating_parts(system: System, parts: int, leaking_cells: Array) -> Array:
    spaces, domain = system.spaces, system.spaces.domain
    fixed, ones = _fixed_flags(system), np.ones(spaces.fluid.size)

    def by_part(values: Array, solid: bool) -> Array:
        space = spaces.solid if solid else spaces.fluid
        at_nodes = spaces.displacements(np.abs(values)).max(axis=0) if solid else np.abs(values)
        peak = np.zeros(parts)
        np.maximum.at(peak, domain.parts, space.halo.extend(at_nodes)[space.cell_nodes].max(axis=1))
        return largest(domain.comm, peak[None], axis=0)

    # The force of a uniform pressure: if it moves no free unknown, the solid does not feel the level.
    force = system.B.transposed_times(ones)
    felt = by_part(force * (1 - fixed[: spaces.split]), True) > 1e-7 * by_part(force, True)
    stored = by_part(system.S @ ones, False) > 1e-13 * by_part(system.drained_storage @ ones, False)
    leaking = add_up(domain.comm, np.bincount(domain.parts[leaking_cells], minlength=parts)) > 0
    return np.flatnonzero(~(felt | stored | leaking | (by_part(fixed[spaces.split :], False) > 0)))

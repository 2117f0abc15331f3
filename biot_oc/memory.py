"""How much memory a problem will need, and how much there is. The constants are fitted to measured runs."""

import math
import socket
import sys
from dataclasses import dataclass

import psutil

from .cgroups import Allowance, joint_room, own_allowances
from .config.root import Config
from .errors import Mistake, TooLargeError
from .parallel import Comm, from_all

_LIBRARIES = 250e6
_FLOW_FACTORS = 3
_BYTES_AT_A_NODE = {2: 3000, 3: 9000}  # of the split model's mesh, matrices and adjoints
# cell type: (dimension, vertices for each cell, matrix entries in a row for degree 2)
_CELLS: dict[str, tuple[int, float, float]] = {
    "triangle": (2, 1 / 2, 28),
    "quadrilateral": (2, 1, 39),
    "tetrahedron": (3, 1 / 6, 90),
    "hexahedron": (3, 1, 205),
}


@dataclass(frozen=True)
class Footprint:
    """Estimates, in bytes over all ranks."""

    unknowns: float
    matrices: float
    factor: float
    trajectories: float

    @property
    def without_factor(self) -> float:
        return _LIBRARIES + self.matrices + self.trajectories

    @property
    def with_factor(self) -> float:
        return self.without_factor + self.factor


def footprint(config: Config, cell_type: str, cells: float, unknowns: float | None = None) -> Footprint:
    dimension, vertices, row = _CELLS[cell_type]
    degree = config.elements.degree
    if config.elements.pair == "mini":
        displacements, pressures, row = dimension * (vertices + 1) * cells, vertices * cells, row * 0.45
    else:
        displacements, pressures = (
            n * vertices * cells * k**dimension for n, k in ((dimension, degree), (1, degree - 1))
        )
        row *= ((degree + 1) / 3) ** dimension
    unknowns = unknowns or displacements + pressures
    # Nested dissection fills n log n entries in 2D and n^(4/3) in 3D. Bubbles are eliminated first, and fill nothing.
    coupled = unknowns if config.elements.pair != "mini" else (dimension + 1) * pressures
    entries = 7.5 * coupled * math.log2(coupled + 2) if dimension == 2 else 24 * coupled ** (4 / 3)
    held = 1 if config.control is None else 3 + 16 * pressures / (displacements + pressures)
    return Footprint(
        unknowns=unknowns,
        matrices=unknowns * (18 * row + 900),
        factor=12 * entries + 24 * row * unknowns,
        trajectories=(config.time.order * config.time.count + 1) * (8 * held * unknowns + 2000),
    )


def split_footprint(config: Config, cell_type: str, vertices: int, columns: int) -> float:
    """Bytes to measure a layered mesh's error: the split model on the mesh, and on it halved in plan or in depth."""
    dimension, _, _ = _CELLS[cell_type]
    in_plan, total = 2 ** (dimension - 1), _LIBRARIES
    for in_all, across in ((1, 1), (in_plan, in_plan), (2, 1)):
        size = in_all * vertices, across * columns
        nodes = size[0] * (4 if cell_type == "quadrilateral" else 1)
        # In thin ground, nested dissection fills as it does in plan, with a column's unknowns at each vertex.
        fill = 2.2 * size[0] / size[1] * math.log2(size[1]) if dimension == 3 else 3 * math.log2(nodes)
        solid = 0 if in_all > 1 and dimension == 3 else dimension**2 * nodes
        trajectories = 8 * (config.time.order * config.time.count + 1) * (dimension * nodes + 4 * size[0])
        total += 10 * fill * (solid + _FLOW_FACTORS * size[0]) + trajectories + _BYTES_AT_A_NODE[dimension] * nodes
    return total


def available(comm: Comm) -> float:
    """Bytes that the ranks can still take together, by the limits of machines, jobs, containers and `ulimit -v`."""
    machine = Allowance(socket.gethostname(), float(psutil.virtual_memory().available))
    process = Allowance(f"rank {comm.rank}", _address_space())
    return joint_room(from_all(comm, [machine, *own_allowances(), process]))


def _address_space() -> float:
    """What `ulimit -v` leaves. The libraries are mapped already, and a footprint counts them too."""
    if sys.platform == "linux" and (cap := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) >= 0:
        return max(cap - psutil.Process().memory_info().vms, 0) + _LIBRARIES
    return math.inf


def require_room(config: Config, cell_type: str, cells: float, free: float) -> None:
    """Refuse a problem that cannot fit, before anything of its size is allocated."""
    need = footprint(config, cell_type, min(cells, 1e100))
    total = need.with_factor if config.solver.linear == "direct" else need.without_factor
    if total > free:
        by_steps = need.trajectories > total / 2 and need.matrices < free
        key = ("time", "steps") if by_steps else ("mesh", "refine" if config.mesh.refine else "cells")
        cause = (
            f"{cells:.3g} cells (about {need.unknowns:.2g} unknowns) and {config.time.count:,} steps need about "
            f"{gigabytes(total)} of memory, but {gigabytes(free)} is available"
        )
        advice = "; solver.linear: iterative needs less" * (need.without_factor <= free)
        raise TooLargeError(Mistake(config.place(*key), cause + advice))


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.3g} GB" if size > 1e10 else f"{size / 1e9:.2g} GB"

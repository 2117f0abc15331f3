"""The distributed mesh, with its groups."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import basix.ufl
import dolfinx
import numpy as np
import ufl

from ...arrays import Array
from ...config.root import Config
from ...config.sections.mesh import AXISYMMETRY_IS_2D, CELL_TYPES, negative_radius
from ...config.time_grid import geometric_weights
from ...errors import bad_input
from ...memory import available, require_room
from ...parallel import Comm, largest, on_root, smallest, together
from ...progress import Listener, Notice
from .cells import WholeMesh
from .element_blocks import SHAPES, Label
from .reference import facet_corners, lagrange
from .shares import Shares

if TYPE_CHECKING:  # the parts of SciPy that layers need are slow to import
    from .layers.ground import Ground
    from .layers.layout import Layout

_CELLS_IN_A_DIVISION = {"triangle": 2, "quadrilateral": 1, "tetrahedron": 6, "hexahedron": 1}
_THINNEST_CELL = 1e-9  # of the length; thinner cells would fall within a side's slack


@dataclass(eq=False)
class Domain:
    """This rank's cells. Boundary facets are rows (cell, facet of that cell), and groups hold indices of either."""

    mesh: Any
    comm: Comm
    axisymmetric: bool = False
    ground: "Ground | None" = None  # of a layered mesh, whose cells each have their first two corners on one vertical
    layout: "Layout | None" = None  # of a layered mesh, on rank 0
    cell_groups: dict[Label, Array] = field(default_factory=dict)
    facet_groups: dict[Label, Array] = field(default_factory=dict)
    facet_group_sizes: dict[Label, int] = field(default_factory=dict)  # over all ranks, inner facets included
    trees: dict[float, Any] = field(default_factory=dict)  # of the cells' boxes, by their padding

    def __post_init__(self) -> None:
        topology, geometry = self.mesh.topology, self.mesh.geometry
        self.dimension: int = topology.dim
        self.cell_type: str = topology.cell_name()
        self.geometry = lagrange(self.cell_type, geometry.cmaps[0].degree)
        self.affine = self.geometry.degree == 1 and self.cell_type in ("triangle", "tetrahedron")
        self.corner_count = SHAPES[self.cell_type][1]
        self.cell_ids = np.array(topology.original_cell_index)
        self.cell_count: int = topology.index_map(self.dimension).size_global
        self.nodes = geometry.x[:, : self.dimension][geometry.dofmaps[0]]
        self.vertex_ids = np.asarray(geometry.input_global_indices)[geometry.dofmaps[0][:, : self.corner_count]]
        self.parts = np.zeros(len(self.nodes), int)
        points = self.nodes.reshape(-1, self.dimension)
        self.lower, self.upper = smallest(self.comm, points, axis=0), largest(self.comm, points, axis=0)
        self.diameter = float(np.linalg.norm(self.upper - self.lower))
        # Coordinates closer than this are the same; map coordinates carry less precision than their extent suggests.
        self.slack = 1e-10 * self.diameter + 1e-14 * np.abs([self.lower, self.upper]).max()
        topology.create_connectivity(self.dimension - 1, self.dimension)
        topology.create_connectivity(self.dimension, self.dimension - 1)
        facet_count = len(facet_corners(self.cell_type))
        self.cell_facets = topology.connectivity(self.dimension, self.dimension - 1).array.reshape(-1, facet_count)
        self.boundary = np.argwhere(np.isin(self.cell_facets, dolfinx.mesh.exterior_facet_indices(topology)))

    @property
    def cells(self) -> Array:
        return np.arange(len(self.nodes))

    @cached_property
    def boundary_corners(self) -> Array:
        return self.nodes[self.boundary[:, :1], facet_corners(self.cell_type)[self.boundary[:, 1]]]

    def on_axis(self, points: Array) -> Array:
        """For points whose last axis holds the coordinates. Only an axisymmetric mesh has an axis."""
        return (points[..., 0] <= self.slack) & self.axisymmetric

    def off_axis(self, facets: Array) -> Array:
        """Those of the facets that have an area when turned about the axis."""
        corners = self.nodes[facets[:, :1], facet_corners(self.cell_type)[facets[:, 1]]]
        return facets[~self.on_axis(corners).all(axis=1)]


def build_domain(config: Config, comm: Comm, listener: Listener) -> Domain:
    """Of layers, this is their first mesh."""
    if config.mesh.layers:
        return layered_domain(config, first_layout(config, comm), comm, config.mesh.refine)
    free = available(comm)
    domain = _from_file(config, comm, free, listener) if config.mesh.file else _shape(config, comm, free)
    domain.axisymmetric = config.mesh.axisymmetric
    if domain.axisymmetric and domain.dimension == 3:
        raise bad_input(config.place("mesh", "axisymmetric"), AXISYMMETRY_IS_2D)
    if domain.axisymmetric and domain.lower[0] < -domain.slack:
        raise bad_input(config.place("mesh", "axisymmetric"), negative_radius(domain.lower[0]))
    return domain


def _from_file(config: Config, comm: Comm, free: float, listener: Listener) -> Domain:
    with together(comm):
        whole = _prepared_file(config, free) if comm.rank == 0 else None
    for note in on_root(comm, lambda: whole.notes if whole else ()):
        listener(Notice(f"{config.place('mesh', 'file')}: {note}"))
    return _distribute(whole, comm)


def first_layout(config: Config, comm: Comm) -> "Layout | None":
    """Rank 0 alone has it."""
    from .layers import first

    require_room = partial(_require_suitable, config, free=available(comm))
    with together(comm):
        return first.first_layout(config, require_room) if comm.rank == 0 else None


def layered_domain(config: Config, layout: "Layout | None", comm: Comm, refinements: int = 0) -> Domain:
    """Rank 0 alone has the layout."""
    from .layers.build import layered_mesh
    from .layers.ground import Ground

    with together(comm):
        layout = layout and layout.finer(refinements)
        whole = layout and layered_mesh(layout)
    domain = _distribute(whole, comm)
    domain.axisymmetric, domain.ground, domain.layout = config.mesh.axisymmetric, Ground(config), layout
    return domain


def halved_layers(config: Config, domain: Domain) -> Domain:
    """A layered mesh with its cells cut in two in every direction, if the config fits in memory on that."""
    _require_suitable(config, domain.cell_type, domain.cell_count * 2**domain.dimension, available(domain.comm))
    return layered_domain(config, domain.layout, domain.comm, 1)


def require_feasible(config: Config, comm: Comm) -> None:
    """Raises InputError if the elements do not suit the cells or memory is too small. Distributes nothing."""
    free = available(comm)
    if config.mesh.layers:
        first_layout(config, comm)
    elif config.mesh.file is None:
        _divisions(config, free)
    else:
        on_root(comm, lambda: _coarse_file(config, free).degree)


def _require_suitable(config: Config, cell_type: str, cells: float, free: float) -> None:
    if config.elements.pair == "mini" and cell_type not in ("triangle", "tetrahedron"):
        cause = f"mini needs triangles or tetrahedra, but the mesh has {cell_type} cells; use taylor-hood"
        raise bad_input(config.place("elements", "pair"), cause)
    require_room(config, cell_type, cells, free)


def _divisions(config: Config, free: float) -> tuple[str, list[int]]:
    counts = [count * 2**config.mesh.refine for count in config.mesh.cells or ()]
    cell_type = config.mesh.cell_type or CELL_TYPES[len(counts)][0]
    _require_suitable(
        config, cell_type, math.prod(min(n, 1e30) for n in counts) * _CELLS_IN_A_DIVISION[cell_type], free
    )
    return cell_type, counts


def _shape(config: Config, comm: Comm, free: float) -> Domain:
    cell_type, counts = _divisions(config, free)
    origin, size = np.array(config.mesh.origin or [0.0] * len(counts)), np.array(config.mesh.size)
    if (size / counts < np.maximum(1e-11 * np.abs(origin), 1e-14)).any() or size.max() > 1e30:
        raise bad_input(config.place("mesh", "size"), "cells of this size, at this origin, are past floating point")
    create = dolfinx.mesh.create_rectangle if len(counts) == 2 else dolfinx.mesh.create_box
    kind, ghosts = dolfinx.mesh.CellType[cell_type], dolfinx.mesh.GhostMode.none
    partitioner = _partitioner(comm, math.prod(counts) * _CELLS_IN_A_DIVISION[cell_type])
    mesh = create(comm, [origin, origin + size], counts, kind, ghost_mode=ghosts, partitioner=partitioner)
    for axis, (count, growth) in enumerate(zip(config.mesh.cells or (), config.mesh.growth or (), strict=False)):
        widths = geometric_weights(count, growth)
        widths *= size[axis] / widths.sum()
        if widths.min() / 2**config.mesh.refine < _THINNEST_CELL * max(size[axis], abs(origin[axis])):
            cause = (
                f"it leaves a cell of no size along {'xyz'[axis]}: {widths.min():.2g}, in a length of {size[axis]:g}"
            )
            raise bad_input(config.place("mesh", "growth"), f"{cause}; bring it nearer to 1, or take fewer cells")
        graded = origin[axis] + np.concatenate([[0], np.cumsum(widths[:-1]), size[axis : axis + 1]])
        even = origin[axis] + np.linspace(0, size[axis], count + 1)
        mesh.geometry.x[:, axis] = np.interp(mesh.geometry.x[:, axis], even, graded)
    return Domain(mesh, comm)


def _coarse_file(config: Config, free: float) -> WholeMesh:
    from .files.read import read_mesh

    assert config.mesh.file is not None
    place, tags_place = config.place("mesh", "file"), config.place("mesh", "tags")
    mesh = read_mesh(config.mesh.file, place, config.mesh.tags, config.mesh.merge, tags_place)
    _require_suitable(
        config, mesh.cell_type, len(mesh.cells) * 2.0 ** (mesh.points.shape[1] * config.mesh.refine), free
    )
    return mesh


def _prepared_file(config: Config, free: float) -> WholeMesh:
    from .refine import refine

    mesh = _coarse_file(config, free)
    for _ in range(config.mesh.refine):
        mesh = refine(mesh)
    # On curved cells MINI's linear functions could not even represent a rigid rotation.
    return mesh.straightened() if config.elements.pair == "mini" else mesh


def _distribute(whole: Any, comm: Comm) -> Domain:
    """Rank 0 alone has the whole mesh, and sends no rank more than its share."""
    outline = on_root(comm, lambda: _emptied(whole))
    source = whole or outline
    element = basix.ufl.element("P", source.cell_type, source.degree, shape=source.points.shape[1:])
    partitioner = _partitioner(comm, on_root(comm, lambda: len(whole.cells)))
    mesh = dolfinx.mesh.create_mesh(comm, source.cells.astype(np.int64), ufl.Mesh(element), source.points, partitioner)
    domain = Domain(mesh, comm)
    cells = Shares(comm, domain.cell_ids)
    domain.parts = cells.of_values(source.parts)
    domain.cell_groups = cells.of_groups(source.cell_groups)
    facet_ids = domain.cell_ids[domain.boundary[:, 0]] * domain.cell_facets.shape[1] + domain.boundary[:, 1]
    domain.facet_groups = Shares(comm, facet_ids).of_groups(source.facet_groups)
    domain.facet_group_sizes = on_root(comm, lambda: {label: len(group) for label, group in whole.facet_groups.items()})
    return domain


def _partitioner(comm: Comm, cells: int) -> Any:
    """None for DOLFINx's own choice. That may be ParMETIS, which hangs on a cell without neighbours."""
    if cells > 1 or comm.size == 1 or not hasattr(dolfinx.graph, "partitioner_scotch"):
        return None
    return dolfinx.mesh.create_cell_partitioner(dolfinx.graph.partitioner_scotch(), dolfinx.mesh.GhostMode.none, 2)


def _emptied(whole: WholeMesh) -> WholeMesh:
    """A mesh of the same kind, without cells."""
    return replace(
        whole, points=whole.points[:0], cells=whole.cells[:0], parts=whole.parts[:0], cell_groups={}, facet_groups={}
    )

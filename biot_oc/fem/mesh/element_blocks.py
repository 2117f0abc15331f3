"""A mesh as a file lists it, in one form for every format: points, and blocks of elements with their groups."""

from dataclasses import dataclass, field

from ...arrays import Array

# shape: (dimension, corners)
SHAPES = {
    "point": (0, 1),
    "interval": (1, 2),
    "triangle": (2, 3),
    "quadrilateral": (2, 4),
    "tetrahedron": (3, 4),
    "hexahedron": (3, 8),
    "prism": (3, 6),
    "pyramid": (3, 5),
}


class MeshFileError(ValueError):
    pass


@dataclass(frozen=True)
class Label:
    """A physical group: its name, which may be empty, and its number."""

    name: str
    number: int

    def __str__(self) -> str:
        return f"{self.name} ({self.number})" if self.name else str(self.number)


@dataclass
class Block:
    """Elements of one shape, as rows of indices into the points, and the groups that they are all in."""

    shape: str
    nodes: Array
    labels: list[Label] = field(default_factory=list)

    @property
    def dimension(self) -> int:
        return SHAPES[self.shape][0]

    @property
    def corners(self) -> Array:
        return self.nodes[:, : SHAPES[self.shape][1]]


@dataclass
class Listing:
    points: Array
    blocks: list[Block]
    node_order: str  # "gmsh" or "vtk"
    notes: list[str] = field(default_factory=list)  # for the user, on what the reader left out or assumed

    @property
    def dimension(self) -> int:
        """That of its cells."""
        return max((block.dimension for block in self.blocks if len(block.nodes)), default=0)

"""Writes small mesh files of every kind that biot-oc reads, without Gmsh."""

import itertools
import struct
from dataclasses import dataclass

import numpy as np

# Gmsh's node order: each node of a cell is the mean of these corners.
EDGES_HEX = ["01", "03", "04", "12", "15", "23", "26", "37", "45", "47", "56", "67"]
FACES_HEX = ["0123", "0145", "0347", "1256", "2367", "4567"]
KINDS = {  # name: (Gmsh's type, extra nodes)
    "line2": (1, []),
    "line3": (8, ["01"]),
    "tri3": (2, []),
    "tri6": (9, ["01", "12", "20"]),
    "quad4": (3, []),
    "quad8": (16, ["01", "12", "23", "30"]),
    "quad9": (10, ["01", "12", "23", "30", "0123"]),
    "tet4": (4, []),
    "tet10": (11, ["01", "12", "02", "03", "23", "13"]),
    "hex8": (5, []),
    "hex20": (17, EDGES_HEX),
    "hex27": (12, [*EDGES_HEX, *FACES_HEX, "01234567"]),
}
FACETS = {"tri3": "line2", "tri6": "line3", "quad4": "line2", "quad8": "line3", "quad9": "line3"}
FACETS |= {"tet4": "tri3", "tet10": "tri6", "hex8": "quad4", "hex20": "quad8", "hex27": "quad9"}
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


@dataclass
class Grid:
    points: np.ndarray
    blocks: list  # (dimension, kind, rows of nodes, group numbers)
    names: dict  # (dimension, number): name


def _split(dimension, simplex):
    """The corners of the cells in a unit square or cube."""
    if not simplex and dimension > 1:
        return [SQUARE] if dimension == 2 else [[(*corner, z) for z in (0, 1) for corner in SQUARE]]
    steps = np.eye(dimension, dtype=int)
    return [
        np.cumsum([0 * steps[0], *steps[list(order)]], axis=0) for order in itertools.permutations(range(dimension))
    ]


def grid(kind, count=2, bulge=0.04, groups=True):
    """The unit square or cube, distorted inside. Its halves are `lower` and `upper`, and both are in group 9;
    the base is in the groups `floor`, `wet` and 7."""
    dimension, simplex, numbers = 2 if kind[:3] in ("tri", "qua") else 3, kind[0] == "t", {}

    def rows(kind, cells):
        nodes = [
            [*cell, *(np.mean([cell[int(i)] for i in extra], axis=0) for extra in KINDS[kind][1])] for cell in cells
        ]
        return np.array(
            [[numbers.setdefault(tuple(map(float, node)), len(numbers)) for node in cell] for cell in nodes]
        )

    def cells(dimension):
        corners = itertools.product(range(count), repeat=dimension)
        return np.array([np.add(corner, cell) for corner in corners for cell in _split(dimension, simplex)])

    solid, base = cells(dimension), np.pad(cells(dimension - 1), ((0, 0), (0, 0), (0, 1)))
    low = solid[:, :, -1].mean(axis=1) < count / 2
    blocks = [(dimension, kind, rows(kind, solid[half]), tags) for half, tags in ((low, [1, 9]), (~low, [2, 9]))]
    blocks.append((dimension - 1, FACETS[kind], rows(FACETS[kind], base), [1, 2, 7]))
    points = np.array(list(numbers)) / count
    points[:, :-1] += bulge * np.sin(np.pi * points).prod(axis=1, keepdims=True)
    names = {(dimension, 1): "lower", (dimension, 2): "upper", (dimension - 1, 1): "floor", (dimension - 1, 2): "wet"}
    if not groups:
        blocks, names = [(*block[:3], []) for block in blocks], {}
    return Grid(np.pad(points, ((0, 0), (0, 3 - dimension))), blocks, names)


def write_msh(path, mesh, version="4.1", binary=False):
    def record(codes, *values):
        return struct.pack(f"<{codes}", *values) if binary else " ".join(map(str, values)).encode() + b"\n"

    def section(name, *pieces):
        return f"${name}\n".encode() + b"".join(pieces) + b"\n" * binary + f"$End{name}\n".encode()

    tags = (3 * np.arange(len(mesh.points)) + 5).tolist()  # not consecutive
    points, serial = mesh.points.tolist(), itertools.count(1)
    blocks = [
        (dim, KINDS[kind][0], [[tags[n] for n in row] for row in rows], groups)
        for dim, kind, rows, groups in mesh.blocks
    ]
    data = section("MeshFormat", f"{version} {int(binary)} 8\n".encode(), record("i", 1) * binary)
    names = "".join(f'{dimension} {number} "{name}"\n' for (dimension, number), name in mesh.names.items())
    data += f"$PhysicalNames\n{len(mesh.names)}\n{names}$EndPhysicalNames\n".encode() * bool(names)
    if version == "2.2":
        data += section(
            "Nodes", f"{len(tags)}\n".encode(), *(record("i3d", tag, *x) for tag, x in zip(tags, points, strict=True))
        )
        elements = []
        for _, kind, rows, groups in blocks:
            for row, group in itertools.product(rows, groups or [0]):
                head = (kind, 1, 2, next(serial)) if binary else (next(serial), kind, 2)
                elements.append(record(f"{len(head) + 2 + len(row)}i", *head, group, 1, *row))
        data += section("Elements", f"{len(elements)}\n".encode(), *elements)
    else:
        blocks.sort(key=lambda block: block[0])
        entities = [
            record(f"i6dQ{len(g)}iQ", n, 0, 0, 0, 1, 1, 1, len(g), *g, 0) for n, (*_, g) in enumerate(blocks, 1)
        ]
        data += section(
            "Entities", record("4Q", *(sum(block[0] == d for block in blocks) for d in range(4))), *entities
        )
        head = record("4Q", 1, len(tags), tags[0], tags[-1]) + record("3iQ", blocks[-1][0], len(blocks), 0, len(tags))
        data += section("Nodes", head, *(record("Q", tag) for tag in tags), *(record("3d", *x) for x in points))
        total = sum(len(block[2]) for block in blocks)
        elements = [record("4Q", len(blocks), total, 1, total)]
        for entity, (dimension, kind, rows, _) in enumerate(blocks, 1):
            elements += [
                record("3iQ", dimension, entity, kind, len(rows)),
                *(record(f"{len(r) + 1}Q", next(serial), *r) for r in rows),
            ]
        data += section("Elements", *elements)
    path.write_bytes(data)
    return path

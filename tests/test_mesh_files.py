"""No part of a mesh file is dropped in silence, and ordinary files are read."""

import importlib.util

import meshio
import numpy as np
import pytest
from helpers import refusal, state_only
from meshes import Grid, grid, write_msh

import biot_oc
from biot_oc.errors import Place
from biot_oc.fem.mesh.files.msh import parse_msh
from biot_oc.fem.mesh.files.read import read_mesh
from biot_oc.fem.mesh.reference import facet_corners


def read(path, *tags):
    return read_mesh(path, Place(), tags)


def refused(path, *tags):
    return refusal(path, lambda path: read(path, *tags))


def saved(path, text, encoding="utf-8"):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def area(mesh):
    corners = mesh.points[mesh.corners]
    return pytest.approx(np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 2)


def counts(groups):
    return {str(label): len(members) for label, members in groups.items()}


def facet_middles(mesh, number):
    (members,) = (members for label, members in mesh.facet_groups.items() if label.number == number)
    facets = mesh.cells[:, facet_corners(mesh.cell_type)]
    return sorted(mesh.points[facets.reshape(-1, facets.shape[2])[members]].mean(axis=1).round(9).tolist())


def noted(mesh, words):
    return any(words in note for note in mesh.notes)


def section(name, *rows):
    return f"${name}\n{len(rows)}\n" + "".join(f"{row}\n" for row in rows) + f"$End{name}\n"


HEADER = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
NODES = section("Nodes", "1 0 0 0", "2 1 0 0", "3 1 1 0"), section("Nodes", "4 0 1 0")
ELEMENTS = section("Elements", "1 2 2 1 1 1 2 3"), section("Elements", "2 2 2 2 2 1 3 4")
NAMES = section("PhysicalNames", '2 1 "sand"'), section("PhysicalNames", '2 2 "clay"')


@pytest.mark.parametrize(
    ("between", "note"),
    [
        ("", None),
        ("edited by hand\n", None),
        ("$Comments\nsee $Nodes below\n$EndComments\n", None),
        (HEADER, None),
        ("$Periodic\n1\n1 2 4\n1\n2 1\n$EndPeriodic\n", "$Periodic is not used"),
        ("$ElementData\n0\n$EndElementData\n", "$ElementData is not read"),
        ("7 2 2 1 1 2 3 4\n", "line 18 on, '7 2 2 1 1 2 3 4', are in no section"),
        (f"$Comments\n{ELEMENTS[0]}$EndComments\n", "$Elements section lies inside $Comments"),
    ],
)
def test_repeated_sections_add_up_whatever_is_between_them(tmp_path, between, note):
    text = HEADER + NAMES[0] + NODES[0] + ELEMENTS[0] + between + NODES[1] + ELEMENTS[1] + NAMES[1]
    mesh = read(saved(tmp_path / "m.msh", text))
    assert area(mesh) == 1 and counts(mesh.cell_groups) == {"sand (1)": 1, "clay (2)": 1}
    assert noted(mesh, note) if note else not mesh.notes


@pytest.mark.parametrize("form", [("2.2", False), ("2.2", True), ("4.1", False), ("4.1", True)])
def test_joined_files_keep_their_own_nodes_and_groups(tmp_path, form):
    west, east = grid("tri3"), grid("tri3")
    east = Grid(east.points + np.array([2, 0, 0]), [(*block[:3], [1]) for block in east.blocks], {(2, 1): "east"})
    west, east = (write_msh(tmp_path / "part.msh", part, *form).read_bytes() for part in (west, east))
    (tmp_path / "m.msh").write_bytes(west + east)
    mesh = read(tmp_path / "m.msh")
    assert area(mesh) == 2 and counts(mesh.cell_groups) == {"lower (1)": 4, "upper (2)": 4, "9": 8, "east (1)": 8}
    assert noted(mesh, "9 node numbers are given again")
    (tmp_path / "m.msh").write_bytes(west + west)  # as Gmsh appends a view with its mesh
    mesh = read(tmp_path / "m.msh")
    assert area(mesh) == 1 and len(mesh.points) == 9 and not mesh.notes


def test_a_count_that_is_too_low_is_refused(tmp_path):
    for version, count, lowered in (("2.2", "$Elements\n22", "$Elements\n4"), ("4.1", "$Elements\n3", "$Elements\n2")):
        text = write_msh(tmp_path / "m.msh", grid("tri3"), version).read_text()
        assert "$Elements holds more than it announces" in refused(
            saved(tmp_path / "m.msh", text.replace(count, lowered))
        )


def test_named_groups_without_elements_are_kept_and_explained(tmp_path):
    mesh = grid("tri3", groups=False)
    mesh.names = {(1, 2): "top", (2, 1): "soil"}
    listing = parse_msh(write_msh(tmp_path / "m.msh", mesh, "2.2").read_bytes(), Place())
    empty = [(block.dimension, str(*block.labels)) for block in listing.blocks if not len(block.nodes)]
    assert empty == [(1, "top (2)"), (2, "soil (1)")]
    assert noted(listing, "top (2), soil (1)") and noted(listing, "Mesh.SaveAll")


SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])


def item(values):
    values = np.asarray(values)
    return f'<DataItem Dimensions="{" ".join(map(str, values.shape))}">{" ".join(map(str, values.flat))}</DataItem>'


def topology(nodes=TRIANGLES, settings='TopologyType="Triangle"'):
    return f"<Topology {settings}>{item(nodes)}</Topology>"


def geometry(*arrays, settings='GeometryType="XY"'):
    return f"<Geometry {settings}>{''.join(map(item, arrays or [SQUARE]))}</Geometry>"


def tags(values, name="zone", centre="Cell"):
    return f'<Attribute Name="{name}" Center="{centre}">{item(values)}</Attribute>'


def xml_grid(*content, collection=None):
    settings = f'GridType="Collection" CollectionType="{collection}"' if collection else 'GridType="Uniform"'
    return f'<Grid Name="{collection or "mesh"}" {settings}>{"".join(content)}</Grid>'


def xdmf(path, *content):
    return saved(path, f'<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>{"".join(content)}</Domain></Xdmf>')


RIGHT_SIDE = topology([[1, 2]], 'TopologyType="Polyline"') + tags([8])


@pytest.mark.parametrize(
    "content",
    [
        topology() + geometry(*SQUARE.T, settings='GeometryType="X_Y"'),
        topology() + geometry(*SQUARE.T, [5] * 4, settings='Type="X_Y_Z"'),
        topology(TRIANGLES + 1, 'TopologyType="Triangle" BaseOffset="1"') + geometry(),
        topology([4, 1, 2, 3, 3, 3, 1, 3, 4], 'TopologyType="Mixed" BaseOffset="1"') + geometry(),
        topology(TRIANGLES.ravel(), 'Type="TRIANGLE" Dimensions="2"') + geometry(SQUARE.ravel(), settings='Type="XY"'),
        topology(TRIANGLES.reshape(1, 6)) + geometry(SQUARE.reshape(8, 1)),
        topology(TRIANGLES.ravel(), 'TopologyType="Triangle" NumberOfElements="1" NodesPerElement="3"') + geometry(),
        (topology() + geometry()).replace("DataItem", "DataStructure"),
        topology() + '<Geometry Type="XY"><DataItem ItemType="HyperSlab">'
        f"{item([[1, 1], [1, 1], [4, 2]])}{item(np.pad(SQUARE, 1))}</DataItem></Geometry>",
    ],
)
def test_every_spelling_of_an_xdmf_grid_gives_the_same_mesh(tmp_path, content):
    mesh = read(xdmf(tmp_path / "m.xdmf", xml_grid(content, tags([4, 5], centre="cell"))))
    assert mesh.points[mesh.cells].tolist() == SQUARE[TRIANGLES].tolist()
    assert counts(mesh.cell_groups) == {"zone:4 (4)": 1, "zone:5 (5)": 1} and not mesh.notes


@pytest.mark.parametrize(
    "link",
    [
        '<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>',
        "<xi:include xpointer=\"xpointer(//Grid[@Name='mesh'][1]/*[self::Geometry])\"/>",
        '<xi:include href="other.xdmf" xpointer="element(/1/1/1)"/>',
        '<Geometry Reference="XML">/Xdmf/Domain/Grid/Geometry</Geometry>',
        '<Geometry Type="XY"><DataItem Reference="/Xdmf/Domain/Grid[1]/Geometry/DataItem"/></Geometry>',
    ],
)
def test_includes_and_references_are_followed(tmp_path, link):
    xdmf(tmp_path / "other.xdmf", geometry())
    mesh = read(xdmf(tmp_path / "m.xdmf", xml_grid(topology(), geometry()), xml_grid(RIGHT_SIDE, link)))
    assert facet_middles(mesh, 8) == [[1, 0.5]] and not mesh.notes


def test_grids_with_points_of_their_own_are_joined(tmp_path):
    west, east = xml_grid(topology(), geometry()), xml_grid(topology(), geometry(SQUARE * [2, 1] + [1, 0]))
    side = xml_grid(topology([[0, 1]], 'Type="Polyline"'), geometry([[3, 1], [3, 0]]), tags([8]))
    mesh = read(xdmf(tmp_path / "m.xdmf", side, xml_grid(west, east, collection="Spatial")))
    assert area(mesh) == 3 and len(mesh.points) == 6 and facet_middles(mesh, 8) == [[3, 0.5]]
    assert noted(mesh, "read as one mesh")
    unplaced = xml_grid(RIGHT_SIDE, '<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>')
    assert "any of 2 geometries" in refused(xdmf(tmp_path / "m.xdmf", west, east, unplaced))


@pytest.mark.parametrize(
    ("left_over", "note"),
    [
        (geometry(SQUARE + 5), "a <Geometry> is not read"),
        (topology([[0, 1, 3]]), "a <Topology> is not read"),
        (xml_grid(topology([[0, 1]], 'Type="Polyline"'), geometry(SQUARE + 5)), "grid of interval elements is not"),
    ],
)
def test_what_is_left_over_in_an_xdmf_gets_a_note(tmp_path, left_over, note):
    mesh = read(xdmf(tmp_path / "m.xdmf", left_over, xml_grid(topology(), geometry())))
    assert area(mesh) == 1 and noted(mesh, note)


def test_a_time_series_is_one_mesh(tmp_path):
    def series(*steps):
        grids = (xml_grid(topology(), geometry(points), tags(zones)) for points, zones in steps)
        return read(xdmf(tmp_path / "m.xdmf", xml_grid(*grids, collection="Temporal")))

    first = SQUARE, [4, 5]
    for later, changes in ((first, False), ((2 * SQUARE, [4, 5]), True), ((SQUARE, [5, 5]), True)):
        mesh = series(first, later)
        assert area(mesh) == 1 and counts(mesh.cell_groups) == {"zone:4 (4)": 1, "zone:5 (5)": 1}
        assert noted(mesh, "its first step is read") == changes
    with meshio.xdmf.TimeSeriesWriter(tmp_path / "s.xdmf", data_format="XML") as writer:
        writer.write_points_cells(SQUARE.astype(float), [("triangle", TRIANGLES)])
        for time in (0, 1):
            writer.write_data(time, cell_data={"zone": [np.array([4, 4])]})
    assert counts(read(tmp_path / "s.xdmf").cell_groups) == {"zone:4 (4)": 2}


def test_signs_of_tags_and_attributes_that_give_no_groups(tmp_path):
    attributes = tags([3, -3], "gmsh:physical"), tags([6, -6]), tags([0.5, 1], "kappa"), tags([1, 2, 3], "long")
    mesh = read(xdmf(tmp_path / "m.xdmf", xml_grid(topology(), geometry(), *attributes)))
    assert counts(mesh.cell_groups) == {"gmsh:physical:3 (3)": 2, "zone:6 (6)": 1, "zone:-6 (-6)": 1}
    assert noted(mesh, "'kappa' gives no groups") and noted(mesh, "3 values for 2 elements")
    assert noted(mesh, "6 and -6 of the attribute 'zone'")


def write_cells(path, points, kind, rows, number, **options):
    meshio.Mesh(points, [(kind, rows)], cell_data={"tag": [np.full(len(rows), number)]}).write(path, **options)
    return path


@pytest.mark.parametrize(
    ("kind", "cell", "facet"),
    [
        ("tri3", "triangle", "line"),
        ("tri6", "triangle6", "line3"),
        ("quad4", "quad", "line"),
        ("tet4", "tetra", "triangle"),
        ("hex8", "hexahedron", "quad"),
    ],
)
def test_tags_files_are_matched_by_position(tmp_path, kind, cell, facet):
    source = grid(kind, count=4)
    (dimension, _, lower, _), (_, _, upper, _), (_, _, base, _) = source.blocks
    expected = facet_middles(read(write_msh(tmp_path / "m.msh", source)), 7)
    path = write_cells(tmp_path / "m.xdmf", source.points, cell, np.vstack([lower, upper]), 1, data_format="Binary")
    reversed_points = source.points[::-1, :dimension].astype(np.float32)
    cells = write_cells(tmp_path / "c.xdmf", reversed_points, cell, len(source.points) - 1 - upper, 2)
    kept, renumbered = np.unique(base, return_inverse=True)
    for points, rows in ((source.points, base), (source.points[kept, :dimension], renumbered.reshape(base.shape))):
        mesh = read(path, write_cells(tmp_path / "f.xdmf", points, facet, rows, 7), cells)
        assert facet_middles(mesh, 7) == expected and not mesh.notes
        (members,) = (members for label, members in mesh.cell_groups.items() if label.number == 2)
        assert len(members) == len(upper) and mesh.points[mesh.cells[members], -1].min() == 0.5


def test_tags_of_another_mesh_are_refused(tmp_path):
    path = xdmf(tmp_path / "m.xdmf", xml_grid(topology(), geometry()))
    shifted = xdmf(tmp_path / "f.xdmf", xml_grid(RIGHT_SIDE, geometry(SQUARE * 1.5)))
    assert "f.xdmf: its tags belong to another mesh: the interval at (1.5, 0.75)" in refused(path, shifted)
    flipped = xdmf(tmp_path / "f.xdmf", xml_grid(topology([[0, 1, 3], [1, 2, 3]]), geometry(), tags([1, 2])))
    assert "is no cell of this one" in refused(path, flipped)
    assert "holds no tags" in refused(path, path)


def test_a_config_selects_the_groups_of_its_tags_file(tmp_path):
    path = xdmf(tmp_path / "m.xdmf", xml_grid(topology(), geometry(SQUARE * 3)))
    side = xdmf(tmp_path / "f.xdmf", xml_grid(RIGHT_SIDE, geometry(SQUARE * 3)))
    config = state_only(
        mesh={"file": path, "tags": side, "refine": 1},
        boundary={"solid": [{"where": "all", "displacement": 0}], "fluid": [{"where": 8, "pressure": 0}]},
    )
    sizes = {part.name: (part.count, part.size) for part in biot_oc.check(config).boundaries}
    assert sizes["zone:8 (8)"] == pytest.approx((2, 3))
    side.unlink()
    assert f"mesh.tags: {side}: no such file" in refusal(config)


def test_a_file_of_dolfinx_meshtags_alone(tmp_path):
    from mpi4py import MPI

    import dolfinx  # isort: skip

    square = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 2, 2)
    square.topology.create_connectivity(1, 2)
    top = dolfinx.mesh.meshtags(square, 1, dolfinx.mesh.locate_entities(square, 1, lambda x: x[1] > 0.9), 3)
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, tmp_path / "m.xdmf", "w") as file:
        file.write_mesh(square)
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, tmp_path / "f.xdmf", "w") as file:
        file.write_meshtags(top, square.geometry)
    assert facet_middles(read(tmp_path / "m.xdmf", tmp_path / "f.xdmf"), 3) == [[0.25, 1], [0.75, 1]]
    assert "goes under mesh.tags" in refused(tmp_path / "f.xdmf")


needs_gmsh = pytest.mark.skipif(importlib.util.find_spec("gmsh") is None, reason="Gmsh is not installed")

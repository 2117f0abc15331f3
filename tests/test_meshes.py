import meshio
import numpy as np
import pytest
from helpers import ROOT, refusal, state_only
from meshes import FACETS, Grid, grid, write_msh

import biot_oc
from biot_oc.errors import Place
from biot_oc.fem.mesh.files.read import read_mesh

FORMATS = [("2.2", False), ("2.2", True), ("4.1", False), ("4.1", True)]
GRADIENT = np.array([[0.1, 0.2, -0.1], [0.3, -0.05, 0.15], [-0.2, 0.1, 0.07]])


def clamped(path, dimension=2, **sections):
    """The boundary moves with a linear displacement, which the whole body must then follow."""
    linear = [" + ".join(f"{GRADIENT[i, j]} * {'xyz'[j]}" for j in range(dimension)) for i in range(dimension)]
    boundary = {"solid": [{"where": "all", "displacement": linear}], "fluid": [{"where": "all", "pressure": 0}]}
    base = {
        "material": {"E": 1, "nu": 0.3, "kappa": 1},
        "time": {"end": 1, "steps": 1},
        "initial": {"displacement": linear},
    }
    return state_only(**{"mesh": {"file": path}, "boundary": boundary, **base, **sections})


def assert_patch_test(config, dimension):
    result = biot_oc.simulate({**config, "output": {"probes": {"a": [0.37] * dimension}}})
    spaces, gradient = result.problem.spaces, GRADIENT[:dimension, :dimension]
    assert np.abs(spaces.displacements(result.states[-1]) - gradient @ spaces.solid.coordinates.T).max() < 1e-13
    assert result.probes["a"]["u"][-1] == pytest.approx(gradient.sum(axis=1) * 0.37, abs=1e-13)


def sizes(config):
    report = biot_oc.check(config)
    return {part.name: (part.count, pytest.approx(part.size)) for part in report.regions + report.boundaries}


@pytest.mark.parametrize("kind", FACETS)
def test_every_cell_type_passes_a_patch_test_and_keeps_its_groups_when_refined(tmp_path, kind):
    mesh = grid(kind)
    dimension, path = mesh.blocks[0][0], write_msh(tmp_path / "mesh.msh", mesh)
    assert_patch_test(clamped(path, dimension), dimension)
    refined = clamped(path, dimension, mesh={"file": path, "refine": 1})
    assert_patch_test(refined, dimension)
    found, half, floor = (
        sizes(refined),
        len(mesh.blocks[0][2]) * 2**dimension,
        len(mesh.blocks[2][2]) * 2 ** (dimension - 1),
    )
    assert found["lower (1)"] == found["upper (2)"] == (half, 0.5) and found["9"] == (2 * half, 1)
    assert found["floor (1)"] == found["wet (2)"] == found["7"] == found["bottom"] == (floor, 1)


@pytest.mark.parametrize("kind", ["tri6", "tet4"])
def test_mini_passes_a_patch_test(tmp_path, kind):
    dimension = grid(kind).blocks[0][0]
    assert_patch_test(
        clamped(write_msh(tmp_path / "m.msh", grid(kind)), dimension, elements={"pair": "mini"}), dimension
    )


@pytest.mark.parametrize("kind", ["tri3", "quad8", "tet10", "hex27"])
@pytest.mark.parametrize("groups", [True, False])
def test_all_formats_give_the_same_mesh(tmp_path, kind, groups):
    first, *others = (
        read_mesh(write_msh(tmp_path / "m.msh", grid(kind, groups=groups), *form), Place()) for form in FORMATS
    )
    assert len(first.cell_groups) == len(first.facet_groups) == 3 * groups

    def content(mesh):
        """The cells, each with its groups and those of its facets, in no particular order."""
        facets = {"triangle": 3, "hexahedron": 6}.get(mesh.cell_type, 4)
        return {
            (
                mesh.points[cell].tobytes(),
                *(index in mesh.cell_groups[label] for label in first.cell_groups),
                *(index in mesh.facet_groups[label] // facets for label in first.facet_groups),
            )
            for index, cell in enumerate(mesh.cells)
        }

    assert all(content(other) == content(first) for other in others)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_text_mesh_saved_on_windows(tmp_path, encoding):
    text = write_msh(tmp_path / "m.msh", grid("tri3")).read_text().replace("upper", "argile à silex")
    (tmp_path / "M.MSH").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert sizes(clamped(tmp_path / "M.MSH"))["argile à silex (2)"] == (4, 0.5)


def test_names_numbers_and_precedence(tmp_path):
    mesh = grid("tri3")
    mesh.names |= {(1, 2): "top", (2, 9): "floor"}  # the base is now also called top
    path = write_msh(tmp_path / "m.msh", mesh)

    def pressure(where, **sections):
        config = clamped(path, loads={"sink": 1}, output={"probes": {"a": [0.5, 0.9]}}, **sections)
        config["boundary"]["fluid"][0]["where"] = where
        return biot_oc.simulate(config).summary["probes"]["a"]["p"]

    assert (
        pressure("top")
        == pressure("floor")
        == pressure(7)
        == pressure("Bottom")
        == pressure("y < 0.01")
        != pressure("y > 0.99")
    )
    layered = [
        {"upper": {}},
        {2: {}},
        {"upper": {"where": "upper"}},
        {"clay": {"where": [2]}},
        {"clay": {"where": "y > 0.5"}},
    ]
    answers = {
        pressure(1, regions={name: {**region, "material": {"kappa": 0.1}} for name, region in each.items()})
        for each in layered
    }
    assert len(answers) == 1 and answers != {pressure(1)}
    message = refusal(clamped(path, regions={"uper": {}}))
    assert "did you mean 'upper'" in message and "lower (1), floor (9), upper (2)" in message


@pytest.mark.parametrize(("kind", "cell", "facet"), [("tri3", "triangle", "line"), ("tri6", "triangle6", "line3")])
def test_xdmf_as_meshio_writes_it(tmp_path, kind, cell, facet):
    mesh = grid(kind)
    cells = [(cell, mesh.blocks[0][2]), (cell, mesh.blocks[1][2]), (facet, mesh.blocks[2][2]), ("vertex", [[3]])]
    tags = {"zone": [np.full(len(rows), number) for number, (_, rows) in enumerate(cells, 4)]}
    for data_format in ("HDF", "XML"):
        meshio.Mesh(mesh.points, cells, cell_data=tags).write(tmp_path / "m.xdmf", data_format=data_format)
        found = sizes(clamped(tmp_path / "m.xdmf", regions={"a": {"where": 5}}))
        assert found["a"] == found["zone:4 (4)"] == (4, 0.5) and found["zone:6 (6)"] == (2, 1)


def test_xdmf_as_dolfinx_writes_it(tmp_path):
    import dolfinx
    from mpi4py import MPI

    mesh = dolfinx.mesh.create_unit_cube(MPI.COMM_SELF, 2, 2, 2, dolfinx.mesh.CellType.hexahedron)
    mesh.topology.create_connectivity(2, 3)
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, tmp_path / "m.xdmf", "w") as file:
        file.write_mesh(mesh)
        for dimension, name, marker in ((3, "cells", lambda x: x[2] < 0.6), (2, "facets", lambda x: x[0] < 0.1)):
            tags = dolfinx.mesh.meshtags(mesh, dimension, dolfinx.mesh.locate_entities(mesh, dimension, marker), 3)
            tags.name = name
            file.write_meshtags(tags, mesh.geometry)
    found = sizes(clamped(tmp_path / "m.xdmf", 3))
    assert (found["cells:3 (3)"], found["facets:3 (3)"]) == ((4, 0.5), (4, 1))
    assert_patch_test(clamped(tmp_path / "m.xdmf", 3), 3)
    (tmp_path / "m.h5").unlink()
    assert "m.h5 is missing" in refusal(clamped(tmp_path / "m.xdmf", 3))


def test_geo_files(tmp_path):
    try:
        import gmsh  # noqa: F401
    except (ImportError, OSError):
        assert "msh" in refusal(clamped(ROOT / "configs/site.geo", 3))
        pytest.skip("Gmsh, or the X11 libraries that it needs, is not installed")
    text = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 2, 1}; Physical Curve("base") = {1};\n'
    (tmp_path / "m.geo").write_text(text)
    found = sizes(clamped(tmp_path / "m.geo"))
    assert found["all"][1] == 2 and found["base (1)"][1] == 2
    (tmp_path / "m.geo").write_text("Rectangle(1 = ;\n")
    assert "Gmsh failed" in refusal(clamped(tmp_path / "m.geo"))


@pytest.mark.parametrize("form", FORMATS)
def test_a_file_cut_off_anywhere_is_refused(tmp_path, form):
    data = write_msh(tmp_path / "m.msh", grid("tri3"), *form).read_bytes()
    for length in range(0, len(data) - 2, 13):
        (tmp_path / "m.msh").write_bytes(data[:length])
        assert "cut off" in refusal(tmp_path / "m.msh", lambda path: read_mesh(path, Place()))


def test_unusable_meshes_are_refused(tmp_path):
    def message(points, *blocks):
        return refusal(clamped(write_msh(tmp_path / "m.msh", Grid(np.array(points, float), list(blocks), {}))))

    points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [2, 0, 0], [2, 1, 1]]
    assert "mixed cell types" in message(points, (2, "quad4", [[0, 1, 2, 3]], []), (2, "tri3", [[1, 4, 2]], []))
    assert "flat or twisted" in message(points, (2, "tri3", [[0, 1, 2], [0, 1, 4]], []))
    assert "flat or twisted" in message(points, (2, "quad4", [[0, 1, 3, 2]], []))
    assert "x-y plane" in message(points, (2, "tri3", [[0, 1, 2], [1, 5, 2]], []))
    assert "no surface or volume cells" in message(points, (1, "line2", [[0, 1]], [1]))
    assert "expected 3 entries" in refusal(clamped(write_msh(tmp_path / "m.msh", grid("tet4"))))


def test_each_unconnected_piece_must_be_held(tmp_path):
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [2, 0, 0], [3, 0, 0], [3, 1, 0]], float)
    path = write_msh(tmp_path / "m.msh", Grid(points, [(2, "tri3", [[0, 1, 2], [3, 4, 5]], [])], {}))
    assert "2 unconnected pieces" in refusal(
        clamped(path, boundary={"solid": [{"where": "left", "displacement": [0, 0]}]})
    )


@pytest.mark.parametrize("second, notes", [([3, 4, 5], 1), ([1, 6, 2], 0)])
def test_a_mesh_in_pieces_gets_a_note_that_places_them(tmp_path, second, notes):
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [2, 0, 0], [3, 0, 0], [3, 1, 0], [1, 1, 0]], float)
    path, events = write_msh(tmp_path / "m.msh", Grid(points, [(2, "tri3", [[0, 1, 2], second], [])], {})), []
    biot_oc.check(clamped(path), listener=events.append)
    found = [str(event) for event in events if "pieces" in str(event)]
    assert len(found) == notes
    assert all("in 2 pieces" in note and "(0, 0) and (2, 0)" in note for note in found)


def test_a_config_keeps_its_changes_when_a_file_sets_the_dimension(tmp_path):
    path = write_msh(tmp_path / "m.msh", grid("tet4"))
    config = biot_oc.load_config(clamped(path, 3, loads={"body_force": 0})).changed("solver", linear="iterative")
    result = biot_oc.simulate(config)
    assert result.summary["linear_solver"] == "iterative" and len(result.problem.config.loads.body_force) == 3

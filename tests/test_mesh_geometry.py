import itertools

import h5py
import numpy as np
import pytest
from helpers import ROOT, cli, state_only, write
from meshes import FACETS, Grid, grid, write_msh

import biot_oc
from biot_oc.errors import Place
from biot_oc.fem.mesh.checked_mesh import from_listing
from biot_oc.fem.mesh.checks import boxes
from biot_oc.fem.mesh.element_blocks import Block, Label, Listing, MeshFileError
from biot_oc.fem.mesh.files.read import read_mesh
from biot_oc.fem.mesh.refine import refine

SHAPES = {"tri": "triangle", "qua": "quadrilateral", "tet": "tetrahedron", "hex": "hexahedron"}
MAP = np.array([512345.678, 5123456.789, 0])
every_kind = pytest.mark.parametrize("kind", FACETS)


def dimension_of(kind):
    return 2 if kind[:3] in ("tri", "qua") else 3


def block(kind, count=2, shift=0, size=1):
    """The points and cells of a square or cube."""
    mesh = grid(kind, count, bulge=0)
    used = np.arange(3) < dimension_of(kind)
    shift = np.pad(np.atleast_1d(shift), (0, 3))[:3]
    return (mesh.points * size + shift) * used, np.array([*mesh.blocks[0][2], *mesh.blocks[1][2]])


def together(*blocks):
    starts = np.cumsum([0, *(len(points) for points, _ in blocks)])
    cells = [rows + start for (_, rows), start in zip(blocks, starts, strict=False)]
    return np.concatenate([points for points, _ in blocks]), np.concatenate(cells)


def welded(points, cells):
    points, numbers = np.unique(points.round(12), axis=0, return_inverse=True)
    return points, numbers[cells]


def scattered(points, cells):
    return points[cells.ravel()], np.arange(cells.size).reshape(cells.shape)


def read(kind, points, cells, merge=False, more=()):
    points = np.array(points, float)
    return from_listing(Listing(points, [Block(SHAPES[kind[:3]], np.array(cells)), *more], "gmsh"), merge)


def refused(*args, **options):
    with pytest.raises(MeshFileError) as caught:
        read(*args, **options)
    return str(caught.value)


def interface_facets(kind, count=2):
    return count ** (dimension_of(kind) - 1) * (2 if kind.startswith("tet") else 1)


def bent(points):
    """Wraps the unit square or cube round a quarter of a ring."""
    radius, angle = 1 + points[:, 0], points[:, 1] * np.pi / 2
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), points[:, 2]])


@every_kind
def test_valid_meshes_give_no_finding(kind):
    points, cells = block(kind, 3)
    last = dimension_of(kind) - 1
    dipping = points * np.where(np.arange(3) == last, 1e-2, 1e3)
    dipping[:, last] += 0.3 * dipping[:, 0]
    holed = cells[np.abs(points[cells].mean(axis=1) - 0.5)[:, : last + 1].max(axis=1) > 1 / 6]
    gap_points, gap_cells = together(block(kind), block(kind, 3, 1.0001))
    cases = [
        (points * [-1, 1, 1], cells),
        (dipping + MAP, cells),
        ((100 * points + MAP).astype(np.float32), cells),
        (bent(points), cells),
        (points, holed),
        (gap_points, gap_cells),
        (100 * gap_points + [5e5, 5e6, 0], gap_cells),
        (100 * gap_points[:, [1, 0, 2]] + [5e5, 5e6, 0], gap_cells),
    ]
    assert [read(kind, *case).notes for case in cases] == [()] * len(cases)


@pytest.mark.parametrize("kind", ["tri6", "quad9", "tet10", "hex27"])
def test_a_curved_gap_thinner_than_the_cells_bulge_is_no_finding(kind):
    points, cells = together(block(kind, 4), block(kind, 3, 1.004))
    assert read(kind, bent(points), cells).notes == ()


@pytest.mark.parametrize("kind", ["tri3", "quad4", "tet4", "hex8"])
def test_strong_grading_is_no_finding_and_merges_nothing(kind):
    points, cells = block(kind, 4)
    mesh = read(kind, points**8, cells, merge=True)
    assert mesh.notes == () and len(mesh.points) == len(points)


@every_kind
def test_parts_that_touch_are_noted_and_merged(kind):
    points, cells = together(block(kind), block(kind, shift=1))
    (note,) = read(kind, points, cells).notes
    assert f"{interface_facets(kind)} facets, at (1, " in note and "`mesh.merge: true`" in note
    whole = read(kind, *welded(points, cells))
    noise = np.random.default_rng(0).uniform(-1e-8, 1e-8, (cells.size, 3)) * (np.arange(3) < dimension_of(kind))
    own_points, own_cells = scattered(points, cells)
    for case in ((points, cells), (own_points, own_cells), (own_points + noise, own_cells)):
        merged = read(kind, *case, merge=True)
        assert merged.notes == () and merged.parts.max() == 0 and len(merged.points) == len(whole.points)
        assert merged.points[merged.cells] == pytest.approx(whole.points[whole.cells], abs=1e-7)


@every_kind
def test_a_part_saved_in_single_precision_at_map_coordinates(kind):
    (points, cells), (others, other_cells) = block(kind, size=100), block(kind, shift=[0, 100], size=100)
    both = together((points + MAP, cells), ((others + MAP).astype(np.float32), other_cells))
    (note,) = read(kind, *both).notes
    assert f"{interface_facets(kind)} facets" in note and "`mesh.merge: true`" in note
    merged = read(kind, *both, merge=True)
    assert merged.notes == () and merged.parts.max() == 0


@every_kind
def test_hanging_nodes(kind):
    apart = together(block(kind, 2), block(kind, 3, 1))
    assert any("hanging nodes" in note and "at (1, " in note for note in read(kind, *apart).notes)
    assert "hanging nodes" in refused(kind, *apart, merge=True)
    message = refused(kind, *welded(*together(block(kind, 2), block(kind, 4, 1))))
    assert "hanging nodes" in message and f"{interface_facets(kind) + interface_facets(kind, 4)} facets" in message


@pytest.mark.parametrize("kind", ["tri3", "quad4", "tet4", "hex8"])
def test_hanging_nodes_on_a_curve(kind):
    points, cells = together(block(kind, 4), block(kind, 8, 1))
    for merge in (False, True):
        assert any("sliver" in note for note in read(kind, bent(points * [1, 1, 3]), cells, merge).notes)
    points, cells = together(block(kind, 8), block(kind, 4, 1))
    assert "overlap" in refused(kind, bent(points), cells)


def test_faces_split_by_other_diagonals():
    points, cells = block("tet4", 1, 1)
    points[:, 1] = 1 - points[:, 1]
    assert "along 4 facets, at (1, " in refused("tet4", *welded(*together(block("tet4", 1), (points, cells))))


def test_a_half_merged_interface_is_noted():
    points, cells = together(block("quad4"), block("quad4", shift=1))
    points[9:, 0] += 0.001 * (points[9:, 1] == 1)
    (note,) = read("quad4", points, cells, merge=True).notes
    assert "sliver" in note and "2 facets" in note
    points[9:, 0] += 0.001
    assert "still in 2 pieces" in read("quad4", points, cells, merge=True).notes[0]


@every_kind
@pytest.mark.parametrize("merge", [False, True])
def test_overlaps_are_refused(kind, merge):
    host = block(kind, 5 if dimension_of(kind) == 2 else 3)
    crossing = block(kind, 1, [0.21, -9], [0.01, 30, 1])
    for guest in (block(kind, 2, 0.999), block(kind, 1, [0.45] * 3, 0.02), host, crossing):
        message = refused(kind, *together(host, guest), merge=merge)
        assert "cells overlap" in message and " at (" in message


def test_a_strip_that_winds_over_itself():
    points, cells = block("quad4", 12)
    assert "cells overlap" in refused("quad4", bent(points * [1, 4.1, 1]), cells)


@pytest.mark.parametrize("kind", ["tri3", "quad4", "tet4", "hex8"])
def test_crossed_layers_are_inside_out(kind):
    points, cells = block(kind, 4)
    points[points[:, 0] == 0.5, 0] = 0.2
    assert f"{len(cells) // 4} cells are inside out" in refused(kind, points, cells)


@pytest.mark.parametrize(
    ("kind", "mirror"),
    [("tri3", [0, 2, 1]), ("quad4", [1, 0, 3, 2]), ("tet4", [1, 0, 2, 3]), ("hex8", [4, 5, 6, 7, 0, 1, 2, 3])],
)
def test_mixed_node_order_is_accepted_and_stored_positive(tmp_path, kind, mirror):
    points, cells = block(kind)
    cells[::3] = cells[::3][:, mirror]
    assert read(kind, points, cells).notes == ()
    path = write_msh(tmp_path / "m.msh", Grid(points, [(dimension_of(kind), kind, cells, [])], {}))
    biot_oc.simulate(held({"file": path, "refine": 1}, dimension_of(kind)), tmp_path / "out", figures=False)
    volumes = stored_volumes(tmp_path / "out")
    assert volumes == pytest.approx(np.full(len(cells) * 2 ** dimension_of(kind), 1 / len(volumes)))


def held(mesh, dimension):
    return state_only(
        mesh=mesh,
        material={"E": 1, "nu": 0.3, "kappa": 1},
        time={"end": 1, "steps": 1},
        boundary={
            "solid": [{"where": "all", "displacement": [0] * dimension}],
            "fluid": [{"where": "all", "pressure": 0}],
        },
    )


def stored_volumes(folder):
    """Signed as VTK signs them, for simplices and parallelepipeds."""
    with h5py.File(folder / "solution.h5") as file:
        corners = file["mesh/points"][:][file["mesh/cells"][:]]
    axes, share = {(3, 2): ([1, 2], 2), (4, 2): ([1, 3], 1), (4, 3): ([1, 2, 3], 6), (8, 3): ([1, 3, 4], 1)}[
        corners.shape[1:]
    ]
    return np.linalg.det(corners[:, axes] - corners[:, :1]) / share


@pytest.mark.two_ranks
def test_a_box_is_stored_positive_and_alike_on_two_ranks(tmp_path):
    write(tmp_path, held({"shape": "box", "size": [1, 1, 1], "cells": [2, 2, 2]}, 3))
    biot_oc.simulate(tmp_path / "case.yaml", tmp_path / "one", figures=False)
    cli("simulate", "case.yaml", "--output", "two", "--no-figures", cwd=tmp_path, ranks=2)
    assert stored_volumes(tmp_path / "one") == pytest.approx(np.full(48, 1 / 48))
    with h5py.File(tmp_path / "one/solution.h5") as one, h5py.File(tmp_path / "two/solution.h5") as two:
        assert np.array_equal(one["mesh/cells"], two["mesh/cells"])


def test_unsound_cells_are_refused():
    square = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], float)
    assert "1 cell is collapsed, with two corners at one place, at (0.75, 0.5)" in refused(
        "quad4", square, [[0, 1, 2, 2]]
    )
    assert "collapsed" in refused("quad4", square[[0, 1, 2, 2]], [[0, 1, 2, 3]])
    assert "collapsed" in refused("hex8", np.vstack([square, square + np.eye(3)[2]]), [[0, 1, 2, 2, 4, 5, 6, 6]])
    assert "not convex" in refused("quad4", [*square[:2], [0.49, 0.49, 0], square[3]], [[0, 1, 2, 3]])
    assert read("quad4", [*square[:2], [0.5, 0.5, 0], square[3]], [[0, 1, 2, 3]]).notes == ()
    assert "flat" in refused("tri3", MAP + np.outer([0, 1, 3], [0.1, 0.7, 0]), [[0, 1, 2]])
    curved = [*square[[0, 1, 3]], [0.24, 0, 0], [0.5, 0.5, 0], [0, 0.5, 0]]
    assert "twisted" in refused("tri6", curved, [range(6)])


@pytest.mark.parametrize("kind", ["tri6", "quad8"])
def test_neighbours_must_agree_on_middle_nodes(kind):
    points, cells = block(kind)
    cell, node = np.argwhere((points[cells] == [0.5, 0.25, 0]).all(axis=2))[0]
    expected = len(read(kind, points, cells).points)
    cells[cell, node] = len(points)
    assert len(read(kind, [*points, [0.5, 0.25, 0]], cells).points) == expected
    assert "1 middle node, at (0.5" in refused(kind, [*points, [0.51, 0.25, 0]], cells)


@every_kind
def test_pieces_that_hang_by_a_corner(kind):
    (note,) = read(kind, *welded(*together(block(kind), block(kind, shift=[1, 1, 1])))).notes
    assert "only at corners or edges, by 1 node, at (1, 1" in note


def test_groups_that_are_empty_stray_or_on_their_own_nodes():
    points, cells = block("quad4", 1)
    points = np.vstack([points, [[0, 0, 0], [1, 0, 0]]])
    base, none, top = Label("base", 1), Label("none", 2), Label("top", 3)
    more = [
        Block("interval", np.array([[4, 5]]), [base]),
        Block("interval", np.zeros((0, 2), int), [none]),
        Block("triangle", np.zeros((0, 3), int), [none]),
        Block("point", np.array([[2]]), [top]),
    ]
    mesh = refine(read("quad4", points, cells, more=more))
    assert len(mesh.cell_groups[none]) == len(mesh.facet_groups[none]) == len(mesh.facet_groups[base]) == 0
    assert mesh.notes[0] == "the group base (1) loses 1 element that no cell has as a facet, at (0.5, 0)"
    assert "top (3) holds no facets" in mesh.notes[1]
    merged = read("quad4", points, cells, merge=True, more=more[:1])
    assert merged.notes == () and merged.facet_groups[base].tolist() == [0]


@pytest.mark.parametrize("kind", ["tri3", "quad8"])
def test_a_merged_column_settles_as_one(tmp_path, kind):
    mesh = grid(kind, bulge=0)
    upper, upper_cells = scattered(mesh.points, mesh.blocks[1][2])
    mesh.blocks[1] = (2, kind, upper_cells + len(mesh.points), [2])
    mesh.points = np.vstack([mesh.points, upper])
    config = held({"file": write_msh(tmp_path / "m.msh", mesh), "merge": True, "refine": 1}, 2)
    config["material"] = {"E": 1, "nu": 0, "kappa": 1e12}
    config["regions"] = {"upper": {"material": {"E": 2}}}
    config["boundary"]["solid"] = [{"where": "floor", "displacement": [0, 0]}, {"where": "top", "normal_load": 1}]
    config["output"] = {"probes": {"a": [0.5, 1]}}
    assert biot_oc.simulate(config).probes["a"]["u"][-1, 1] == pytest.approx(-0.75)


@pytest.mark.parametrize("name", ["site.msh", "cryer.msh"])
def test_the_shipped_meshes_give_no_note(name):
    assert read_mesh(ROOT / "configs" / name, Place()).notes == ()


def test_the_search_grows_in_proportion_among_flat_tilted_cells(monkeypatch):
    tested, meet = [], boxes._meet

    def counting(first, ones, second, others):
        tested[-1] += len(ones)
        return meet(first, ones, second, others)

    monkeypatch.setattr(boxes, "_meet", counting)
    for layers in (500, 4000):
        along, across = np.array(list(itertools.product((0, 1, 2), np.linspace(0, 0.01, layers + 1)))).T
        points = np.column_stack([along - across, along + across, 0 * along])
        first = np.delete(np.arange(2 * layers + 1), layers)
        tested.append(0)
        assert read("quad4", points, first[:, None] + [0, layers + 1, layers + 2, 1]).notes == ()
    assert tested[1] < 12 * tested[0]

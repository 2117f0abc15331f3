"""A .geo script is meshed whole, or is told why not."""

import os

import numpy as np
import pytest
from test_mesh_files import (
    area,
    needs_gmsh,
    noted,
    read,
    refused,
    saved,
)

from biot_oc.fem.mesh.files import geo_watch

WEST = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 1; Rectangle(1) = {0, 0, 0, 1, 1};\n'
EAST = "Rectangle(2) = {2, 0, 0, 2, 1};\n"
SOIL = 'Physical Surface("soil") = {1};\n'


@needs_gmsh
@pytest.mark.parametrize(
    ("script", "expected", "note"),
    [
        (WEST + EAST + SOIL + "Mesh.SaveAll = 1; // no Exit;\n", 3, None),
        (WEST + EAST + SOIL, 1, "surface 2 are in no physical group"),
        (WEST + "Mesh 2;\n" + EAST, 3, "meshed it again"),
        (WEST + "Rectangle(2) = {1, 0, 0, 2, 1}; Coherence; Compound Surface{1, 2};\n", 3, None),
        (WEST + "If (0) Exit; EndIf\n", 1, None),
        (WEST + 'Physical Surface("soil") = {1, 5};\n', 1, "unknown surface 5"),
    ],
)
def test_a_script_is_meshed_whole_or_with_a_note(tmp_path, script, expected, note):
    mesh = read(saved(tmp_path / "m.geo", script))
    assert area(mesh) == expected
    assert noted(mesh, note) if note else not mesh.notes


BOW_TIE = """
    Point(11) = {2, 0, 0}; Point(12) = {3, 1, 0}; Point(13) = {3, 0, 0}; Point(14) = {2, 1, 0};
    Line(11) = {11, 12}; Line(12) = {12, 13}; Line(13) = {13, 14}; Line(14) = {14, 11};
    Curve Loop(11) = {11:14}; Plane Surface(2) = {11};
"""


@needs_gmsh
@pytest.mark.parametrize(
    ("script", "words"),
    [
        (BOW_TIE, ["could not mesh surface 2", "(curves 11 13)"]),
        (BOW_TIE + "Mesh 2;", ["could not mesh surface 2", "(curves 11 13)"]),
        (BOW_TIE + "General.Terminal = 0; General.Verbosity = 0;", ["could not mesh surface 2", "(curves 11 13)"]),
        (BOW_TIE + "Mesh.MaxRetries = 0;", ["could not mesh surface 2", "warned: "]),
        (WEST + "Mesh 2; // Exit\nExit;\n", ["`Exit` on line 3 of m.geo"]),
        (WEST + "Rectangle(2) = {0, 0;\n", ["line 2", "syntax error"]),
    ],
)
def test_scripts_that_give_no_whole_mesh_are_told_why(tmp_path, script, words):
    message = refused(saved(tmp_path / "m.geo", script))
    assert [word for word in words if word not in message] == []


@needs_gmsh
def test_the_last_line_needs_no_line_end(tmp_path):
    last_line = "Rectangle(2) = {1, 0, 0, 2, 1}; Coherence; Rectangle(3) = {5, 0, 0, 1, 1};"
    assert area(read(saved(tmp_path / "m.geo", WEST + last_line))) == 4


@needs_gmsh
def test_curves_that_are_only_close_are_meshed(tmp_path):
    ring = """
        SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Disk(2) = {0, 0, 0, 0.99};
        Rotate {{0, 0, 1}, {0, 0, 0}, 0.4} {Surface{2};}
        BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;}; Mesh.MeshSizeMin = 1;
    """
    mesh = read(saved(tmp_path / "m.geo", ring))
    assert set(np.linalg.norm(mesh.points, axis=1).round(6)) >= {0.99, 1} and mesh.parts.max() == 0


@needs_gmsh
def test_a_silent_gmsh_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(geo_watch, "LONGEST_SILENCE", 0.2)
    assert "no progress for 0.2 s" in refused(saved(tmp_path / "m.geo", "Sleep 30;\n" + WEST))


@needs_gmsh
def test_paths_are_the_scripts_own_in_any_encoding(tmp_path):
    saved(tmp_path / "parts" / "west.geo", WEST, "utf-16")
    saved(tmp_path / "site" / "east.geo", EAST)
    text = '// 20 °C\nInclude "../parts/west.geo";\nname = "east.geo";\nInclude StrCat(CurrentDirectory, name);\n'
    assert area(read(saved(tmp_path / "site" / "m.geo", text, "cp1252"))) == 3
    assert sorted(os.listdir(tmp_path / "site")) == ["east.geo", "m.geo"]

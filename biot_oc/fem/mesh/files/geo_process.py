"""Meshes a .geo file: geo_process.py SOURCE MESH REPORT. Gmsh brings its own PETSc, so it gets its own process.

REPORT is JSON with a `failure`, which may be empty, and `notes`.
"""

import json
import re
import signal
import sys
from pathlib import Path

import gmsh

_ENTITY_NAMES = {2: "surface", 3: "volume"}
_MOST_MESSAGES = 5
_MOST_ENTITIES = 10
_VERBOSITY_WITH_PROGRESS = 5


def main(source: str, target: str, report: str) -> None:
    gmsh.initialize(readConfigFiles=False)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # ends this process at its next message if biot-oc is gone
    _report_progress()
    gmsh.logger.start()
    failure, notes = "", []
    try:
        notes = _mesh(source)
        _save(target)
    except Exception as error:  # Gmsh raises nothing more specific
        failure = str(error) or "it gave no reason"
    complaints = _complaints(leaving_out=failure)
    if complaints and failure:
        failure += f"; it warned: {complaints}"
    elif complaints:
        notes.append(f"Gmsh warned: {complaints}")
    Path(report).write_text(json.dumps({"failure": failure, "notes": notes}), encoding="utf-8")
    gmsh.finalize()


def _report_progress() -> None:
    """biot-oc watches the messages, to stop a Gmsh that is stuck."""
    gmsh.option.setNumber("General.Terminal", 1)
    gmsh.option.setNumber("General.Verbosity", _VERBOSITY_WITH_PROGRESS)


def _mesh(source: str) -> list[str]:
    gmsh.open(source)
    _report_progress()  # the script may have silenced it
    dimension, notes = gmsh.model.getDimension(), []
    if dimension < 2:
        raise ValueError("it defines no surface or volume")
    # Without this, a script that names only boundaries would be saved without its cells.
    if not gmsh.model.getPhysicalGroups(dimension):
        gmsh.option.setNumber("Mesh.SaveAll", 1)

    if not _has_elements(dimension):
        gmsh.model.mesh.generate(dimension)
    elif unmeshed := _unmeshed(dimension):
        notes.append(f"the script's own mesh leaves out {_listed(dimension, unmeshed)}, so Gmsh meshed it again")
        gmsh.model.mesh.generate(dimension)

    for checked in range(2, dimension + 1):
        if unmeshed := _unmeshed(checked):
            raise ValueError(f"it could not mesh {_listed(checked, unmeshed)}")
    unsaved = [tag for _, tag in gmsh.model.getEntities(dimension) if not _is_saved(dimension, tag)]
    if left_out := [tag for tag in unsaved if _has_elements(dimension, tag)]:
        notes.append(
            f"the cells of {_listed(dimension, left_out)} are in no physical group, and are left out; "
            "to keep them, put them in one or set Mesh.SaveAll = 1"
        )
    return notes


def _save(target: str) -> None:
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.option.setNumber("Mesh.Binary", 1)
    gmsh.write(target)


def _has_elements(dimension: int, tag: int = -1) -> bool:
    return len(gmsh.model.mesh.getElementTypes(dimension, tag)) > 0


def _is_saved(dimension: int, tag: int) -> bool:
    return bool(gmsh.option.getNumber("Mesh.SaveAll")) or len(gmsh.model.getPhysicalGroupsForEntity(dimension, tag)) > 0


def _unmeshed(dimension: int) -> list[int]:
    """The entities that the mesh should hold, but that have no elements."""
    return [
        tag
        for _, tag in gmsh.model.getEntities(dimension)
        if _is_saved(dimension, tag) and not _has_elements(dimension, tag) and not _is_meant_empty(dimension, tag)
    ]


def _is_meant_empty(dimension: int, tag: int) -> bool:
    if gmsh.option.getNumber("Mesh.MeshOnlyVisible") and not gmsh.model.getVisibility(dimension, tag):
        return True
    if any(re.search(rf"No elements in {_ENTITY_NAMES[dimension]}( \d+)* {tag}\b", line) for line in _warnings()):
        return False
    # A merged mesh file lists entities whose elements it never saved, and a compound may keep those of its members.
    is_merged = gmsh.model.getType(dimension, tag).startswith("Discrete")
    compounds_keep_elements = not gmsh.option.getNumber("Mesh.CompoundClassify")
    return is_merged or compounds_keep_elements


def _listed(dimension: int, tags: list[int]) -> str:
    numbers = ", ".join(map(str, tags[:_MOST_ENTITIES])) + ", …" * (len(tags) > _MOST_ENTITIES)
    return f"{_ENTITY_NAMES[dimension]}{'s' * (len(tags) > 1)} {numbers}"


def _warnings() -> list[str]:
    return [line.partition(":")[2].strip() for line in gmsh.logger.get() if line.startswith(("Warning", "Error"))]


def _complaints(leaving_out: str) -> str:
    """Gmsh's warnings and errors, with one of each wording: it may repeat one for hundreds of edges."""
    by_wording: dict[str, list[str]] = {}
    for message in dict.fromkeys(_warnings()):
        if message != leaving_out.strip():
            by_wording.setdefault(re.sub(r"\d+", "", message), []).append(message)
    shown = [first + f" (and {len(alike)} like it)" * bool(alike) for first, *alike in by_wording.values()]
    return "; ".join(shown[:_MOST_MESSAGES]) + "; …" * (len(shown) > _MOST_MESSAGES)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Splits a .msh file into its sections, of which any may come more than once."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ....config.files.text import decode
from ....errors import Place, quoted
from ..element_blocks import MeshFileError

_HEADER = re.compile(rb"\$MeshFormat\s+(\d[\d.]*)\s+([01])\s+([48])[ \t\r]*\n")
_FORMAT = re.compile(rb"\s*(\d[\d.]*)\s+([01])\s+([48])[ \t\r]*\n")
_READ = ("MeshFormat", "PhysicalNames", "Entities", "Nodes", "Elements")
# Gmsh takes no notice of what follows the name of a section that it knows.
_OPENING = re.compile(rb"[ \t]*\$(?!End)(?:(%b)\b[^\n]*|(\w+)[ \t\r]*)(?:\n|\Z)" % "|".join(_READ).encode())
_LINE_OPENING = re.compile(rb"(?m)^" + _OPENING.pattern)
_NUMBERS = re.compile(rb"(?m)^[ \t]*\d+([ \t]+[-+.\deE]+)+[ \t\r]*$")
_WITHOUT_MESH = ("Comment", "Comments", "InterpolationScheme", "Parametrizations", "GhostElements")
_REFUSED = {
    "PartitionedEntities": "partitioned meshes are not supported; save it whole, and biot-oc will distribute it",
    "ParametricNodes": "parametric nodes are not supported in format 2.2; save without them, or as format 4.1",
}


@dataclass(frozen=True, eq=False)
class Format:
    """What a $MeshFormat says of the sections after it. Files that were joined end to end have one each."""

    is_version_2: bool
    binary: dict[str, str] | None  # NumPy's name for each kind of number


@dataclass(frozen=True)
class Section:
    name: str
    body: memoryview
    format: Format


def read_sections(data: bytes, place: Place, notes: list[str]) -> list[Section]:
    """The sections that make up the mesh, in order. What is passed over goes into `notes`."""
    header = _HEADER.search(data)
    if not header or header[2] == b"0":
        data = decode(data, place).encode() + b"\n"
    if not _HEADER.search(data):
        raise MeshFileError("this is not a Gmsh mesh, or it is cut off: it has no complete $MeshFormat")
    found = list(_split(data, notes))
    formats = [_format(body) for name, body in found if name == "MeshFormat"]
    if not formats:
        raise MeshFileError("$MeshFormat does not start a line of its own")
    sections, current = [], formats[0]
    for name, body in found:
        if name in _REFUSED:
            raise MeshFileError(_REFUSED[name])
        if name == "MeshFormat":
            current = formats.pop(0)
        elif name in _READ:
            sections.append(Section(name, body, current))
        else:
            notes += _notes_on_unread(name, body)
    for required in ("Nodes", "Elements"):
        if all(section.name != required for section in sections):
            raise MeshFileError(f"there is no ${required} section: the file is cut off, or was never meshed")
    return sections


def _split(data: bytes, notes: list[str]) -> Iterator[tuple[str, memoryview]]:
    position = 0
    while True:
        opening = _OPENING.match(data, position) or _LINE_OPENING.search(data, position)
        if stray := _NUMBERS.search(data, position, opening.start() if opening else len(data)):
            line = data.count(b"\n", 0, stray.start()) + 1
            notes.append(
                f"the numbers from line {line} on, {quoted(stray[0].decode())}, are in no section and not read"
            )
        if not opening:
            return
        name = opening[1] or opening[2]
        end = data.find(b"$End" + name, opening.end())
        if end < 0:
            raise MeshFileError(f"the file is cut off: ${name.decode()} has no $End{name.decode()}")
        yield name.decode(), memoryview(data)[opening.end() : end]
        position = end + len(b"$End" + name)


def _format(body: memoryview) -> Format:
    found = _FORMAT.match(bytes(body))
    if not found:
        raise MeshFileError("a $MeshFormat is cut off or damaged")
    version, size = found[1].decode(), found[3].decode()
    if not version.startswith(("2", "4.1")):
        raise MeshFileError(f"Gmsh format {version} is not supported; save the mesh as format 4.1 or 2.2")
    order = "<" if body[found.end() : found.end() + 1] == b"\x01" else ">"
    binary = {"int": f"{order}i4", "size": f"{order}i{size}", "real": f"{order}f8", "byte": "u1"}
    return Format(version.startswith("2"), binary if found[2] == b"1" else None)


def _notes_on_unread(name: str, body: memoryview) -> list[str]:
    if enclosed := re.search(rb"(?m)^\$(Nodes|Elements|Entities|PhysicalNames)[ \t\r]*$", body):
        return [f"a ${enclosed[1].decode()} section lies inside ${name}, and is not read"]
    if name == "Periodic":
        has_links = bytes(body).strip(b"0 \t\r\n\x00")
        return ["$Periodic is not used: the sides that it pairs are ordinary boundaries"] if has_links else []
    return [] if name in _WITHOUT_MESH else [f"the section ${name} is not read"]

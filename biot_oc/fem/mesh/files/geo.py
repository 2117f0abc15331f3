"""Gmsh's .geo scripts, which Gmsh itself meshes."""

import importlib.util
import json
import os
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from ....config import input_limits
from ....config.files.text import decode, read_bytes
from ....errors import Place
from ..element_blocks import Listing, MeshFileError
from .geo_watch import Ending, run_watched
from .msh import parse_msh

_PROCESS = Path(__file__).absolute().with_name("geo_process.py")
_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|("[^"]*")', re.DOTALL)
_INCLUDED = re.compile(r'\bInclude\s*"([^"]+)"|\bMerge\s*"([^"]+\.(?i:geo))"')


def parse_geo(data: bytes, path: Path) -> Listing:
    if importlib.util.find_spec("gmsh") is None:
        raise MeshFileError(".geo files need biot-oc's gmsh extra (pip install gmsh); or give the .msh file")
    script = path.parent.resolve() / path.name
    texts, rewritten = _scripts(script, data)
    with tempfile.TemporaryDirectory(prefix="biot-oc-") as scratch:
        mirror, mesh, report = (Path(scratch, name) for name in ("mirror", "mesh.msh", "report.json"))
        if rewritten:
            _mirror({name: texts[name] for name in (script, *rewritten)}, mirror)
            script = _inside(mirror, script)
        command = [sys.executable, "-P", *map(str, (_PROCESS, script, mesh, report))]
        ending = run_watched(command, script.parent)
        if not report.exists():
            raise MeshFileError(_why_it_stopped(ending, texts))
        outcome = json.loads(report.read_text(encoding="utf-8"))
        if outcome["failure"]:
            raise MeshFileError(f"Gmsh failed: {outcome['failure'].replace(str(mirror), '')}")
        listing = parse_msh(mesh.read_bytes(), Place(str(path)))
    listing.notes += [note.replace(str(mirror), "") for note in outcome["notes"]]
    return listing


def _scripts(script: Path, data: bytes) -> tuple[dict[Path, str], list[Path]]:
    """The text of a script and of those that it includes, and which of them Gmsh would misread as they are."""
    texts, rewritten, waiting = {}, [], {script: data}
    while waiting:
        path, data = waiting.popitem()
        texts[path] = decode(data, Place(str(path)))
        is_plain_utf8 = texts[path].encode() == data.replace(b"\r\n", b"\n")
        # Without a final line end, Gmsh can drop the last commands in silence.
        if not is_plain_utf8 or not data.endswith(b"\n"):
            rewritten.append(path)
        for found in _INCLUDED.finditer(_without_comments(texts[path])):
            included = Path(os.path.normpath(path.parent / (found[1] or found[2])))
            if included not in texts and os.path.isfile(included):
                waiting[included] = read_bytes(included, input_limits.MESH_BYTES)
    return texts, rewritten


def _without_comments(text: str) -> str:
    """Strings and line numbers stay as they are."""
    return _COMMENT_OR_STRING.sub(lambda found: found[1] or " " + "\n" * found[0].count("\n"), text)


def _inside(mirror: Path, path: Path) -> Path:
    return mirror / path.relative_to(path.anchor)


def _mirror(texts: dict[Path, str], mirror: Path) -> None:
    """Writes the scripts among links to all that is beside and above them, so that any relative path still holds."""
    for path, text in texts.items():
        _inside(mirror, path).parent.mkdir(parents=True, exist_ok=True)
        _inside(mirror, path).write_text(text + "\n", encoding="utf-8")
    for folder in {folder for path in texts for folder in path.parents}:
        with suppress(PermissionError):  # a folder above the user's own may be closed to listing
            for entry in folder.iterdir():
                with suppress(FileExistsError):
                    _inside(mirror, entry).symlink_to(entry)


def _why_it_stopped(ending: Ending, texts: dict[Path, str]) -> str:
    """Why Gmsh's process ended before it could report."""
    crashed = ending.status < 0 or any(line.startswith("Traceback") for line in ending.last_lines)
    for path, text in texts.items():
        commands = re.sub(r'"[^"\n]*"', '""', _without_comments(text))
        if not crashed and (found := re.search(r"\bExit\b", commands)):
            line = commands.count("\n", 0, found.start()) + 1
            return (
                f"`Exit` on line {line} of {path.name} ends Gmsh before it hands over the mesh; "
                "remove it, or give the .msh file that the script saves"
            )
    last_words = f", after: {ending.last_lines[-1]}" if ending.last_lines else ""
    return f"Gmsh failed: it stopped with status {ending.status}{last_words}"

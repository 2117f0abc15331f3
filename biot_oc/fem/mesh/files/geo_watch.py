"""Runs Gmsh's process, and stops it where it would never end."""

import os
import re
import select
import subprocess
from collections import Counter, deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..element_blocks import MeshFileError

LONGEST_SILENCE = 600  # seconds
# Gmsh halves crossing edges and tries again. That parts curves that are only close, but never ones that cross.
_MOST_HALVINGS = 20
_CROSSING = re.compile(r"There are \d+ intersections in the 1D mesh \(curves ([\d ]+)\)")
_SURFACE = re.compile(r"Meshing surface (\d+)")
_LINES_KEPT = 200
_CHUNK_BYTES = 2**16


class Ending(NamedTuple):
    status: int
    last_lines: list[str]


def run_watched(command: list[str], folder: Path) -> Ending:
    last_lines: deque[str] = deque(maxlen=_LINES_KEPT)
    with subprocess.Popen(
        command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        assert process.stdout is not None
        try:
            last_lines.extend(_until_hopeless(_lines(process.stdout.fileno())))
        except BaseException:
            process.kill()
            raise
    return Ending(process.returncode, list(last_lines))


def _lines(descriptor: int) -> Iterator[str]:
    unfinished = b""
    while select.select([descriptor], [], [], LONGEST_SILENCE)[0]:
        chunk = os.read(descriptor, _CHUNK_BYTES)
        *finished, unfinished = re.split(rb"[\r\n]", unfinished + (chunk or b"\n"))
        yield from (line.decode(errors="replace") for line in finished if line.strip())
        if not chunk:
            return
    raise MeshFileError(
        f"Gmsh reported no progress for {LONGEST_SILENCE:g} s, and was stopped; "
        "if the script needs that long, mesh it in Gmsh and give the .msh file"
    )


def _until_hopeless(lines: Iterator[str]) -> Iterator[str]:
    surface = "a surface"
    halvings: Counter[tuple[str, str]] = Counter()
    for line in lines:
        if started := _SURFACE.search(line):
            surface = f"surface {started[1]}"
        elif crossing := _CROSSING.search(line):
            halvings[surface, crossing[1]] += 1
            if halvings[surface, crossing[1]] > _MOST_HALVINGS:
                raise MeshFileError(
                    f"Gmsh could not mesh {surface}, whose outline crosses or all but touches itself. "
                    f'It warned: "{crossing[0]}"'
                )
        yield line

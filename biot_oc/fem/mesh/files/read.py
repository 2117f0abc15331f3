"""Reads a mesh file of any supported format."""

import importlib.util
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from ....config import input_limits
from ....config.files.text import decode, read_bytes
from ....errors import InputError, Place, bad_input
from ..cells import WholeMesh
from ..checked_mesh import from_listing
from ..element_blocks import Listing, MeshFileError
from .msh import parse_msh
from .xdmf import parse_xdmf


def read_mesh(path: Path, place: Place, tags: tuple[Path, ...] = (), merge: bool = False) -> WholeMesh:
    """`place` is where the config names the file."""
    try:
        return from_listing(_listing(path), merge)
    except InputError as error:
        raise bad_input(place, str(error)) from None
    except MeshFileError as error:
        raise bad_input(place, f"{path}: {error}") from None
    except (ValueError, IndexError, KeyError, OverflowError) as error:
        raise bad_input(place, f"{path}: the file is damaged ({error})") from None


def _listing(path: Path) -> Listing:
    suffix, place = path.suffix.lower(), Place(str(path))
    if suffix not in (".msh", ".msh2", ".msh4", ".xdmf", ".xmf", ".geo"):
        raise MeshFileError("a mesh file ends in .msh, .xdmf or .geo")
    data = read_bytes(path, input_limits.MESH_BYTES)
    if suffix in (".xdmf", ".xmf"):
        return parse_xdmf(data, path)
    return parse_msh(_mesh_geo(path, data) if suffix == ".geo" else data, place)


def _mesh_geo(path: Path, data: bytes) -> bytes:
    if importlib.util.find_spec("gmsh") is None:
        raise MeshFileError(".geo files need biot-oc's gmsh extra (pip install gmsh); or give the .msh file")
    with tempfile.TemporaryDirectory(prefix="biot-oc-") as scratch:
        target, text = Path(scratch, "mesh.msh"), decode(data, Place(str(path)))
        if text.encode() != data.replace(b"\r\n", b"\n"):  # Gmsh reads plain UTF-8 only
            folder = path.absolute().parent
            text = re.sub(r'\b(Include|Merge)\s+"([^"]+)"', lambda found: f'{found[1]} "{folder / found[2]}"', text)
            path = Path(scratch, "mesh.geo")
            path.write_text(text + "\n", encoding="utf-8")
        command = [sys.executable, "-P", str(Path(__file__).with_name("geo.py")), str(path), str(target)]
        finished = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
        if finished.returncode or not target.exists():
            reason = (finished.stderr.strip().splitlines() or ["it wrote no mesh"])[-1]
            raise MeshFileError(f"Gmsh failed: {reason.removeprefix('Exception: ')}")
        return target.read_bytes()

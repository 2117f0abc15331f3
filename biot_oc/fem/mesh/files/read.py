"""Reads a mesh file of any supported format, with the further files that hold its groups."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ....config import input_limits
from ....config.files.text import read_bytes
from ....errors import InputError, Place, bad_input
from ..cells import WholeMesh
from ..checked_mesh import from_listing
from ..element_blocks import Listing, MeshFileError
from .geo import parse_geo
from .matching import groups_on
from .msh import parse_msh
from .xdmf import parse_xdmf


def read_mesh(
    path: Path, place: Place, tags: tuple[Path, ...] = (), merge: bool = False, tags_place: Place | None = None
) -> WholeMesh:
    """The places are where the config names the files."""
    with _blaming(path, place):
        listing = _listing(path)
        if not len(listing.points):
            raise MeshFileError("there is no <Geometry> in this XDMF; a file that holds only tags goes under mesh.tags")
    notes = [f"{path.name}: {note}" for note in listing.notes]
    blocks = list(listing.blocks)
    for tags_path in tags:
        with _blaming(tags_path, tags_place or place):
            groups = groups_on(listing, _listing(tags_path))
            if not groups.blocks:
                raise MeshFileError("; ".join(["it holds no tags of the mesh's cells or facets", *groups.notes]))
        blocks += groups.blocks
        notes += [f"{tags_path.name}: {note}" for note in groups.notes]
    with _blaming(path, place):
        return from_listing(Listing(listing.points, blocks, listing.node_order, notes), merge)


@contextmanager
def _blaming(path: Path, place: Place) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise bad_input(place, str(error)) from None
    except MeshFileError as error:
        raise bad_input(place, f"{path}: {error}") from None
    except (ValueError, IndexError, KeyError, OverflowError) as error:
        raise bad_input(place, f"{path}: the file is damaged ({error})") from None


def _listing(path: Path) -> Listing:
    suffix = path.suffix.lower()
    if suffix not in (".msh", ".msh2", ".msh4", ".xdmf", ".xmf", ".geo"):
        raise MeshFileError("a mesh file ends in .msh, .xdmf or .geo")
    data = read_bytes(path, input_limits.MESH_BYTES)
    if suffix in (".xdmf", ".xmf"):
        return parse_xdmf(data, path)
    if suffix == ".geo":
        return parse_geo(data, path)
    return parse_msh(data, Place(str(path)))

"""What every HDF5 result holds, and the check of its format version."""

import io
import json
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import h5py

from ..errors import Place, bad_input
from ..version import FORMAT_VERSION, VERSION

_LIBRARIES = ("dolfinx", "basix", "ufl", "ffcx", "petsc4py", "mpi4py", "numpy", "scipy", "h5py")


class _Forgiving(io.FileIO):
    """Keeps a failed write to itself: HDF5 cannot close a file after one, and then crashes the process on exit."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        view, done = memoryview(data).cast("B"), 0
        try:
            while self.failure is None and done < len(view):
                done += super().write(view[done:])
        except OSError as error:
            self.failure = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def create(path: Path, command: str, config: str) -> Iterator[h5py.File]:
    versions = {name: getattr(sys.modules[name], "__version__", "") for name in _LIBRARIES if name in sys.modules}
    versions |= {"biot-oc": VERSION, "python": sys.version.split()[0]}
    with _writing(path, "w+", "w") as file:
        file.attrs.update(format_version=FORMAT_VERSION, command=command, config=config, versions=json.dumps(versions))
        yield file


def reopen(path: Path) -> AbstractContextManager[h5py.File]:
    return _writing(path, "r+", "r+")


@contextmanager
def _writing(path: Path, stream_mode: str, hdf5_mode: str) -> Iterator[h5py.File]:
    with _Forgiving(path, stream_mode) as stream:
        try:
            with h5py.File(stream, hdf5_mode) as file:
                yield file
        finally:
            if stream.failure:
                raise stream.failure


@contextmanager
def open_stored(path: Path) -> Iterator[h5py.File]:
    place = Place(str(path))
    if not path.is_file():
        raise bad_input(place, "no such file")
    try:
        with h5py.File(path, "r") as file:
            require_known_version(file.attrs.get("format_version"), place)
            yield file
    except (OSError, KeyError) as error:
        raise bad_input(place, f"this is not a whole biot-oc result: {error}") from None


def require_known_version(version: Any, place: Place) -> None:
    if not str(version).isdecimal():
        raise bad_input(place, "this is not a biot-oc result: it has no format_version")
    if int(version) > FORMAT_VERSION:
        cause = f"it has format version {version}, and biot-oc {VERSION} reads up to version {FORMAT_VERSION}"
        raise bad_input(place, f"{cause}; a newer biot-oc opens it")


def write_names(group: h5py.Group, names: list[str]) -> None:
    """Users' names are data and never paths, so a / or a . in one means nothing."""
    storable = [name.replace("\0", " ").encode(errors="replace") for name in names]
    group.create_dataset("names", (len(names),), h5py.string_dtype(), storable or None)


def read_names(group: h5py.Group) -> list[str]:
    return list(group["names"].asstr()[:])

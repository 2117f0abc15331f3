"""Puts a set of result files in place, so that a kill or a full disk leaves every one of them whole.

Files are written to a hidden staging folder. Renaming that folder commits them, and they are then moved
over the old ones. Whoever opens the results next finishes a move that was interrupted.
"""

import fcntl
import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import OutputError, Place, bad_input

_STAGING, _READY, _OUTDATED = ".biot-oc-staging-", ".biot-oc-ready", "outdated.json"


def require_writable(folder: Path, names: Collection[str] = (), inputs: Iterable[Path] = ()) -> None:
    """Raises InputError if these files could not be written there, or are among the inputs. Leaves nothing behind."""
    for path in inputs:
        if any(each.name in names and each.parent.resolve() == folder.resolve() for each in (path, path.resolve())):
            raise bad_input(Place(str(path)), "a result would replace this input; rename it, or use another -o")
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise NotADirectoryError(0, f"{existing} is not a folder")
        with tempfile.TemporaryDirectory(prefix=_STAGING, dir=existing) as trial:
            deepest = Path(
                trial, *(part for part in folder.absolute().parts[len(existing.absolute().parts) :] if part != "..")
            )
            deepest.mkdir(parents=True, exist_ok=True)
            (deepest / "trial").write_bytes(b"trial")
        if blocked := [name for name in names if (folder / name).is_dir()]:
            raise IsADirectoryError(0, f"{blocked[0]} is a folder")
    except OSError as error:
        raise bad_input(Place(str(folder)), f"the output folder cannot be written: {error.strerror}") from None


@contextmanager
def write_errors(folder: Path, what: str = "results") -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:  # h5py raises both
        reason = os.strerror(number) if (number := getattr(error, "errno", None)) else str(error)
        raise OutputError(f"{folder}: the {what} could not be written: {reason}. Stored files are whole.") from None


@contextmanager
def staged(folder: Path, replaces: Iterable[str] = (), what: str = "results") -> Iterator[Path]:
    """Yields a folder to write in. Of the files named in `replaces`, those not written anew are removed."""
    with write_errors(folder, what):
        folder.mkdir(parents=True, exist_ok=True)
        recover(folder)
        staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder))
        try:
            with _locked(staging):
                yield staging
                written = {path.name for path in staging.iterdir()}
                (staging / _OUTDATED).write_text(json.dumps(sorted(set(replaces) - written)))
                for path in staging.iterdir():
                    with path.open("rb") as file:
                        os.fsync(file.fileno())
                with _locked(folder), _uninterrupted():
                    _finish_move(folder)
                    staging.rename(folder / _READY)
                    _finish_move(folder)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def recover(folder: Path) -> None:
    """Finishes a committed move, and clears what killed runs left half written."""
    with suppress(OSError), _locked(folder):  # a folder that is read-only can still be read
        _finish_move(folder)
        for staging in folder.glob(f"{_STAGING}*"):
            with suppress(BlockingIOError), _locked(staging, wait=False):
                shutil.rmtree(staging)


def _finish_move(folder: Path) -> None:
    ready = folder / _READY
    if not ready.is_dir():
        return
    if (ready / _OUTDATED).exists():
        for name in json.loads((ready / _OUTDATED).read_text()):
            (folder / Path(name).name).unlink(missing_ok=True)
        (ready / _OUTDATED).unlink()
    for path in sorted(ready.iterdir()):
        path.replace(folder / path.name)
    ready.rmdir()


@contextmanager
def _locked(folder: Path, wait: bool = True) -> Iterator[None]:
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise
        except OSError:
            pass  # some network file systems have no locks
        yield
    finally:
        os.close(handle)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds back Ctrl-C and a polite kill until the block ends."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {
        n: signal.signal(n, lambda number, _: caught.append(number)) for n in numbers if signal.getsignal(n) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in caught:
            signal.raise_signal(received)

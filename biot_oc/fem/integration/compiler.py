"""Compiles forms into a cache that a killed run cannot leave blocked."""

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dolfinx

from ...errors import MissingDependencyError
from ...parallel import Comm, on_root


def compile_forms(comm: Comm, *forms: Any) -> list[Any]:
    with ExitStack() as stack:
        folder = on_root(comm, lambda: stack.enter_context(_locked_cache()))
        try:
            return [dolfinx.fem.form(form, jit_options={"cache_dir": folder}) for form in forms]
        except Exception as error:  # DOLFINx passes on whatever the build tools raise
            raise MissingDependencyError(
                f"the forms could not be compiled in {folder}: {error}\n"
                "DOLFINx needs a C compiler, Python's headers and room on that disk."
            ) from error


@contextmanager
def _locked_cache() -> Iterator[Path]:
    """FFCx takes a .c file without its .c.cached for a compilation in progress. Under the lock, none is."""
    folder = dolfinx.jit.get_options()["cache_dir"] / "biot-oc"
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(open(folder / "lock", "a"))
        except OSError:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="biot-oc-")))
        else:
            with suppress(OSError):  # some network file systems have no locks
                fcntl.flock(lock, fcntl.LOCK_EX)
        names = set(os.listdir(folder))
        for name in names:
            if name.endswith(".c") and f"{name}.cached" not in names:
                (folder / name).unlink(missing_ok=True)
        yield folder

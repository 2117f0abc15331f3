"""Keeps Python's garbage collector away from what imports make: most of a short run's objects, none of them garbage."""

import gc
from functools import cache

_OBJECTS_IN_IMPORTS = 400_000  # with room to spare
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def before_imports() -> None:
    gc.set_threshold(_OBJECTS_IN_IMPORTS)


@cache
def after_imports() -> None:
    """Only the first call acts, so that nothing of a solve is kept for good."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def before_exit() -> None:
    """All files are closed, so a last search for garbage would only delay the exit."""
    gc.freeze()

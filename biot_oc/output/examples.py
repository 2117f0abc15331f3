"""Copies an example into a user's folder."""

import shutil
from pathlib import Path

from ..config.examples import example_files
from ..errors import Mistakes, Place
from .folder import require_writable, staged


def write_example(name: str, folder: Path) -> list[Path]:
    """Never replaces a file that differs, since that is the user's work."""
    sources, mistakes = example_files(name), Mistakes()
    require_writable(folder, [source.name for source in sources])
    for source in sources:
        if (target := folder / source.name).exists() and target.read_bytes() != source.read_bytes():
            mistakes.add(Place(str(target)), "this file exists and differs; move it, or choose another folder with -o")
    mistakes.raise_any()
    with staged(folder) as staging:
        for source in sources:
            shutil.copyfile(source, staging / source.name)
    return [folder / source.name for source in sources]

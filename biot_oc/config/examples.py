"""The example configs that ship in the package."""

from importlib.resources import files
from pathlib import Path

from ..errors import Place, bad_input, unknown
from .load import load_config

DEFAULT_EXAMPLE = "wellfield"


def _folder() -> Path:
    return Path(str(files("biot_oc_examples")))


def examples() -> dict[str, str]:
    """Each example's name, and the first line of its comment."""
    paths = sorted(_folder().glob("*.yaml"))
    return {path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for path in paths}


def example_path(name: str) -> Path:
    stem = name.lower().removesuffix(".yaml")
    if stem not in examples():
        raise bad_input(Place(), unknown("example", name, examples()))
    return _folder() / f"{stem}.yaml"


def example_files(name: str) -> list[Path]:
    """The config first, then its tables and lists, its mesh and the mesh's source."""
    config = load_config(path := example_path(name))
    meshes = [config.mesh.file, config.mesh.file.with_suffix(".geo")] if config.mesh.file else []
    return list(dict.fromkeys([path, *config.table_files(), *filter(Path.exists, meshes)]))

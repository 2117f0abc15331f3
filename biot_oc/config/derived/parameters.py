"""The same config with other values of its parameters, for a fit's trials and for scenarios."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from ..files.document import entry, folded
from ..load import mentions, reloaded
from ..root import Config


def with_parameters(config: Config, values: Mapping[str, float | str], option: str) -> Config:
    """As its file would have loaded with these. Mistakes are reported under the name `option`."""
    texts = {name: value if isinstance(value, str) else repr(float(value)) for name, value in values.items()}
    return reloaded(config, [f"parameters.{name}={json.dumps(text)}" for name, text in texts.items()], option)


def changed_parameters(config: Config, other: Config) -> list[str]:
    """Those that follow from others too."""
    return [name for name, value in config.parameters.items() if other.parameters[name] != value]


def layout_keys_using(config: Config, other: Config) -> list[str]:
    """The keys of the mesh and the steps that differ between a config and one with other parameters."""
    return [key for key in keys_using(config, other, "mesh", "elements", "time") if not _is_material(key)]


def keys_using(config: Config, other: Config, *sections: str) -> list[str]:
    changed = changed_parameters(config, other)
    leaves = (leaf for section in sections for leaf in _leaves(entry(config._document.root, section), section))
    return [key for key, value in leaves if any(mentions(value, name) for name in changed)]


def _leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}")
    else:
        yield key, value


def _is_material(key: str) -> bool:
    return folded(key.split(".")[-2:][0]) == "material" and key.count(".") > 3

"""A stored config as tables, and as YAML."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import yaml

from ..listings import Lines, Listing
from ..stored import StoredResult
from ..wording import Wording, counted

_ROUND_OFF = 1e-10  # of the mesh's extent
_RATES = ("m_a", "m_b")


def written(value: Any, key: str, wording: Wording) -> str:
    """Bare numbers get the key's unit. A formula stands as it was written, since it may have units of its own."""
    if isinstance(value, dict):
        return ", ".join(f"{name} {written(each, name, wording)}" for name, each in value.items())
    items, unit = value if isinstance(value, list) else [value], wording.unit("rate" if key in _RATES else key)
    if all(map(_is_number, items)):
        numbers = ", ".join(f"{float(item):.10g}" for item in items)
        return f"{numbers} {unit}".rstrip()
    if not isinstance(value, list):
        return str(value)
    return ("; " if isinstance(value[0], list) else ", ").join(written(item, key, wording) for item in items)


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return not isinstance(value, bool)


def setting(result: StoredResult) -> Lines:
    config, wording = result.config, result.wording
    kind = "A plane section" if wording.plane else "Axisymmetric" if config["mesh"].get("axisymmetric") else "3D"
    box = np.array([result.points.min(axis=0), result.points.max(axis=0)])
    corners = " to ".join(map(wording.place, np.where(np.abs(box) < _ROUND_OFF * np.ptp(box, axis=0), 0, box)))
    steps = f"{counted(len(result.time) - 1, 'step')} of order {config['time'].get('order', 1)}"
    lines = [
        ("Model", f"{kind}, from {corners}; {counted(len(result.cells), 'cell')}"),
        ("Time", f"{wording.time(0)} to {wording.time(wording.end)}, in {steps}"),
        ("Units", ", ".join(config["units"].values()) if wording.units else "those of the config, which names none"),
    ]
    if "top" in config["mesh"]:
        lines.append(("Ground level", written(config["mesh"]["top"], "top", wording)))
    if weight := result.summary.get("water_weight"):
        lines.append(("Water's weight", wording.amount(weight, "weight", 6)))
    return lines


def tables(result: StoredResult) -> dict[str, Listing]:
    config = result.config
    layers, controlled = config["mesh"].get("layers", {}), config.get("control", {}).get("wells", {})
    parts = [*layers.items(), *config["regions"].items()]
    materials = [("unless overridden", config["material"]), *((name, part.get("material")) for name, part in parts)]
    entries = [(kind, entry) for kind, own in config["boundary"].items() for entry in own]
    sections: dict[str, tuple[str, Iterable[tuple[str, Any]]]] = {
        "Layers, from the top down": ("layer", ((name, _without(part, "material")) for name, part in layers.items())),
        "Regions": ("region", ((name, _without(part, "material")) for name, part in config["regions"].items())),
        "Materials": ("material", materials),
        "Controlled wells": ("well", controlled.items()),
        "Given wells": ("well", config["loads"].get("wells", {}).items()),
        "Boundaries": ("of the", ((kind, _condition(entry, result.wording)) for kind, entry in entries)),
        "Probes": ("probe", ((name, {"at": at}) for name, at in config["output"]["probes"].items())),
    }
    listings = {title: _listing(head, rows, result.wording) for title, (head, rows) in sections.items()}
    return {title: listing for title, listing in listings.items() if listing.rows}


def _without(section: dict[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in section.items() if name != key}


def _condition(entry: dict[str, Any], wording: Wording) -> dict[str, Any]:
    return {"where": entry["where"], "condition": written(_without(entry, "where"), "", wording)}


def _listing(head: str, rows: Iterable[tuple[str, Any]], wording: Wording) -> Listing:
    """A column for each key that any row has."""
    filled = [(name, keys) for name, keys in rows if keys]
    columns = list(dict.fromkeys(key for _, keys in filled for key in keys))
    cells = [
        [name, *(written(keys[key], key, wording) if key in keys else "" for key in columns)] for name, keys in filled
    ]
    return Listing([head, *columns], cells)


def as_yaml(config: dict[str, Any]) -> str:
    return yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None, width=40)

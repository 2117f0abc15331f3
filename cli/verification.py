"""What `--verify` adds to the closing summary."""

from collections.abc import Iterator
from typing import Any

from rich.table import Table

from .text import table


def verification_tables(summary: dict[str, Any]) -> Iterator[Table | str]:
    finer = summary.get("verification", {})
    if "steps" not in finer:
        return
    what = "a finer mesh and steps" if finer["mesh_refined"] else "finer steps, but THE SAME MESH"
    yield f"Replayed on {what}: {finer['dofs']:,} unknowns, {finer['steps']:,} steps, {finer['seconds']:.1f} s"
    if finer["probes"]:
        rows = [(name, *_change(probe["p"]), *_change(probe["u"])) for name, probe in finer["probes"].items()]
        yield table(("probe", "p moves up to", "of its peak", "u moves up to", "of its peak"), rows)
    if finer["limits"]:
        lines = [_limit_row(name, summary["limits"][name], limit) for name, limit in finer["limits"].items()]
        yield table(("limit", "quantity", "was", "finer", "change", "finer status"), lines)


def _change(moves: dict[str, Any]) -> tuple[str, str]:
    share = moves["relative_change"]
    return f"{moves['largest_change']:.3g}", "" if share is None else f"{share:.2%}"


def _limit_row(name: str, before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    extreme = "greatest" if after["tightest"]["side"] == "max" else "least"
    return [
        name,
        f"{extreme} {before['of']}",
        f"{before[extreme] + 0:.5g}",
        f"{after[extreme] + 0:.5g}",
        f"{after['change'][extreme] + 0:+.3g}",
        "holds" if after["holds"] else f"EXCEEDED by {after['excess']:.4g}",
    ]

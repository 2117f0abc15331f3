"""report.html: one file that holds a result's question, answer, figures and inputs."""

import base64
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

from .. import listings
from ..folder import staged
from ..stored import StoredResult
from . import inputs, question

FILE = "report.html"
NO_MAPS = "There are no maps, since the result was stored with `output.fields: none`."


def write_report(result: StoredResult, figures: Iterable[Path], path: Path) -> None:
    import jinja2  # only a report needs it

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(files(__name__).joinpath("template.html").read_text(encoding="utf-8"))
    images = {figure.stem: base64.b64encode(figure.read_bytes()).decode() for figure in figures}
    path.write_text(template.render(images=images, **_content(result)), encoding="utf-8", errors="replace")


def rewrite_report(folder: Path, figures: Iterable[str]) -> None:
    """After the summary has changed, with those of the figures that are there."""
    result = StoredResult(folder)
    with staged(folder, what="report, which `biot-oc plot` can write later,") as staging:
        write_report(result, filter(Path.exists, (folder / name for name in figures)), staging / FILE)


def _content(result: StoredResult) -> dict[str, Any]:
    summary, wording = result.summary, result.wording
    return {
        "title": result.path.resolve().parent.name,
        "is_plan": "control" in summary,
        "is_estimated": bool(summary.get("discretisation")),
        "version": result.versions.get("biot-oc", ""),
        "question": question.question(result),
        "conditions": list(question.conditions(result)),
        "verdict": question.verdict(result),
        "outcome": listings.outcome_lines(summary, wording, len(result.time) - 1),
        "no_maps": NO_MAPS * (result.fields == "none"),
        "notes": summary.get("notes"),
        "wells": list(listings.wells(summary, wording, result.time)),
        "schedule": listings.schedule(summary, wording, result.time),
        "limits": list(listings.limits(summary, wording)),
        "probes": list(listings.probes(summary, wording)),
        "bores": list(listings.bores(summary, wording)),
        "budget": list(listings.budget(summary, wording)),
        "verification": list(listings.verification(summary, wording)),
        "setting": inputs.setting(result),
        "inputs": inputs.tables(result),
        "config": inputs.as_yaml(result.config),
    }

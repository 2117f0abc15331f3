"""A config's question in words, and the answer in a sentence."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .. import listings
from ..accuracy import NOTABLE, accuracy_sentence, holds_narrowly
from ..stored import StoredResult
from ..wording import Wording, counted
from .inputs import written

_NAMES = {"p": "pressure", "outflow": "outflow", "rate": "summed rate", "volume": "volume withdrawn"}


@dataclass(frozen=True)
class Verdict:
    is_sound: bool
    headline: str
    details: list[str]


def question(result: StoredResult) -> str:
    config, wording = result.config, result.wording
    span = f"from {wording.moment(0)} to {wording.time(wording.end)}"
    given = counted(len(result.given_wells), "well")
    if "control" not in config:
        cause = f"the given rates of {given}" if result.given_wells else "the given loads"
        check = f" Is the result within {counted(len(result.limits), 'limit')}?" * bool(result.limits)
        return f"How do the water's pressure and the ground respond to {cause}, {span}?{check}"
    choice = f"At what rates should {counted(len(result.wells), 'well')} pump"
    choice = choice if result.wells else "Where and when should water be withdrawn or injected"
    limits = f", within {counted(len(result.limits), 'limit')}" * bool(result.limits)
    others = f" The rates of {counted(len(result.given_wells), 'other well')} are given." * bool(result.given_wells)
    return f"{choice}, {span}, to {' and '.join(_aims(config))}{limits}?{others}"


def _aims(config: dict[str, Any]) -> Iterator[str]:
    objective, wells = config.get("objective", {}), config["control"].get("wells", {})
    priced = "price" in objective or any("price" in well for well in wells.values())
    tracked = [name for name in ("displacement", "pressure") if name in objective]
    if objective.get("yield"):
        yield "gain the most from the water, less its price" if priced else "withdraw the most water"
    elif priced:
        yield "pay the least"
    if tracked:
        yield f"keep the {' and the '.join(tracked)} nearest the target"
    if config["control"]["gamma"] or not (objective.get("yield") or priced or tracked):
        yield "spend little effort"


def conditions(result: StoredResult) -> Iterator[tuple[str, str]]:
    config, wording = result.config, result.wording
    control, of = config.get("control", {}), "rate" if result.wells else "distributed"
    if bounds := _range(control.get("m_a"), control.get("m_b"), of, wording):
        own = any("m_a" in well or "m_b" in well for well in control.get("wells", {}).values())
        yield "Each rate", bounds + ", unless the well has bounds of its own" * own
    if "total" in control:
        yield "All rates", f"add up to {written(control['total'], 'rate', wording)}"
    if periods := control.get("periods"):
        count = f"each of {counted(periods, 'period')}" if isinstance(periods, int) else f"each {periods} period"
        ends = isinstance(periods, list) and f"periods that end at {', '.join(map(wording.time, periods))}"
        yield "Rates", f"are constant in {ends or count}"
    for name in ("displacement", "pressure"):
        if tracking := config.get("objective", {}).get(name):
            target = written(tracking["target"], name, wording) if "target" in tracking else "from the exact solution"
            yield f"Target {name}", f"{target} {_place(tracking, wording)}"
    for name, limit in config.get("limits", {}).items():
        yield f"Limit “{name}”", _limit(limit, wording)


def _range(least: Any, most: Any, of: str, wording: Wording) -> str:
    sides = {"at least": least, "at most": most}
    return " and ".join(f"{side} {written(bound, of, wording)}" for side, bound in sides.items() if bound is not None)


def _limit(limit: dict[str, Any], wording: Wording) -> str:
    of = limit["of"]
    change = f"the change over each {written(limit['per'], 'per', wording)} in " if "per" in limit else ""
    subject = f"{change}the {'difference in ' * ('between' in limit)}{_NAMES.get(of, of)} {_place(limit, wording)}"
    during = f", while {limit['during']}" if "during" in limit else ""
    return f"{subject.rstrip()} is {_range(limit.get('min'), limit.get('max'), of, wording)}{during}"


def _place(section: dict[str, Any], wording: Wording) -> str:
    for key, word in (("boundary", "on"), ("where", "in"), ("wells", "in the wells")):
        if key in section:
            return f"{word} {', '.join(f'“{choice}”' for choice in section[key])}"
    for key in ("at", "between"):
        if points := section.get(key):
            return f"{key} {' and '.join(map(wording.place, points if isinstance(points[0], list) else [points]))}"
    return ""


def verdict(result: StoredResult) -> Verdict:
    summary = result.summary
    limits, finer = summary.get("limits", {}), summary.get("verification", {})
    states = {
        "Exceeded": [name for name, limit in limits.items() if not limit["holds"]],
        "In conflict": summary.get("conflict", []),
        "At their bound": [name for name, limit in limits.items() if limit["binds"]],
        "Holding by less than their error": [name for name, limit in limits.items() if holds_narrowly(limit)],
        "Exceeded when verified": [name for name, limit in finer.get("limits", {}).items() if not limit["holds"]],
    }
    details = [f"{state}: {', '.join(f'“{name}”' for name in names)}." for state, names in states.items() if names]
    if summary.get("discretisation"):
        details.append(accuracy_sentence(summary["discretisation"]))
    if "failure" in finer:
        details.append(f"Not verified: {finer['failure']}.")
    if failure := summary.get("failure"):
        details.insert(0, f"{failure[0].upper()}{failure[1:]}.")
    if summary.get("feasible") is False:
        return Verdict(False, "No plan meets the limits. The one shown here exceeds them least.", details)
    if not summary["converged"]:
        return Verdict(False, f"Not converged. The plan shown here has {listings.certificate(summary)}.", details)
    is_coarse = (summary.get("discretisation") or {}).get("mesh", 0) > NOTABLE
    is_sound = not (states["Exceeded"] or states["Exceeded when verified"] or "failure" in finer or is_coarse)
    if "control" in summary:
        volume = result.wording.amount(summary["control"]["net_volume"], "volume")
        headline = f"The best plan withdraws a net {volume}. It is certified, with {listings.certificate(summary)}."
    elif states["Exceeded"]:
        headline = f"The simulation exceeds {len(states['Exceeded'])} of {counted(len(limits), 'limit')}."
    else:
        headline = "Every limit holds in the simulation." if limits else "The simulation ran to its end."
    return Verdict(is_sound, headline, details)

"""A summary as lines and tables of text, which the terminal and the report both show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import quoted
from .accuracy import accuracy_lines, error_cells, error_heads, holds_narrowly
from .wording import Wording, counted, number, percent

Summary = dict[str, Any]
Lines = list[tuple[str, str]]
_LARGEST_SCHEDULE, _WELLS_ACROSS = 1000, 8
_IDLE = 1e-6  # of the greatest rate
_SHADOW_PRICES = "A shadow price is by how much the objective falls for each unit that the limit is loosened."


@dataclass(frozen=True)
class Listing:
    heads: Sequence[str]
    rows: Sequence[Sequence[str]]


def certificate(summary: Summary) -> str:
    by_gap = "limits" in summary or summary["error_bound"] is None
    name, key = ("a relative gap", "relative_gap") if by_gap else ("an error bound", "error_bound")
    return "no bound on its gap" if summary.get(key) is None else f"{name} of {summary[key]:.1e}"


def outcome_lines(summary: Summary, wording: Wording, steps: int) -> Lines:
    lines = _control_lines(summary, wording) if "control" in summary else []
    lines += accuracy_lines(summary)
    ground = summary.get("ground")
    if ground and ground["peak_subsidence"] > 0:
        peak, final = (wording.amount(ground[key], "subsidence") for key in ("peak_subsidence", "subsidence"))
        where = f"at {wording.place(ground['at'])}, {wording.moment(ground['peak_time'])}"
        text = f"sinks by up to {peak}, {where}" + f"; by {final} at the end" * (final != peak)
        lines.append(
            ("Ground", text + (f" (mesh error {percent(ground['mesh_error'])})" if "mesh_error" in ground else ""))
        )
    if "errors" in summary:
        lines.append(("Errors", ", ".join(f"{name} {value:.3e}" for name, value in summary["errors"].items())))
    work = f"{summary['dofs']:,} unknowns, {steps:,} steps, {counted(summary['sweeps'], 'sweep')}"
    return [*lines, ("Work", f"{work}, {summary['linear_solver']} solver, {summary['seconds']['total']:.1f} s")]


def _control_lines(summary: Summary, wording: Wording) -> Lines:
    objective, control = summary["objective"], summary["control"]
    is_linear = "yield" in objective or "price" in objective
    terms = [f"{name} {value:.4g}" for name, value in objective.items() if name != "total" and (value or not is_linear)]
    taken, given, net = (wording.amount(control[key], "volume", 5) for key in ("withdrawn", "injected", "net_volume"))
    bounds = "{at_lower:.1%} of the control on the lower, {at_upper:.1%} on the upper; {at_zero:.1%} is zero"
    lines = [
        ("Objective", f"{objective['total']:.6g}, {_change(summary, is_linear)}"),
        ("  made of", ", ".join(terms) or "nothing"),
        ("Volume", f"{taken} withdrawn, {given} injected, net {net} (positive withdraws)"),
        ("Bounds", bounds.format(**control)),
    ]
    if "cost" in summary.get("scenarios", {}):
        lines.append(("Caution", _caution(summary["scenarios"], wording)))
    if summary.get("feasible") is False:
        return [*lines, ("Limits", "NO PLAN MEETS THEM; this one exceeds them least")]
    outcome = "converged" if summary["converged"] else "NOT CONVERGED"
    if "limits" in summary or summary["error_bound"] is None:
        bound = f"{certificate(summary)} (certified)"
    else:
        bound = f"error bound {summary['error_bound']:.1e} (relative, certified)"
    return [*lines, ("Accuracy", f"{outcome} after {counted(summary['iterations'], 'iteration')}; {bound}")]


def _change(summary: Summary, is_linear: bool) -> str:
    after, before = summary["objective"]["total"], summary["uncontrolled_objective"]
    if 0 <= after < before and not is_linear:
        return f"down {1 - after / before:.3%} from {before:.6g} without control"
    ruled_out = after > before and summary["converged"]
    return f"against {before:.6g} with m = 0" + ", which the constraints rule out" * ruled_out


def _foremost(sizes: dict[str, float], most: int | None) -> list[str]:
    """All names in their own order, or, of too many, those with the greatest sizes."""
    if most is None or len(sizes) <= most:
        return list(sizes)
    return sorted(sizes, key=lambda name: -sizes[name])[: most - 2]


def _rest(shown: list[str], everything: Summary, heads: Sequence[str]) -> list[list[str]]:
    left = len(everything) - len(shown)
    return [[f"and {left:,} more", *[""] * (len(heads) - 1)]] if left else []


def wells(summary: Summary, wording: Wording, times: Array, most: int | None = None) -> Iterator[Listing]:
    sizes = np.diff(times)

    def row(name: str, rates: Array) -> list[str]:
        return [name, *map(number, (rates.min(), rates.max(), float(sizes @ rates)))]

    heads = [wording.label(f"{end} rate", "rate") for end in ("lowest", "highest")]
    heads.append(wording.label("net volume", "volume"))
    for key, head in (("wells", "well"), ("given_wells", "given well")):
        if rates := {name: np.array(series) for name, series in summary.get(key, {}).items()}:
            shown = _foremost({name: float(sizes @ np.abs(series)) for name, series in rates.items()}, most)
            rows = [row(name, rates[name]) for name in shown]
            if others := [series for name, series in rates.items() if name not in shown]:
                rows.append(row(f"the other {len(others):,} together", np.sum(others, axis=0)))
            if len(rates) > 1:
                rows.append(row(f"all {len(rates):,} together", np.sum(list(rates.values()), axis=0)))
            yield Listing((head, *heads), rows)


def schedule(summary: Summary, wording: Wording, times: Array) -> list[Listing | str]:
    """The plan's rates, with a row for each time that they change, and a few wells to each table."""
    if not (plan := summary.get("wells")):
        return []
    names, rates = list(plan), np.transpose(list(plan.values()))
    cells = [list(map(number, row)) for row in np.where(np.abs(rates) < _IDLE * np.abs(rates).max(), 0, rates)]
    starts = [step for step in range(len(cells)) if step == 0 or cells[step] != cells[step - 1]]
    if len(starts) * len(names) > _LARGEST_SCHEDULE:
        return ["The rates change too often to list here; wells.csv has them all."]
    spans = [(wording.time(times[start]), wording.time(times[end])) for start, end in pairwise([*starts, len(cells)])]
    parts = [slice(first, first + _WELLS_ACROSS) for first in range(0, len(names), _WELLS_ACROSS)]
    return [
        f"{wording.label('The rates', 'rate')} are as follows; wells.csv has all their digits.",
        *(
            Listing(
                ["from", "to", *names[part]], [[*span, *cells[k][part]] for span, k in zip(spans, starts, strict=True)]
            )
            for part in parts
        ),
    ]


def bores(summary: Summary, wording: Wording, most: int | None = None) -> Iterator[Listing]:
    if found := summary.get("bores"):
        shown = _foremost({name: bore["peak_drawdown"] for name, bore in found.items()}, most)
        heads = ["bore", wording.label("peak drawdown", "drawdown"), "when", wording.label("at the end", "drawdown")]
        heads += error_heads(summary)
        rows = [
            [
                name,
                number(bore["peak_drawdown"]),
                wording.time(bore["peak_time"]),
                number(bore["drawdown"]),
                *error_cells(bore),
            ]
            for name, bore in ((name, found[name]) for name in shown)
        ]
        yield Listing(heads, rows + _rest(shown, found, heads))


def probes(summary: Summary, wording: Wording, most: int | None = None) -> Iterator[Listing]:
    """With units, the peaks and final values of drawdown and subsidence. Without, the final state comes first."""
    if not (found := summary["probes"]):
        return
    shown = _foremost({name: abs(probe.get("peak_subsidence", 0)) for name, probe in found.items()}, most)
    first = found[shown[0]]
    if not (wording.units and "drawdown" in first):
        heads = [f"probe at {wording.moment(wording.end)}", "p", *(f"u_{axis}" for axis in "xyz"[: len(first["u"])])]
        rows = [[name, *(f"{value + 0:.6g}" for value in (found[name]["p"], *found[name]["u"]))] for name in shown]
        yield Listing(heads, rows + _rest(shown, found, heads))
    if "peak_subsidence" in first:
        heads, rows = ["probe"], [[name] for name in shown]
        for of in ("drawdown" if "drawdown" in first else "p", "subsidence"):
            heads += [wording.label(f"peak {of}", of), "when", "at the end"]
            for row, probe in zip(rows, map(found.get, shown), strict=True):
                peak = probe[f"peak_{of}"]
                row += [number(peak), wording.time(probe[f"peak_{of}_time"]) if peak else "", number(probe[of])]
        heads += error_heads(summary)
        rows = [row + error_cells(found[name]) for row, name in zip(rows, shown, strict=True)]
        yield Listing(heads, rows + _rest(shown, found, heads))


def _caution(scenarios: Summary, wording: Wording) -> str:
    lost, bold = (wording.amount(scenarios[key], "volume", 5) for key in ("yield_lost", "net_volume_without"))
    holding = f"to hold in {counted(len(scenarios['names']), 'scenario')} as well"
    return f"{holding} costs {scenarios['cost']:.5g} of the objective, and {lost} of a net {bold}"


def limits(summary: Summary, wording: Wording) -> Iterator[Listing | str]:
    found = summary.get("limits", {})
    priced = any(limit["shadow_price"] is not None for limit in found.values())
    heads = ["limit", "status", "tightest", "bound", "at", "date" if wording.calendar else "t"]
    heads += ["shadow price"] * priced
    if found:
        rows = [_limit_row(name, limit, wording)[: len(heads)] + error_cells(limit) for name, limit in found.items()]
        heads += error_heads(summary)
        if "scenarios" in summary:
            heads.append("scenario")
            rows = [
                [*row, limit["scenario"] or "(the config's own)"]
                for row, limit in zip(rows, found.values(), strict=True)
            ]
        yield Listing(heads, rows)
    if priced:
        yield _SHADOW_PRICES


def _limit_row(name: str, limit: Summary, wording: Wording) -> list[str]:
    tightest, of = limit["tightest"], limit["of"]
    return [
        name,
        "binds" if limit["binds"] else _status(limit, of, wording),
        f"{of} {wording.amount(tightest['value'], of, 5)}",
        f"{tightest['side']} {wording.amount(tightest['bound'], of, 5)}",
        _where(tightest, wording),
        wording.time(tightest["t"]),
        shadow_price(limit, wording),
    ]


def _where(tightest: Summary, wording: Wording) -> str:
    if "well" in tightest:
        return f"well {tightest['well']}"
    return wording.place(tightest["at"]) if tightest["at"] else ""


def _status(limit: Summary, of: str, wording: Wording) -> str:
    if not limit["holds"]:
        return f"EXCEEDED by {wording.amount(limit['excess'], of)}"
    return "holds, by less than its error" if holds_narrowly(limit) else "holds"


def shadow_price(limit: Summary, wording: Wording, digits: int = 4) -> str:
    price, unit = limit["shadow_price"] or 0, wording.unit(limit["of"])
    return number(price, digits) + f" for each {unit}" * bool(unit and price)


def budget(summary: Summary, wording: Wording) -> Iterator[Listing | str]:
    if found := summary.get("budget"):
        heads = "term", wording.label("net volume", "volume", "+ goes there, − comes from there")
        yield Listing(heads, [[name, number(volume)] for name, volume in found["volumes"].items()])
        yield f"On every step the terms cancel to within {found['imbalance']:.1e} of the largest."


def verification(summary: Summary, wording: Wording) -> Iterator[Listing | str]:
    finer = summary.get("verification", {})
    if "steps" not in finer:
        return
    what = "a finer mesh and steps" if finer["mesh_refined"] else "finer steps, but THE SAME MESH"
    yield f"Replayed on {what}: {finer['dofs']:,} unknowns, {finer['steps']:,} steps, {finer['seconds']:.1f} s"
    if finer["probes"]:
        p_moves, u_moves = (wording.label(f"{of} moves up to", of) for of in "pu")
        rows = [(name, *_moves(probe["p"]), *_moves(probe["u"])) for name, probe in finer["probes"].items()]
        yield Listing(("probe", p_moves, "of its peak", u_moves, "of its peak"), rows)
    if finer["limits"]:
        lines = [_finer_limit(name, summary["limits"][name], limit, wording) for name, limit in finer["limits"].items()]
        yield Listing(("limit", "quantity", "was", "finer", "change", "finer status"), lines)


def _moves(moves: Summary) -> tuple[str, str]:
    share = moves["relative_change"]
    return f"{moves['largest_change']:.3g}", "" if share is None else f"{share:.2%}"


def _finer_limit(name: str, before: Summary, after: Summary, wording: Wording) -> list[str]:
    extreme = "greatest" if after["tightest"]["side"] == "max" else "least"
    elsewhere = f" in the scenario {quoted(after['scenario'])}" if after.get("scenario") and not after["holds"] else ""
    return [
        name,
        wording.label(f"{extreme} {before['of']}", before["of"]),
        number(before[extreme], 5),
        number(after[extreme], 5),
        f"{after['change'][extreme] + 0:+.3g}",
        _status(after, before["of"], wording) + elsewhere,
    ]

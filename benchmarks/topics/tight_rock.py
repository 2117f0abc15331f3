"""Where the fluid barely diffuses, so that no small basis holds the response."""

from functools import cache

from printing import at_least, at_most, table
from programs import ours, release

KAPPAS, GAMMAS = ("1", "1e-2", "1e-4", "1e-8"), ("1e-2", "1e-4", "1e-6")
LAYERS = (
    "regions.seal={where: 0.375 < y < 0.625, material: {E: 0.2, kappa: 1e-6}}",
    "regions.rock={where: y < 0.25, material: {E: 10, kappa: 1}}",
)
LEAST_PATIENCE = 60  # seconds


def _case(kappa="1e-2", gamma="1e-4", cells=56):
    return "tight", f"mesh.cells=[{cells},{cells}]", "time.steps=8", f"material.kappa={kappa}", f"control.gamma={gamma}"


@cache
def _solved(*case):
    return ours("run", *case)


def _warm_the_release():
    release("simulate", "tight", "time.steps=1")


def tight():
    """56² cells and 8 steps, against the release."""
    _warm_the_release()
    (own, summary), (theirs, released) = _solved(*_case()), release("run", *_case())
    rows = [
        ("biot-oc", at_most(summary["sweeps"], 20), own.seconds, at_least(theirs.seconds / own.seconds, 10, 30)),
        ("the release", released["sweeps"], theirs.seconds, ""),
    ]
    table(("tight, κ = 1e-2, γ = 1e-4", "sweeps", "seconds", "times as fast"), rows)


def tight_range():
    """Sweeps over κ and γ, with layers, and on a finer mesh."""

    def cell(case, has_target=True):
        measured, summary = _solved(*case)
        return f"{at_most(summary['sweeps'], 40, 10) if has_target else summary['sweeps']}, {measured.seconds:.3g} s"

    rows = ((f"κ = {kappa}", *(cell(_case(kappa, gamma), gamma != "1e-6") for gamma in GAMMAS)) for kappa in KAPPAS)
    table(("tight: sweeps, time", *(f"γ = {gamma}" for gamma in GAMMAS)), rows)
    cases = {"with layers": (*_case(), *LAYERS), "on 128² cells": _case(cells=128)}
    table(("tight, κ = 1e-2, γ = 1e-4", "sweeps, time"), ((name, cell(case)) for name, case in cases.items()))


def tight_hard():
    """The release is stopped once it has taken both twice as long and a minute."""
    _warm_the_release()
    cases = {
        "κ = 1e-2, γ = 1e-6": _case(gamma="1e-6"),
        "κ = 1e-3, γ = 1e-6, the displacement alone": (*_case("1e-3", "1e-6"), "objective.pressure.weight=0"),
    }
    _, simulated = ours("simulate", *_case(), "loads.sink=1")
    seconds_in_a_sweep = simulated["seconds"]["solve"]

    def row(name, case):
        own, summary = _solved(*case)
        theirs, _ = release("run", *case, patience=max(2 * own.seconds, LEAST_PATIENCE))
        over = "over " * theirs.stopped
        ratio = at_least(theirs.seconds / own.seconds, 1)
        return (
            name,
            summary["sweeps"],
            own.seconds,
            round(own.seconds / seconds_in_a_sweep),
            f"{over}{theirs.seconds:.3g}",
            over + ratio,
        )

    heads = "tight", "sweeps (aim 40)", "seconds", "in sweeps' time (aim 200)", "the release: seconds", "times as fast"
    table(heads, (row(*case) for case in cases.items()))

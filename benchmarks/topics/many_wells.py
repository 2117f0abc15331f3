"""Optimising tens of wells, against simulating the plan that comes of it."""

import tempfile

from printing import at_most, table
from programs import ours
from sites import basin


def wells():
    def row(count, objective):
        config = basin(count, objective)
        with tempfile.TemporaryDirectory() as plan:
            run, summary = ours("run", config, keep_in=plan)
            replay, _ = ours("simulate", config, options=("--plan", plan))
        counts = summary["sweeps"], at_most(summary["linear_solves"], 1500)
        times = run.seconds, replay.seconds, at_most(run.seconds / replay.seconds, 4, 2)
        return f"{count} wells, {objective}", *counts, run.gigabytes, *times

    heads = "basin", "sweeps", "linear solves", "GB", "seconds", "simulate --plan", "ratio"
    table(heads, (row(*case) for case in ((40, "yield"), (30, "tracked"), (40, "tracked"))))

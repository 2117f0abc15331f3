"""What it costs that layered meshes measure their error, and how their meshing grows."""

import time

import numpy as np
from printing import at_most, table
from programs import RELEASES, ours, release
from sites import well_field

BEFORE = "e614b4d"  # the last release that measured nothing
TURNS = 2


def estimates():
    """The two take turns, after one run of each that warms the caches."""
    cases = {"layered": ("simulate", "layered"), "valley": ("run", RELEASES / BEFORE / "biot_oc_examples/valley.yaml")}

    def row(name, case):
        _, *turns = ((ours(*case), release(*case, commit=BEFORE)) for _ in range(TURNS + 1))
        own, theirs = np.mean([[measured.seconds for measured, _ in turn] for turn in turns], axis=0)
        (_, summary), (_, released) = turns[-1]
        unknowns = f"{summary['dofs']:,}", f"{released['dofs']:,}"
        return name, *unknowns, own, summary["seconds"]["mesh"], theirs, at_most(own / theirs, 2)

    heads = "site", "unknowns", BEFORE, "seconds", "of those, meshing and measuring", BEFORE, "ratio"
    table(heads, (row(*case) for case in cases.items()))


def meshing():
    """`check`, inside one process: the first mesh, and the wells, probes and limits placed on it."""
    import biot_oc

    def seconds(kind, count):
        config = well_field(wells=count if kind == "wells" else 1, layers=2, spread=20_000, years=1, steps=2)
        for well in config["loads"]["wells"].values():
            well["screen"] = "upper"
        places = np.random.default_rng(1).uniform(-20_000, 20_000, (count, 2)).round().tolist()
        config["output"] = {"probes": {f"p{i}": [*at, 0] for i, at in enumerate(places) if kind == "probes"}}
        squares = [f"top and abs(x - {x}) < 200 and abs(y - {y}) < 200" for x, y in places if kind == "limits"]
        config["limits"] = {f"l{i}": {"of": "subsidence", "boundary": each, "max": 1} for i, each in enumerate(squares)}
        began = time.perf_counter()
        biot_oc.check(config)
        return time.perf_counter() - began

    seconds("wells", 1)
    times = {kind: [seconds(kind, count) for count in (50, 200, 800)] for kind in ("wells", "probes", "limits")}
    table(("seconds with so many", "50", "200", "800"), ((kind, *each) for kind, each in times.items()))

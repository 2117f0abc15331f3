"""Against the scripts that a DOLFINx user would write instead."""

import tempfile
from functools import cache
from statistics import fmean

from printing import at_least, at_most, table
from processes import measure
from programs import BIN, ROOT, baseline, median, ours, repeated

BEST_BY_LBFGSB = 0.0019153635  # the objective at which it ends on `tracking`, with its own discrete control
HIGH_ORDER = ("time.order=2", "elements.degree=3", "mesh.cells=[16,16]", "time.steps=48")


def tracking():
    """Against dolfinx-adjoint, until that is within 1e-4 of its best objective."""
    _, summary = ours("run", "tracking")  # warms the caches
    baseline("adjoint_lbfgsb.py", 32, 0.99 * summary["uncontrolled_objective"])  # compiles the forms
    times = []

    def own_turn():
        measured, _ = ours("run", "tracking")
        times.append(measured.seconds)

    theirs, reached = baseline("adjoint_lbfgsb.py", 32, BEST_BY_LBFGSB * (1 + 1e-4), rival=own_turn)
    seconds = fmean(times)  # not the median: the baseline's time holds the machine's slow spells too
    ratio = at_least(theirs.seconds / seconds, 40, 100)
    rows = [
        ("biot-oc", seconds, f"{summary['objective']['total']:.8g}", f"{summary['error_bound']:.1e}", ratio),
        ("dolfinx-adjoint with L-BFGS-B", theirs.seconds, f"{reached['objective']:.8g}", "none", ""),
    ]
    table(("tracking", "seconds", "objective", "error bound", "times as fast"), rows)


@cache
def _script_on_level_7():
    baseline("factor_once.py", 2)  # compiles the forms
    return baseline("factor_once.py", 7)


def _paper(level):
    with tempfile.TemporaryDirectory() as folder:
        return measure(
            [BIN / "biot-oc", "convergence", "--levels", level, "--pair", "taylor-hood", "-o", folder, "--no-figures"]
        )


def level7():
    """Against a plain DOLFINx script that factors once."""
    _paper(2)  # warms the caches
    own, (theirs, _) = _paper(7), _script_on_level_7()
    rows = [
        ("biot-oc", own.seconds, own.gigabytes, at_least(theirs.seconds / own.seconds, 2.5, 5)),
        ("plain DOLFINx script", theirs.seconds, theirs.gigabytes, ""),
    ]
    table(("level 7, Taylor–Hood", "seconds", "GB", "times as fast"), rows)


def precision():
    """Errors as small as that script's on level 7, by a higher order and degree."""
    own, summary = median(repeated(5, "run", ROOT / "configs/paper.yaml", *HIGH_ORDER))
    theirs, errors = _script_on_level_7()
    shares = [summary["errors"][name] / errors[name] for name in "upwr"]
    rows = [
        (
            " ".join(HIGH_ORDER),
            *(summary["errors"][name] for name in "upwr"),
            at_most(max(shares), 1),
            own.seconds,
            at_least(theirs.seconds / own.seconds, 10, 50),
        ),
        ("plain DOLFINx script, level 7", *(errors[name] for name in "upwr"), "", theirs.seconds, ""),
    ]
    table(("the paper's example", "e_u", "e_p", "e_w", "e_r", "largest ratio", "seconds", "times as fast"), rows)

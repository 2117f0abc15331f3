"""Error against seconds for the paper's example, for both orders and degrees 2 and 3: work_precision.py FOLDER"""

import sys
import time
from itertools import product
from pathlib import Path

import biot_oc
from biot_oc.config.examples import example_path
from biot_oc.output.figures import style
from biot_oc.output.tables import write_records

LEVELS = range(2, 7)
NORMS = {"e_u": "$e_u$, the displacement's error", "e_p": "$e_p$, the pressure's error"}
COLUMNS = ("order", "degree", "level", "seconds", "e_u", "e_p", "e_w", "e_r", "e_m")


def measure(order, degree, level):
    overrides = [f"time.order={order}", f"elements.degree={degree}", f"convergence.levels={level}"]
    config = biot_oc.load_config(example_path("paper"), [*overrides, "convergence.pairs=taylor-hood"])
    start = time.perf_counter()
    (row,) = biot_oc.convergence(config)
    seconds = time.perf_counter() - start
    return {"order": order, "degree": degree, "level": level, "seconds": round(seconds, 3)} | {
        name: float(f"{row[name]:.4g}") for name in COLUMNS if name.startswith("e_")
    }


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    curves = {}
    for order, degree in product((1, 2), (2, 3)):
        measure(order, degree, 1)  # compiles the forms
        curves[order, degree] = [measure(order, degree, level) for level in LEVELS]
    write_records(folder / "work-precision.csv", COLUMNS, [row for rows in curves.values() for row in rows])
    with style.applied():
        figure, grid = style.panels(f"Error against work, for levels {LEVELS[0]} to {LEVELS[-1]}", 1, len(NORMS))
        for axes, (norm, label) in zip(grid[0], NORMS.items(), strict=True):
            for (order, degree), rows in curves.items():
                look = {"color": f"C{order - 1}", "linestyle": "-" if degree == 2 else "--", "marker": "os"[degree - 2]}
                seconds, errors = ([row[key] for row in rows] for key in ("seconds", norm))
                axes.loglog(seconds, errors, label=f"order {order}, degree {degree}", **look)
            axes.set(xlabel="seconds", ylabel=label)
            axes.grid(alpha=0.3)
        grid[0, 0].legend()
        figure.savefig(folder / "work-precision.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Sweeps and solves on everyday problems."""

from printing import table
from programs import ours
from sites import layered_site


def sweeps():
    def cases():
        for cells in (16, 32, 64):
            for gamma in ("1e-2", "1e-4", "1e-6"):
                yield (
                    f"tracking, {cells}² cells, γ = {gamma}",
                    "tracking",
                    f"mesh.cells=[{cells},{cells}]",
                    f"control.gamma={gamma}",
                )
        yield from (("sparse", "sparse"), ("aquifer", "aquifer"))
        yield "3D site, distributed control with a total", layered_site(12, 12, control="distributed")

    results = ((name, *ours("run", *case)) for name, *case in cases())
    rows = ((name, f"{s['dofs']:,}", s["sweeps"], s["linear_solves"], m.seconds) for name, m, s in results)
    table(("case", "unknowns", "sweeps", "linear solves", "seconds"), rows)


def capped():
    """A distributed control with a limit at every node and step."""

    def row(size):
        measured, s = ours("run", "capped", f"mesh.cells=[{size},{size}]", f"time.steps={size}")
        certificate = (f"{value:.0e}" for value in (s["relative_gap"], s["history"][-1]["excess"]))
        return f"{size}², {size}", s["iterations"], s["sweeps"], *certificate, measured.seconds, measured.gigabytes

    table(("capped: cells, steps", "iterations", "sweeps", "gap", "excess", "seconds", "GB"), map(row, (8, 16, 32)))

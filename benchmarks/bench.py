"""The benchmarks of docs/performance.md. Each prints a Markdown table. Run nothing else meanwhile."""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import meshio
import numpy as np
from flat_cells import flat_cells
from processes import measure, start
from sites import layered_site

BIN, CASES = Path(sys.executable).parent, Path(__file__).parent.parent / "tests/cases"
BASELINES_BEST = 0.0019153635


def table(heads, rows):
    print(f"\n| {' | '.join(heads)} |\n|{' --- |' * len(heads)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3g}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)


def ours(command, config, *overrides, ranks=1):
    """The measurement and the summary of one whole `biot-oc` process, its result files included."""
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(config, dict):
            Path(folder, "case.yaml").write_text(json.dumps(config))
        path = Path(folder, "case.yaml") if isinstance(config, dict) else CASES / f"{config}.yaml"
        line = [
            BIN / "biot-oc",
            command,
            path,
            "-o",
            folder,
            "--quiet",
            "--no-figures",
            *(f"--set={each}" for each in overrides),
        ]
        measured = measure([BIN / "mpiexec", "-n", ranks, *line] if ranks > 1 else line, ranks)
        return measured, json.loads(Path(folder, "summary.json").read_text())


def tracking(baseline):
    """Against dolfinx-adjoint, until that is within 1e-4 of its best objective."""
    runs = [ours("run", "tracking") for _ in range(5)]
    seconds, summary = statistics.median(run[0].seconds for run in runs), runs[0][1]
    rows = [
        ("biot-oc, median of 5", seconds, f"{summary['objective']['total']:.8g}", f"{summary['error_bound']:.1e}", "")
    ]
    if baseline:
        measure(baseline("dolfinx_adjoint_lbfgsb.py", 4, 1e-6, 1))
        began, process = (
            time.perf_counter(),
            start(baseline("dolfinx_adjoint_lbfgsb.py", 32, 1e-6), stdout=subprocess.PIPE),
        )
        objectives = (json.loads(line).get("objective", np.inf) for line in process.stdout)
        reached = next(value for value in objectives if value <= BASELINES_BEST * (1 + 1e-4))
        theirs = time.perf_counter() - began
        process.kill()
        process.wait()
        rows.append(("dolfinx-adjoint with L-BFGS-B", theirs, f"{reached:.8g}", "none", f"{theirs / seconds:.0f}×"))
    table(("tracking", "seconds", "objective", "error bound", "slower by"), rows)


def level7(baseline):
    """Against a plain DOLFINx script that factors once."""
    with tempfile.TemporaryDirectory() as folder:
        own = measure([BIN / "biot-oc", "convergence", "--levels", 7, "--pair", "taylor-hood", "-o", folder, "--quiet"])
    rows = [("biot-oc", own.seconds, own.gigabytes, "")]
    if baseline:
        measure(baseline("plain_dolfinx.py", 2, "expert"))
        theirs = measure(baseline("plain_dolfinx.py", 7, "expert"))
        rows.append(("plain DOLFINx script", theirs.seconds, theirs.gigabytes, f"{theirs.seconds / own.seconds:.1f}×"))
    table(("level 7, Taylor–Hood", "seconds", "GB", "slower by"), rows)


def sweeps(_):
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


def hard(_):
    cases = {
        "tight": ("tight",),
        "tracking, γ = 1e-8": ("tracking", "control.gamma=1e-8"),
        "tight, 52² cells and 8 steps": ("tight", "mesh.cells=[52,52]", "time.steps=8"),
    }

    def row(name, case):
        (auto, first), (newton, second) = (
            ours("run", *case, f"solver.method={method}") for method in ("auto", "newton")
        )
        return name, first["sweeps"], auto.seconds, second["sweeps"], newton.seconds, auto.seconds / newton.seconds

    table(
        ("case", "auto: sweeps", "seconds", "newton: sweeps", "seconds", "ratio"),
        (row(*case) for case in cases.items()),
    )


def capped(_):
    """A distributed control with a limit at every node and step."""

    def row(size):
        measured, s = ours("run", "capped", f"mesh.cells=[{size},{size}]", f"time.steps={size}")
        certificate = (f"{value:.0e}" for value in (s["relative_gap"], s["history"][-1]["excess"]))
        return f"{size}², {size}", s["iterations"], s["sweeps"], *certificate, measured.seconds, measured.gigabytes

    table(("capped: cells, steps", "iterations", "sweeps", "gap", "excess", "seconds", "GB"), map(row, (8, 16, 32)))


def iterations(_):
    results = (ours("simulate", layered_site(cells, 2, "iterative")) for cells in (11, 18, 24, 32))
    rows = ((f"{s['dofs']:,}", s["linear_iterations"], m.seconds, m.gigabytes) for m, s in results)
    table(("unknowns", "iterations for each solve", "seconds", "GB"), rows)


def scale(_):
    def row(name, command, config):
        (one, summary), (two, _) = (ours(command, config, ranks=ranks) for ranks in (1, 2))
        facts = name, f"{summary['dofs']:,}", summary["linear_solver"]
        return *facts, one.seconds, one.gigabytes, two.seconds, two.gigabytes, one.seconds / two.seconds

    cases = [
        ("simulation, 3 steps", "simulate", layered_site(43, 3)),
        ("three wells, 24 steps", "run", layered_site(20, 24, control="wells")),
    ]
    table(
        ("3D site", "unknowns", "solver", "1 rank: seconds", "GB", "2 ranks: seconds", "GB", "speed-up"),
        (row(*case) for case in cases),
    )


def steps(_):
    def row(name, count):
        few, many = (ours("run", name, f"time.steps={n}")[0] for n in (count, 10 * count))
        return (
            f"{name}, {count} to {10 * count}",
            few.seconds,
            many.seconds,
            many.seconds / few.seconds,
            few.gigabytes,
            many.gigabytes,
        )

    table(
        ("steps", "seconds", "tenfold", "ratio", "GB", "tenfold"),
        (row(*case) for case in (("tracking", 32), ("aquifer", 24), ("aquifer", 240))),
    )


def meshes(_):
    """From the file to checked arrays with groups; the least of three times, inside one process."""
    from biot_oc.errors import Place
    from biot_oc.fem.mesh.files.read import read_mesh

    def seconds(side, form, binary):
        corner = (np.arange(side)[:, None] * (side + 1) + np.arange(side)).reshape(-1, 1, 1)
        cells = (corner + np.array([[0, 1, side + 2], [0, side + 2, side + 1]])).reshape(-1, 3)
        tags = {name: [np.ones(len(cells), int)] for name in ("gmsh:physical", "gmsh:geometrical")}
        mesh = meshio.Mesh(np.argwhere(np.ones((side + 1, side + 1, 1))) / side, [("triangle", cells)], cell_data=tags)
        with tempfile.TemporaryDirectory() as folder:
            path, times = Path(folder, "mesh.xdmf" if form == "xdmf" else "mesh.msh"), []
            mesh.write(path, form, **({} if form == "xdmf" else {"binary": binary}))
            for _ in range(3):
                began = time.perf_counter()
                read_mesh(path, Place())
                times.append(time.perf_counter() - began)
        return min(times)

    def row(name, *form):
        small, large = (seconds(side, *form) for side in (224, 707))
        return name, small, large, large / small

    forms = {
        "Gmsh 2.2 text": ("gmsh22", False),
        "Gmsh 2.2 binary": ("gmsh22", True),
        "Gmsh 4.1 text": ("gmsh", False),
        "Gmsh 4.1 binary": ("gmsh", True),
        "XDMF": ("xdmf", True),
    }
    table(
        ("format", "100,000 cells: seconds", "1,000,000 cells", "ratio"),
        (row(name, *form) for name, form in forms.items()),
    )


def main():
    known = {each.__name__: each for each in (tracking, level7, sweeps, hard, capped, iterations, scale, steps, meshes)}
    known["flat_cells"] = flat_cells
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help=f"any of: {', '.join(known)}")
    parser.add_argument("--baselines", type=Path, help="the folder with dolfinx_adjoint_lbfgsb.py and plain_dolfinx.py")
    parser.add_argument("--python", default=sys.executable, help="the interpreter that has the baselines' packages")
    arguments = parser.parse_args()
    if unknown := set(arguments.only) - known.keys():
        parser.error(f"unknown benchmarks: {', '.join(unknown)}")
    for case in ("tracking", "sparse", layered_site(6, 1)):  # warms the compiler's cache
        ours("simulate", case, "time.steps=1")
    for name in arguments.only or known:
        known[name](
            arguments.baselines and (lambda script, *args: [arguments.python, arguments.baselines / script, *args])
        )


if __name__ == "__main__":
    main()

"""How time and memory grow with unknowns, ranks, steps and mesh files."""

import tempfile
import time
from pathlib import Path

import meshio
import numpy as np
from printing import table
from programs import ours
from sites import district, layered_site


def layers():
    """Simulations of `shape: layers`, meshing included."""
    cases = {"40 bores in 5 layers, 240 steps": district()}
    results = ((name, *ours("simulate", config)) for name, config in cases.items())
    rows = ((name, f"{s['dofs']:,}", s["linear_solver"], m.seconds, m.gigabytes) for name, m, s in results)
    table(("layered site", "unknowns", "solver", "seconds", "GB"), rows)


def scale():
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


def steps():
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


def meshes():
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

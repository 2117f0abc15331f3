"""The true error of the default mesh against its estimate, on drawn sites: docs/verification.md's table and figure.

The truth is the same site about its axis, on the same steps, refined to 1 % and then once more everywhere.
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np
from drawn_sites import site
from matplotlib.figure import Figure
from printing import table

import biot_oc
from biot_oc.output.figures import style

JUDGED = range(300, 330)  # the method was tuned on seeds below 300
IN_3D_TOO = JUDGED[:7]  # each takes minutes
WITHIN = 0.04
# Of the field's peak: the least scale that an error is a share of, and what is all but 0.
LEAST_SCALE, ALL_BUT_ZERO = 1e-2, 5e-4
COLUMNS = "seed", "mesh", "quantity", "true_error", "estimate", "noted", "unknowns", "seconds"


def curves(result):
    """By quantity: its kinds, each with its values over time and its field's peak."""
    problem, split = result.problem, result.problem.spaces.split
    pressure, displacement = np.abs(result.states[:, split:]).max(), np.abs(result.states[:, :split]).max()
    found = {
        name: [(probe["p"], pressure), (probe["subsidence"], displacement)] for name, probe in result.probes.items()
    }
    bore = problem.measures.in_bores("p", ("well",)).values({"ends": result.states})[:, 0]
    return found | {"well": [(bore, pressure)]}


def true_error(own, truth):
    errors = [0.0]
    for (values, _), (right, field_peak) in zip(own, truth, strict=True):
        peak = np.abs(right).max()
        scale = field_peak if peak < ALL_BUT_ZERO * field_peak else max(peak, LEAST_SCALE * field_peak)
        errors.append(np.abs(values - right).max() / scale)
    return max(errors)


def rows_of(seed):
    truth = curves(biot_oc.simulate(site(seed, in_3d=False, accuracy="1 %", refine=1)))
    for mesh in ("axisymmetric", "3D")[: 1 + (seed in IN_3D_TOO)]:
        began = time.perf_counter()
        result = biot_oc.simulate(site(seed, in_3d=mesh == "3D"))
        summary, seconds = result.summary, round(time.perf_counter() - began)
        of_the_mesh = [note for note in summary["notes"] if "the mesh may have moved" in note]
        for name, own in curves(result).items():
            estimate = (summary["probes"] | summary["bores"])[name]["mesh_error"]
            noted = any(f"'{name}'" in note for note in of_the_mesh)
            errors = (f"{error:.5f}" for error in (true_error(own, truth[name]), estimate))
            yield dict(zip(COLUMNS, (seed, mesh, name, *errors, int(noted), summary["dofs"], seconds), strict=True))


def read(path):
    if not path.exists():
        return []
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(sorted(rows, key=lambda row: int(row["seed"])))


def report(rows, folder):
    lines = []
    with style.applied():
        figure = Figure(figsize=(5.6, 4.6), layout="constrained")
        axes = figure.subplots()
        for mesh, marker in (("axisymmetric", "o"), ("3D", "^")):
            if not (own := [row for row in rows if row["mesh"] == mesh]):
                continue
            true, estimate, noted, seconds = (
                np.array([float(row[key]) for row in own]) for key in ("true_error", "estimate", "noted", "seconds")
            )
            axes.plot(100 * estimate, 100 * true, marker, markersize=4, alpha=0.7, label=mesh)
            silent = int(((true > WITHIN) & (noted == 0)).sum())
            shares = (f"{100 * value:.1f} %" for value in (np.median(true), true.max(), (true - estimate).max()))
            too_small = int((true > estimate).sum()), int((true > estimate + 0.005).sum())
            lines.append(
                (mesh, len(own), *shares, *too_small, int(noted.sum()), silent, np.median(seconds), seconds.max())
            )
        axes.axline((0, 0), slope=1, color="0.4", linewidth=0.8)
        axes.set(xlabel="estimated error (% of the peak)", ylabel="true error (% of the peak)", xlim=0, ylim=0)
        axes.legend()
        figure.savefig(folder / "errors.png")
    heads = "mesh", "quantities", "median error", "greatest", "most above the estimate", "estimate too small"
    table((*heads, "by over 0.5 %", "noted", "over 4 % without a note", "median seconds", "most"), lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("seeds", type=int, nargs="*", help="to repeat, keeping the others' rows; by default all")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    path = arguments.folder / "errors.csv"
    for seed in arguments.seeds or JUDGED:
        new = list(rows_of(seed))
        write(path, [row for row in read(path) if int(row["seed"]) != seed] + new)
    report(read(path), arguments.folder)


if __name__ == "__main__":
    main()

"""Plots the shipped Terzaghi, Mandel and Cryer configs against their series: classical.py FOLDER"""

import sys
from pathlib import Path

import numpy as np
import series

import biot_oc
from biot_oc.config.examples import example_path
from biot_oc.output.figures import style
from biot_oc.output.tables import write_csv


def compare(name, overrides=()):
    """The times after 0, and for each quantity the computed values and the series'."""
    result = biot_oc.simulate(biot_oc.load_config(example_path(name), overrides))
    times, probes = result.time[1:], result.probes
    if name == "terzaghi":
        computed = {"p at the base": probes["base"]["p"], "vertical u of the surface": probes["surface"]["u"][:, 1]}
        exact = series.terzaghi(times)
    else:
        computed = {"p at the centre": probes["centre"]["p"]}
        exact = [series.mandel(times)[0] if name == "mandel" else series.cryer(times)]
    return times, {label: (ours[1:], theirs) for (label, ours), theirs in zip(computed.items(), exact, strict=True)}


def relative_error(computed, exact):
    return float(np.abs(computed - exact).max() / np.abs(exact).max())


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for name in ("terzaghi", "mandel", "cryer"):
        times, curves = compare(name)
        with style.applied():
            figure, grid = style.panels(name.capitalize(), 1, len(curves))
            for axes, (label, (computed, exact)) in zip(grid[0], curves.items(), strict=True):
                rows.append([name, label, float(f"{relative_error(computed, exact):.2g}")])
                axes.plot(times, exact, color="black", label="series")
                axes.plot(times, computed, "o", markevery=0.04, fillstyle="none", label="biot-oc")
                axes.set(xlabel="time t", ylabel=label, title=f"largest error: {rows[-1][2]:.2%} of the peak")
                axes.legend()
            figure.savefig(folder / f"{name}.png")
    write_csv(folder / "errors.csv", ["problem", "quantity", "largest_error_over_peak"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""The figures and the table of docs/examples.md: examples.py FOLDER"""

import shutil
import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import biot_oc
from biot_oc.config.examples import example_path
from biot_oc.output.figures import style
from biot_oc.output.figures.limits import draw_limit
from biot_oc.output.figures.site import Site
from biot_oc.output.figures.subsidence import draw_map
from biot_oc.output.tables import write_csv

DAY = 86400
EQUAL_SHARES = [f"control.{bound}=demand(t / day) / day / 4" for bound in ("m_a", "m_b")]


def valley(folder):
    with tempfile.TemporaryDirectory() as scratch, style.applied():
        biot_oc.solve(example_path("valley"), scratch, figures=False)
        result = biot_oc.read_result(scratch)
        site, limits = Site(result), result.summary["limits"]
        figure = Figure(figsize=(11.5, 4.5), layout="constrained")
        left, right = figure.subfigures(1, 2, width_ratios=(7.5, 4))
        ground = left.subplots()
        handles = draw_map(ground, site, "subsidence", site.settlement[0], (7.5, 4.5))
        ground.set_title("The greatest subsidence under the plan that yields the most water", fontsize=11)
        left.legend(handles=handles, loc="outside lower center", ncols=len(handles))
        for index, (axes, (name, limit)) in enumerate(
            zip(right.subplots(len(limits), sharex=True), limits.items(), strict=True)
        ):
            draw_limit(axes, result, index, limit)
            axes.set(title=f"the limit “{name}”", xlabel="")
            axes.get_legend().remove()
        figure.savefig(folder / "valley.png")


def well_field(folder):
    plans = {
        name: biot_oc.solve(biot_oc.load_config(example_path("wellfield"), overrides))
        for name, overrides in (("optimal plan", []), ("equal shares", EQUAL_SHARES))
    }
    settlements = {name: -100 * plan.probes["town hall"]["u"][:, 1] for name, plan in plans.items()}
    rows = [
        [
            name,
            *(
                float(f"{value:.4g}")
                for value in (
                    plan.summary["control"]["net_volume"],
                    plan.summary["objective"]["displacement"],
                    settlements[name].max(),
                )
            ),
        ]
        for name, plan in plans.items()
    ]
    write_csv(folder / "wellfield.csv", ["plan", "volume_m3_per_m", "misfit", "largest_subsidence_cm"], rows)
    days = plans["optimal plan"].time / DAY
    with style.applied():
        figure, ((rates, ground),) = style.panels("Four wells meet a seasonal demand", 1, 2, (4.6, 3.0))
        wells = plans["optimal plan"].summary["wells"]
        stacked = [[DAY * rate for rate in [*series, series[-1]]] for series in wells.values()]
        rates.stackplot(days, stacked, labels=wells, step="post")
        rates.set(title="the optimal plan", xlabel="day", ylabel="withdrawal (m³ a day for each metre)", ylim=(0, 7))
        rates.legend(ncols=4, loc="upper center", columnspacing=1)
        for (name, settlement), dashes in zip(settlements.items(), ("-", "--"), strict=True):
            ground.plot(days, -settlement, color="black", linestyle=dashes, label=name)
        ground.set(title="the ground at the town hall", xlabel="day", ylabel="cm (− subsidence)")
        ground.legend()
        figure.savefig(folder / "wellfield.png")


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    valley(folder)
    well_field(folder)
    for example, figure in (("sparse", "control.png"), ("site", "state.png")):
        with tempfile.TemporaryDirectory() as scratch:
            biot_oc.solve(example_path(example), scratch)
            shutil.copyfile(Path(scratch, figure), folder / f"{example}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

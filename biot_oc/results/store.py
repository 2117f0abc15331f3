"""Writes the files of `run` and `simulate`. Rank 0 writes, and all ranks learn of a failure."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ..arrays import Array
from ..config.root import Config
from ..errors import Place, bad_input
from ..memory import gigabytes
from ..output import hdf5, report, solution, tables, xdmf
from ..output.figures import SOLUTION_FIGURES
from ..output.folder import recover, require_writable, staged, write_errors
from ..parallel import together
from ..progress import Listener, Progress, Stopwatch
from ..solver.solved import Solved
from .frames import Frames
from .limits import Standing

_VERY_LARGE = 300e6  # bytes
_FILES = (
    solution.FILE,
    xdmf.FILE,
    "summary.json",
    "probes.csv",
    "wells.csv",
    "budget.csv",
    report.FILE,
    *SOLUTION_FIGURES,
)


def claim_folder(folder: Path, command: str, config: Config) -> None:
    """`run` and `simulate` write files of the same names, and neither may replace the other's."""
    require_writable(folder, _FILES, config.input_files())
    recover(folder)
    owner = command
    with suppress(OSError, ValueError, AttributeError):
        owner = json.loads((folder / "summary.json").read_bytes()).get("command", command)
    if owner != command:
        raise bad_input(
            Place(str(folder)),
            f"this folder holds results of `{owner}`, which `{command}` would overwrite; choose another with -o",
        )


def size_notes(solved: Solved) -> Iterator[str]:
    """For a result that is to be stored with all its fields."""
    spaces, config = solved.problem.spaces, solved.problem.config
    dimension, fields = spaces.domain.dimension, 1 if solved.adjoints is None else 2
    at_nodes = fields * (spaces.global_size + (dimension + 1) * spaces.fluid.global_size)
    at_midpoints = spaces.domain.cell_count * dimension * (2 * dimension + 1)
    size = 8 * len(solved.states.ends) * (at_nodes + at_midpoints)
    if config.output.fields == "all" and size > _VERY_LARGE:
        yield (
            f"{config.place('output', 'fields')}: the fields take about {gigabytes(size)} in {solution.FILE}; "
            "`output.fields: none` keeps only the probes, bores, limits and budget, and `vertices` the maps too"
        )


def store(
    folder: Path,
    solved: Solved,
    probe_records: dict[str, Array],
    limits: list[Standing],
    groups: dict[str, Any],
    summary: dict[str, Any],
    clock: Stopwatch,
    listener: Listener,
) -> None:
    """Adds `seconds` to rank 0's summary, as late as it can."""
    problem, config, times = solved.problem, solved.problem.config, solved.problem.grid.times
    lengths = {"state": len(times), "adjoint": len(times), "discrete": len(times), "control": len(times) - 1}
    opened: dict[str, Any] = {}

    def on_root(action: Callable[..., object], *args: Any) -> None:
        with together(problem.comm), write_errors(folder):
            if problem.comm.rank == 0:
                action(*args)

    def begin(constants: dict[str, Any]) -> None:
        # Without an earlier solution, a file that merely has the name of a result is not ours to remove.
        opened["staging"] = stack.enter_context(staged(folder, _FILES if (folder / solution.FILE).exists() else ()))
        opened["file"] = stack.enter_context(
            hdf5.create(opened["staging"] / solution.FILE, summary["command"], config.resolved())
        )
        solution.write_tree(opened["file"], constants)

    def write_small_files() -> None:
        if config.output.fields != "none":
            xdmf.write_xdmf(opened["staging"], opened["file"], config.output.every)
        tables.write_probes(
            opened["staging"] / "probes.csv", times, problem.probes.names, probe_records, config.calendar
        )
        tables.write_budget(opened["staging"] / "budget.csv", times, **groups["budget"], calendar=config.calendar)
        if "wells" in summary:
            tables.write_wells(opened["staging"] / "wells.csv", times, summary["wells"], config.calendar)

    def commit() -> None:
        summary["seconds"] = clock.seconds()
        opened["file"].attrs["summary"] = tables.to_json(summary)
        (opened["staging"] / "summary.json").write_text(tables.to_json(summary))
        stack.close()

    with ExitStack() as stack:
        with clock.phase("output"):
            frames = Frames(solved)
            on_root(begin, frames.constants(probe_records, limits) | groups)
            for first, block in frames.blocks():
                listener(Progress("writing results", first, len(times), depth=1))
                on_root(solution.write_rows, opened.get("file"), first, block, lengths)
            on_root(write_small_files)
        on_root(commit)

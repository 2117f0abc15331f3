"""The error study: one solve for each element pair and level, saved as it ends."""

import hashlib
import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..config.root import Config
from ..errors import InputError, SolveError, TooLargeError, bad_input
from ..fem.mesh.domain import require_feasible
from ..output.figures import plot
from ..output.folder import recover, require_writable
from ..output.studies import CONVERGENCE_FILES, StoredStudy, read_convergence, write_convergence
from ..output.tables import NORMS, Row
from ..parallel import Comm, on_root
from ..progress import Listener, Notice, Progress, Stopwatch
from ..results.summary import errors
from ..version import VERSION
from .run import solve_problem

Case = tuple[str, int]


def convergence(config: Config, folder: Path | None, figures: bool, comm: Comm, listener: Listener) -> list[Row]:
    cases = _cases(config, comm)
    if folder:
        on_root(comm, lambda: require_writable(folder, CONVERGENCE_FILES, config.input_files()))
    fingerprint = on_root(comm, lambda: _fingerprint(config))
    stored = on_root(comm, lambda: _stored_study(folder, fingerprint))
    done = {(row["pair"], row["level"]): row for row in stored.rows}
    # To ask again for a finished study is to ask for it to be computed again.
    again = stored.complete and cases.keys() <= done.keys()
    work = {case: each.time.count * (4 ** case[1] + 256) for case, each in cases.items() if again or case not in done}
    if resumed := [f"{pair} {level}" for pair, level in cases if (pair, level) not in work]:
        listener(Notice(f"resuming the stored study; already finished: {', '.join(resumed)}"))

    def save(kept: Iterable[Case]) -> list[Row]:
        rows = _with_rates([done[case] for case in kept])
        if folder:
            study = StoredStudy(rows, cases.keys() <= done.keys(), fingerprint)
            on_root(comm, lambda: write_convergence(folder, study, config.resolved()))
        return rows

    for index, case in enumerate(work):
        listener(Progress(f"{case[0]}, level {case[1]}", sum(list(work.values())[:index]), sum(work.values())))
        done[case] = _solve_level(cases[case], case, comm, listener)
        if index + 1 < len(work):
            save(sorted(done))  # with any other stored levels, which an interruption must not lose
    rows = save(cases)
    if folder and figures:
        on_root(comm, lambda: plot(folder, ["convergence"]))
    return rows


def _cases(config: Config, comm: Comm) -> dict[Case, Config]:
    pairs, levels = config.convergence.pairs or [config.elements.pair], sorted(set(config.convergence.levels))
    cases: dict[Case, Config] = {(pair, level): _at_level(config, pair, level) for pair in pairs for level in levels}
    for pair in pairs:
        try:
            require_feasible(cases[pair, levels[-1]], comm)
        except TooLargeError as error:
            raise bad_input(
                config.place("convergence", "levels"), f"level {levels[-1]}: {error.mistakes[0].cause}"
            ) from None
    return cases


def _at_level(config: Config, pair: str, level: int) -> Config:
    """Graded steps and cells keep their grading."""
    steps = 2 ** (level * (2 if config.convergence.time_step == "h^2" else 1))
    config = config.changed("elements", pair=pair, degree=max(config.elements.degree, 2))
    if config.mesh.cells is None:
        config = config.changed("mesh", refine=config.mesh.refine + level)
    else:
        config = config.model_copy(update={"mesh": config.mesh.with_cells(2**level)})
    multiplies = config.mesh.cells is None or not isinstance(config.time.steps, int)
    return config.model_copy(update={"time": config.time.refined(steps if multiplies else steps / config.time.count)})


def _solve_level(config: Config, case: Case, comm: Comm, listener: Listener) -> Row:
    solved = solve_problem(config, comm, listener, Stopwatch())
    if solved.optimum and solved.optimum.failure:
        raise SolveError(f"{case[0]}, level {case[1]}: {solved.optimum.failure}")
    listener(Progress("measuring errors", 0, 1, depth=1))
    found = errors(solved)
    row = {"pair": case[0], "level": case[1], "h": 2.0 ** -case[1], "dt": config.time.step}
    return (
        row | {"dofs": solved.problem.spaces.global_size} | {f"e_{name}": found.get(name, math.nan) for name in NORMS}
    )


def _with_rates(rows: list[Row]) -> list[Row]:
    def rate(row: Row, coarser: Row | None, key: str) -> float:
        if coarser is None or coarser["pair"] != row["pair"] or not (row[key] > 0 and coarser[key] > 0):
            return math.nan
        return math.log(row[key] / coarser[key]) / math.log(row["h"] / coarser["h"])

    pairs = zip(rows, [None, *rows], strict=False)
    return [row | {f"rate_{name}": rate(row, coarser, f"e_{name}") for name in NORMS} for row, coarser in pairs]


def _fingerprint(config: Config) -> str:
    """Of all that a level's errors depend on, the content of data files included."""
    digest = hashlib.sha256((VERSION + config.changed("convergence", levels=(), pairs=None).resolved()).encode())
    for path in config.input_files():
        if path != Path(config.place().file):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _stored_study(folder: Path | None, fingerprint: str) -> StoredStudy:
    """The folder's study if it is of the same problem, and else an empty one."""
    if folder:
        recover(folder)
        with suppress(InputError):
            if (study := read_convergence(folder)).fingerprint == fingerprint:
                return study
    return StoredStudy([], False, fingerprint)

"""Whether a programme's dense matrices fit in memory, and whether it will take long."""

from ...errors import Mistake, TooLargeError
from ...fem.problem import Problem
from ...memory import gigabytes
from ...progress import Listener, Notice

# Of 8-byte numbers, one for each pair of rates. A linear programme holds only its rows.
_MATRICES = {"quadratic": 8, "linear": 2}
_SLOW = {"quadratic": 4000, "linear": 20_000}  # rates


def require_room_for_programme(problem: Problem, free: float, listener: Listener) -> None:
    config, control = problem.config, problem.control
    assert config.control and config.objective and control and control.wells
    kind = "quadratic" if config.control.gamma or config.objective.tracks else "linear"
    wells, periods = len(control.wells.names), len(control.periods)
    need = 8 * _MATRICES[kind] * (wells * periods) ** 2
    size = f"{wells:,} wells in {periods:,} periods make a {kind} programme of {wells * periods:,} rates"
    advice = "fewer control.periods make it smaller"
    if need > free:
        cause = f"{size}, which needs about {gigabytes(need)} of memory, but {gigabytes(free)} is available; {advice}"
        raise TooLargeError(Mistake(config.place("control", "periods"), cause))
    if wells * periods > _SLOW[kind]:
        listener(Notice(f"{config.place('control')}: {size}, which may take many minutes; {advice}"))

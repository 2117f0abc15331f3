"""Measures whole processes: wall time, and the peak of the resident memory of all ranks."""

import os
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

# Python keeps its bytecode, as it does for any installed package.
ENVIRONMENT = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
SECONDS_BETWEEN_LOOKS = 0.1
SECONDS_IN_A_TURN = 5


@dataclass(frozen=True)
class Measurement:
    seconds: float
    gigabytes: float
    output: str
    stopped: bool


def measure(command, cores=1, patience=None, rival=None, **variables):
    """Pinned to so many cores, with further environment variables.

    One rank can be stopped after `patience` seconds. It can also take turns with a `rival`, which is called while the
    rank and its clock stand still, so that the machine's drifting pace falls on both alike.
    """
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    watched = cores > 1 or patience is not None or rival is not None
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began, together, stopped, turns = time.perf_counter(), 0, False, 0
        process = subprocess.Popen(
            list(map(str, command)),
            env=ENVIRONMENT | variables,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
            stdout=output,
            stderr=errors,
        )
        while not (ending := os.wait4(process.pid, os.WNOHANG * (watched and not stopped)))[0]:
            together = max(together, _memory_of_ranks(process.pid))
            if rival and time.perf_counter() - began > (turns + 0.5) * SECONDS_IN_A_TURN:
                began += _pause_for(rival, process.pid)
                turns += 1
            time.sleep(SECONDS_BETWEEN_LOOKS)
            if stopped := patience is not None and time.perf_counter() - began > patience:
                os.kill(process.pid, signal.SIGKILL)  # not process.kill(), which may reap it before wait4 can
        seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(ending[1])
        output.seek(0)
        errors.seek(0)
        if process.returncode and not stopped:
            raise subprocess.CalledProcessError(process.returncode, process.args, stderr=errors.read())
        return Measurement(seconds, max(together, ending[2].ru_maxrss * 1024) / 1e9, output.read(), stopped)


def _pause_for(rival, pid):
    """Returns the length of the pause."""
    began = time.perf_counter()
    os.kill(pid, signal.SIGSTOP)
    try:
        rival()
    finally:
        os.kill(pid, signal.SIGCONT)
    return time.perf_counter() - began


def _memory_of_ranks(launcher):
    with suppress(psutil.Error):
        return sum(rank.memory_info().rss for rank in psutil.Process(launcher).children(recursive=True))
    return 0

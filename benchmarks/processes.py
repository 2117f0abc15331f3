"""Measures whole processes: wall time, and the peak of the resident memory of all ranks."""

import os
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Measurement:
    seconds: float
    gigabytes: float


def start(command, cores=1, **more):
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    return subprocess.Popen(
        list(map(str, command)),
        env=os.environ | ONE_THREAD,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        **more,
    )


def measure(command, cores=1):
    began, process, together = time.perf_counter(), start(command, cores, stdout=subprocess.DEVNULL), 0
    while not (ending := os.wait4(process.pid, os.WNOHANG * (cores > 1)))[0]:
        with suppress(psutil.Error):
            together = max(together, sum(rank.memory_info().rss for rank in psutil.Process(process.pid).children(True)))
        time.sleep(0.1)
    process.returncode = os.waitstatus_to_exitcode(ending[1])
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Measurement(time.perf_counter() - began, max(together, ending[2].ru_maxrss * 1024) / 1e9)

"""Runs commands in processes that stay alive, since starting one takes longer than most tests do.

As a script under mpiexec, it answers each line of arguments with a line that holds the outcome.
"""

import atexit
import io
import json
import os
import shutil
import subprocess
import sys
import threading
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from unittest.mock import patch

from biot_oc_cli.main import _all_ranks_arrive, _run_command

PATIENCE = 240  # seconds


def launcher(ranks):
    mpiexec = shutil.which("mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    return [mpiexec, "-n", str(ranks)] if ranks > 1 else []


def in_this_process(arguments, folder):
    """The exit status, the output and the errors."""
    output, errors = io.StringIO(), io.StringIO()
    with chdir(folder), patch("sys.argv", ["biot-oc", *arguments]), redirect_stdout(output), redirect_stderr(errors):
        status, message = _run_command()
    return status, output.getvalue(), errors.getvalue() + message


def on_two_ranks(arguments, folder):
    ranks = _two_ranks()
    watchdog = threading.Timer(PATIENCE, ranks.terminate)
    watchdog.start()
    try:
        print(json.dumps([arguments, folder]), file=ranks.stdin, flush=True)
        # Libraries in C may write lines of their own.
        answer = next((line for line in ranks.stdout if line.startswith("[[")), None)
        assert answer, "the ranks have hung or died"
        first, second = json.loads(answer)
        assert first[0] == second[0], f"the ranks end differently: {first}, {second}"
    except BaseException:
        ranks.terminate()
        _two_ranks.cache_clear()
        raise
    finally:
        watchdog.cancel()
    return first


@cache
def _two_ranks():
    command = [*launcher(2), sys.executable, __file__]
    ranks = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    atexit.register(_stop, ranks)
    return ranks


def _stop(ranks):
    with ranks:  # closes the pipes, and waits
        ranks.terminate()


def _serve():
    from mpi4py import MPI

    comm = MPI.COMM_WORLD.Dup()
    while True:
        line = "" if comm.rank else sys.stdin.readline()
        _all_ranks_arrive(comm, None)  # which sleeps, where a broadcast would keep a core busy
        if not (line := comm.bcast(line)):
            return
        outcomes = comm.gather(in_this_process(*json.loads(line)))
        if outcomes:
            print(json.dumps(outcomes), flush=True)


if __name__ == "__main__":
    _serve()

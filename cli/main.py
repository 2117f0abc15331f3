"""The entry point: exit statuses, and one voice and one ending under MPI."""

import os
import sys
import time
import traceback
from contextlib import suppress
from typing import Any, NoReturn

from biot_oc import BiotError, InputError

from . import garbage

_LAUNCHER_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
_MOST_MISTAKES = 100
_PATIENCE = 10  # seconds that a failed rank waits for the others to fail too


def main() -> NoReturn:
    garbage.before_imports()
    # Pydantic would read the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # BLAS threads gain little on these sizes, and cost much when ranks or other runs share the cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # PETSc would answer a closed pipe or a polite kill with a crash report.
    os.environ["PETSC_OPTIONS"] = f"-no_signal_handler {os.environ.get('PETSC_OPTIONS', '')}"
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    comm, errors = _own_communicator(), sys.stderr
    if comm and comm.rank:
        sys.stdout = sys.stderr = open(os.devnull, "w", errors="replace")  # noqa: SIM115
    status, message = _run_command()
    if comm and status and not _all_ranks_arrive(comm, _PATIENCE if message else None):
        print(f"rank {comm.rank}: {message}", file=errors, flush=True)
        time.sleep(0.5)  # mpiexec drops output that is still on its way
        comm.Abort(status)
    if comm and not status:
        _all_ranks_arrive(comm, None)
    if message:
        print(message, file=sys.stderr, flush=True)
    garbage.before_exit()
    sys.exit(status)


def _run_command() -> tuple[int, str]:
    try:
        from .commands import app

        app(prog_name="biot-oc")
    except SystemExit as ending:
        return (130, "interrupted") if ending.code == 130 else (int(ending.code or 0), "")
    except InputError as error:
        lines = [f"error: {mistake}" for mistake in error.mistakes[:_MOST_MISTAKES]]
        return 2, "\n".join(
            lines + [f"and {len(error.mistakes) - len(lines)} more"] * (len(lines) < len(error.mistakes))
        )
    except BiotError as error:
        return 1, f"error: {error}"
    except MemoryError:
        return 1, "error: out of memory; use fewer cells or steps, or solver.linear: iterative"
    except KeyboardInterrupt:
        return 130, "interrupted"
    except Exception:  # a fault of ours must still end every rank
        return 1, traceback.format_exc()
    return 0, ""


def _own_communicator() -> Any:
    """Of its own, so that the ending does not mix with an operation that other ranks are stuck in."""
    if any(name in os.environ for name in _LAUNCHER_VARIABLES):
        with suppress(ImportError):
            from mpi4py import MPI

            return MPI.COMM_WORLD.Dup() if MPI.COMM_WORLD.size > 1 else None
    return None


def _all_ranks_arrive(comm: Any, patience: float | None) -> bool:
    request, start = comm.Ibarrier(), time.monotonic()
    while not request.Test():
        if patience and time.monotonic() - start > patience:
            return False
        time.sleep(0.005)
    return True

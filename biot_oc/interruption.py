"""Ctrl-C, at a moment when all ranks can act on it together."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .parallel import Comm, anywhere


@contextmanager
def interruptible(comm: Comm) -> Iterator[Callable[[], None]]:
    """Yields a collective check, which raises KeyboardInterrupt on every rank once any has been interrupted.

    A single rank is also interrupted at once. The check then serves if a library has taken that for a failure.
    """
    caught: list[int] = []

    def handler(number: int, frame: object) -> None:
        caught.append(number)
        if comm.size == 1:
            raise KeyboardInterrupt

    def heed() -> None:
        if anywhere(comm, caught):
            raise KeyboardInterrupt

    in_charge = threading.current_thread() is threading.main_thread()
    in_charge = in_charge and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if in_charge:
        signal.signal(signal.SIGINT, handler)
    try:
        yield heed
    finally:
        if in_charge:
            signal.signal(signal.SIGINT, signal.default_int_handler)

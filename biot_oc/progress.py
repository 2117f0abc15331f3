"""How the library tells its caller what it is doing. It never prints."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """`done` parts of a task's `total` are finished. Tasks of a greater `depth` are parts of the one above."""

    task: str
    done: float
    total: float
    depth: int = 0
    detail: str = ""


@dataclass(frozen=True)
class Notice:
    """Something that the user should know, and that does not stop the work."""

    text: str


Listener = Callable[[Progress | Notice], None]


def ignore(event: Progress | Notice) -> None:
    """The listener of a caller who does not listen."""


class Notebook:
    """A listener that passes everything on, and keeps the text of each notice once."""

    def __init__(self, listener: Listener) -> None:
        self._listener, self.notes = listener, list[str]()

    def __call__(self, event: Progress | Notice) -> None:
        if isinstance(event, Notice) and event.text not in self.notes:
            self.notes.append(event.text)
        self._listener(event)


class Stopwatch:
    """Seconds by phase."""

    def __init__(self) -> None:
        self._start = time.perf_counter()
        self._phases: dict[str, float] = {}

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._phases[name] = self._phases.get(name, 0.0) + time.perf_counter() - start

    def seconds(self) -> dict[str, float]:
        return {**self._phases, "total": time.perf_counter() - self._start}


class ConvergenceMeter:
    """Reports an optimiser's progress as the share of the digits it needs that it has gained."""

    def __init__(self, listener: Listener, tolerance: float) -> None:
        self._listener, self._needed, self._gained = listener, max(-math.log10(tolerance), 1.0), 0.0
        listener(Progress("optimising", 0, self._needed, depth=1))

    def report(self, error: float) -> None:
        self._gained = max(self._gained, min(-math.log10(max(error, 1e-300)), self._needed))
        self._listener(Progress("optimising", self._gained, self._needed, depth=1, detail=f"error {error:.1e}"))

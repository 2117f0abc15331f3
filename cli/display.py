"""Progress on the error stream: live bars on a terminal, and plain lines anywhere else."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from biot_oc.progress import Listener, Notice, Progress

from . import garbage

_SECONDS_BETWEEN_LINES = 5


@contextmanager
def listening(quiet: bool) -> Iterator[Listener]:
    if quiet or not sys.stderr.isatty():
        yield _Lines(quiet)
        return
    from rich import progress
    from rich.console import Console

    columns = [
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
    ]
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        yield _Bars(bars)


class _Display:
    """Says each warning once, and estimates what is left of each task from its pace so far."""

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._running: dict[int, tuple[Progress, float]] = {}  # by depth: the latest event, and when the task began

    def __call__(self, event: Progress | Notice) -> None:
        if isinstance(event, Notice):
            if event.text not in self._said:
                self._said.add(event.text)
                self._warn(f"note: {event.text}")
            return
        garbage.after_imports()  # the first progress comes when they are done
        last, began = self._running.get(event.depth, (None, 0.0))
        # The parts of a study have different names, and one pace.
        fresh = last is None or event.done < last.done or (event.depth > 0 and event.task != last.task)
        self._running = {depth: entry for depth, entry in self._running.items() if depth < event.depth}
        self._running[event.depth] = event, time.monotonic() if fresh else began
        self._show(event, fresh, renamed=last is None or event.task != last.task)

    def _note(self, depth: int) -> str:
        event, began = self._running[depth]
        elapsed, notes = time.monotonic() - began, [event.detail]
        if 0 < event.done < event.total and elapsed > 1:
            left = timedelta(seconds=round(elapsed * (event.total - event.done) / event.done))
            notes.append(f"{event.done / event.total:.0%} done, about {left} left")
        return ", ".join(filter(None, notes))

    def _warn(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def _show(self, event: Progress, fresh: bool, renamed: bool) -> None:
        raise NotImplementedError


class _Lines(_Display):
    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self._quiet, self._last_line = quiet, time.monotonic()

    def _show(self, event: Progress, fresh: bool, renamed: bool) -> None:
        outermost = event.depth == min(self._running) and event.depth < 2
        if self._quiet or not ((renamed and outermost) or time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES):
            return
        self._last_line = time.monotonic()
        tasks = [(each.task, self._note(depth)) for depth, (each, _) in self._running.items()]
        print("; ".join(f"{task} ({note})" if note else task for task, note in tasks), file=sys.stderr, flush=True)


class _Bars(_Display):
    def __init__(self, bars: Any) -> None:
        super().__init__()
        self._bars, self._tasks = bars, [bars.add_task("", visible=False, note="") for _ in range(3)]

    def _warn(self, text: str) -> None:
        self._bars.console.print(text, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def _show(self, event: Progress, fresh: bool, renamed: bool) -> None:
        task = self._bars.tasks[self._tasks[event.depth]]
        if fresh:
            task.start_time, task.finished_time = self._bars.get_time(), None
        description, note = "  " * (len(self._running) - 1) + event.task, self._note(event.depth)
        self._bars.update(
            task.id, description=description, completed=event.done, total=event.total, note=note, visible=True
        )
        for deeper in self._tasks[event.depth + 1 :]:
            self._bars.update(deeper, visible=False)

"""Signs of life: a progress bar, shown only on a terminal and for long work, and word of compiling."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from typing import Any, Protocol

# A terminal has room for one live bar: nested and concurrent work stays silent.
_terminal = threading.Lock()
_compiling_listeners: list[Callable[[str, list[str]], None]] = []


class Report(Protocol):
    """Says how much is done. A label replaces the bar's."""

    def __call__(self, done: int, label: str | None = None) -> None: ...


@contextmanager
def progress(label: str, total: int | None, *, delay: float = 1.0) -> Iterator[Report]:
    """Yield ``report(done, label=None)``. The bar appears at the first report after ``delay`` seconds."""
    if not (sys.stderr and sys.stderr.isatty() and _terminal.acquire(blocking=False)):
        yield lambda done, label=None: None
        return
    started, shown = time.monotonic(), label
    with ExitStack() as cleanup:
        cleanup.callback(_terminal.release)
        bar = None

        def report(done: int, label: str | None = None) -> None:
            nonlocal bar, shown
            shown = label or shown
            if bar is None and time.monotonic() >= started + delay:
                bar = cleanup.enter_context(_new_bar(started))
                bar.add_task(shown, total=total)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done, description=shown)

        yield report


@contextmanager
def on_compiling(listener: Callable[[str, list[str]], None]) -> Iterator[None]:
    """Call ``listener`` before a kernel is compiled, with its module and its parameters that are not None."""
    _compiling_listeners.append(listener)
    try:
        yield
    finally:
        _compiling_listeners.remove(listener)


def announce_compiling(module: str, parameters: list[str]) -> None:
    """Tell the listeners of `on_compiling`."""
    for listener in _compiling_listeners:
        listener(module, parameters)


def _new_bar(started: float) -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, ProgressColumn, TaskProgressColumn, TextColumn
    from rich.text import Text

    # rich's own column counts from when the bar appears, and stops when it is full.
    class TimeSpent(ProgressColumn):
        def render(self, task: object) -> Text:
            return Text(str(timedelta(seconds=int(time.monotonic() - started))), "progress.elapsed")

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeSpent()
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)

"""A progress bar on standard error, shown only on a terminal and only for long work."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# A terminal has room for one live bar: nested and concurrent work stays silent.
_terminal = threading.Lock()


@contextmanager
def progress(label: str, total: int | None, *, delay: float = 1.0) -> Iterator[Callable[[int], None]]:
    """Yield ``report(done)``. The bar appears at the first report after ``delay`` seconds."""
    if not (sys.stderr and sys.stderr.isatty() and _terminal.acquire(blocking=False)):
        yield lambda done: None
        return
    due = time.monotonic() + delay
    with ExitStack() as cleanup:
        cleanup.callback(_terminal.release)
        bar = None

        def report(done: int) -> None:
            nonlocal bar
            if bar is None and time.monotonic() >= due:
                from rich.console import Console
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                cleanup.enter_context(bar).add_task(label, total=total)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)

        yield report

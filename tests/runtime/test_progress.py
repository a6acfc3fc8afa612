import io
import sys
from types import SimpleNamespace

import pytest

from meshdepth.runtime.progress import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "delay", "shown"), [(Terminal, 0, True), (Terminal, 60, False), (io.StringIO, 0, False)]
)
def test_only_long_work_on_a_terminal_shows_a_bar(monkeypatch, stream, delay, shown):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := stream())
    with progress("Outer", 10, delay=delay) as report, progress("Inner", 10, delay=delay) as inner:
        report(5)
        inner(5)
    assert ("Outer" in screen.getvalue()) == shown
    assert "Inner" not in screen.getvalue()


def test_the_bar_shows_the_last_label_as_text_and_all_the_time_spent(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr("meshdepth.runtime.progress.time", clock := SimpleNamespace(monotonic=lambda: 0))
    with progress("First", None) as report:
        report(1, "[red]Second")
        clock.monotonic = lambda: 75
        report(2)
    assert "[red]Second" in screen.getvalue() and "0:01:15" in screen.getvalue()

import os
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest

from meshdepth.plot.spatial import opengl
from tests.analysis.fields import field_of
from tests.plot.pixels import body_of, shows_depths

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


class Links(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found = []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.found += [value for name, value in attributes if name in ("src", "href")]


@pytest.mark.parametrize("name", ["interval", "islands", "sphere with axis", "far"])
def test_a_page_needs_neither_other_files_nor_opengl(name, tmp_path, monkeypatch):
    monkeypatch.setattr(opengl, "window_class", lambda: pytest.fail("OpenGL was asked for"))
    field = field_of(name)
    line = field.path(field.centers()[0].point)
    page = field.plot(tmp_path / "depth.html", centers=True, regions=field.region(mass=0.75), paths=line)
    assert Links((tmp_path / "depth.html").read_text(encoding="utf-8")).found == []
    assert {trace.name for trace in page.data} >= {"center", "75% region", "path"}
    assert page.layout.coloraxis.cmax == field.max_depth
    assert max(np.nanmax(np.abs(trace.x)) for trace in page.data) <= 1


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_a_browser_draws_the_page(tmp_path):
    field_of("ball").plot(tmp_path / "ball.html")
    flags = "headless disable-gpu enable-unsafe-swiftshader disable-quic no-first-run disable-sync"
    flags += " disable-background-networking disable-component-update window-size=700,600"
    flags += " virtual-time-budget=3000" + " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    files = [f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={tmp_path / 'ball.png'}"]
    command = [CHROMIUM, *(f"--{flag}" for flag in flags.split()), *files, (tmp_path / "ball.html").as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    assert shows_depths(body_of(tmp_path / "ball.png"), (0.2, 0.4, 0.6))  # the three outer domes

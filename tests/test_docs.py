"""The docs run as they are written, and their links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import meshdepth as md

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN = [
    "README.md",
    "docs/tutorial.md",
    "docs/densities.md",
    "docs/sources.md",
    "docs/meshes.md",
    "docs/export.md",
    "docs/observations.md",
    "docs/analysis.md",
    "docs/data.md",
    "docs/distributions.md",
]
# What CI itself does, or what would start the tests from within the tests.
SET_UP = ("make ", "pip ", "python -m venv", "python3 -m venv", "source ", "pytest")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "meshes", tmp_path / "meshes")
    return tmp_path


def run(arguments, folder):
    environment = os.environ | {"MPLBACKEND": "agg"}
    result = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert "warning" not in result.stderr.lower()


@pytest.mark.parametrize("name", RUN)
def test_the_python_blocks_run(name, checkout):
    code = "\n".join(blocks(ROOT / name, "python"))
    assert code
    run(["-c", code], checkout)
    for written in re.findall(r'\.(?:plot|save)\("(.*?)"', code):
        assert (checkout / written).stat().st_size > 0


@pytest.mark.parametrize("name", RUN[:2])
def test_the_commands_run(name, checkout):
    lines = "".join(blocks(ROOT / name, "sh")).replace("\\\n", "").splitlines()
    commands = [shlex.split(line, comments=True) for line in lines if line and not line.startswith(SET_UP)]
    assert commands
    for command in commands:
        run(["-m", *command], checkout)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8")):
        path, _, anchor = target.partition("#")
        linked = page.parent / path if path else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), target


def test_the_index_lists_every_page():
    listed = re.findall(r"\]\((\w+\.md)\)", (ROOT / "docs" / "index.md").read_text("utf-8"))
    assert sorted([*listed, "index.md"]) == [page.name for page in PAGES[1:]]


def test_the_reference_has_every_public_name():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs" / "reference").glob("*.rst"))
    assert set(md.__all__) <= set(re.findall(r"^\.\. auto\w+:: [\w.]+\.(\w+)", pages, re.MULTILINE))


def test_the_citation_is_of_this_version():
    assert f"\nversion: {md.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")

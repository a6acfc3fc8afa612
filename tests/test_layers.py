"""The layout is as docs/architecture.md says. The layers themselves stand in pyproject.toml."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import meshdepth as md

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "meshdepth"


def lint_imports(folder):
    program = "from importlinter.cli import lint_imports_command; lint_imports_command(['--no-cache'])"
    return subprocess.run([sys.executable, "-c", program], cwd=folder, capture_output=True, text=True)


def test_imports_run_one_way():
    result = lint_imports(ROOT)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize(
    "code",
    [
        "import meshdepth.plot.style",
        "from meshdepth import solve",
        "def lazy():\n    from meshdepth.field import DepthField",
        "if TYPE_CHECKING:\n    from meshdepth.mesh.core import Mesh",
    ],
)
def test_every_form_of_a_wrong_import_is_seen(code, tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "meshdepth", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with (tmp_path / "meshdepth/mesh/topology.py").open("a") as module:
        module.write(code)
    assert "BROKEN" in lint_imports(tmp_path).stdout


def test_folders_stay_small():
    for folder in {path.parent for path in PACKAGE.rglob("*.py")} - {PACKAGE / "io/formats"}:
        assert len(list(folder.glob("*.py"))) <= 16, folder


def test_only_its_own_package_touches_what_is_private_to_a_mesh():
    names = [name for name in dir(md.Mesh([0, 1], [[0, 1]])) if re.match("_[a-z]", name)]
    private = re.compile(rf"(?<!self)\.({'|'.join(names)})\b")
    outside = [path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE / "mesh"]
    assert [path for path in outside if private.search(path.read_text("utf-8"))] == []

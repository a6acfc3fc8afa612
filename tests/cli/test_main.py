import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import typer

import meshdepth as md
from meshdepth.cli import app

COMMAND = [sys.executable, "-m", "meshdepth"]
MESHES = Path(__file__).parents[2] / "meshes"


def modules_loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}


def test_version(run):
    assert run("--version").stdout == f"meshdepth {md.__version__}\n"


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "--help"]])
def test_help_loads_nothing_heavy(arguments):
    loaded = modules_loaded_by(*arguments)
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "gmsh", "vtkmodules", "matplotlib", "sklearn"}


def test_a_plain_solve_loads_only_what_it_needs(tmp_path):
    loaded = modules_loaded_by("solve", MESHES / "two_materials.msh", "-o", tmp_path / "out.vtu")
    assert "numba" in loaded
    assert not loaded & {"gmsh", "vtkmodules", "matplotlib", "sklearn", "h5py", "scipy.sparse", "scipy.stats"}


def test_the_manual_has_every_flag():
    manual = set(
        re.findall(r"--[a-z][\w-]*", (MESHES.parent / "docs" / "cli.md").read_text(encoding="utf-8"))
    )
    commands = typer.main.get_command(app).commands.values()
    flags = {name for c in commands for p in c.params for name in p.opts + p.secondary_opts if "--" in name}
    assert flags | {"--help", "--version"} == manual


def test_compiling_says_what_and_only_the_first_time(tmp_path):
    def said(command):
        arguments = [*COMMAND, command, Path(__file__).parents[2] / "meshes" / "two_materials.msh"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "MESHDEPTH_THREADS": "2"}
        return subprocess.run(arguments, env=environment, capture_output=True, text=True, check=True).stderr

    assert said("info") == ""
    assert not any(tmp_path.iterdir())
    lines = said("solve").splitlines()
    assert "Compiling the march on triangles." in lines
    assert len(set(lines)) == len(lines)
    assert not any("between vertices" in line for line in lines)  # The second process has done that.
    assert said("solve") == ""


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_interrupt_during_meshing_leaves_nothing_behind(tmp_path):
    with subprocess.Popen(
        [*COMMAND, "mesh", MESHES / "bracket.step", "--size", "0.2", "-o", tmp_path / "part.msh"],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while process.poll() is None and not list(tmp_path.glob("*/log")):
                time.sleep(0.05)
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[1] == "Interrupted.\n"
        finally:
            process.kill()
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import gmsh
import numpy as np
import pytest

import meshdepth as md
from meshdepth.cells.assemble import assemble
from meshdepth.errors import MeshError
from meshdepth.meshing.session import extract_raw, gmsh_model


@pytest.fixture
def callers_model():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.add("mine")
    gmsh.model.occ.addRectangle(0, 0, 0, 5, 5)
    gmsh.model.occ.synchronize()
    options = {"Mesh.ElementOrder": 2, "Mesh.RecombineAll": 1, "Mesh.MeshSizeFactor": 0.5}
    for name, value in options.items():
        gmsh.option.setNumber(name, value)

    def state():
        gmsh.model.mesh.clear()
        gmsh.model.mesh.generate(2)
        counts = [gmsh.option.getNumber(name) for name in ("Mesh.NbNodes", "Mesh.MeshSizeMax", *options)]
        return gmsh.model.list(), gmsh.model.getCurrent(), gmsh.model.getEntities(), counts

    before = state()
    yield lambda: state() == before
    gmsh.finalize()


def test_quiet_and_leaves_no_trace(capfd):
    md.shapes.ball(0.5)
    assert capfd.readouterr() == ("", "")
    assert not gmsh.isInitialized()


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_the_process_keeps_its_signal_handlers_locale_and_environment():
    script = """
import locale, signal, subprocess, threading
import meshdepth as md

def state():
    return locale.setlocale(locale.LC_ALL), subprocess.getoutput("echo $PATH $PYTHONPATH")

signal.signal(signal.SIGTERM, lambda *_: print("handled"))
before = state()
thread = threading.Thread(target=lambda: print(md.shapes.disk(0.5).dimension))
thread.start()
thread.join()
signal.raise_signal(signal.SIGPIPE)
signal.raise_signal(signal.SIGTERM)
print(state() == before)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "2\nhandled\nTrue\n"


def test_threads_get_the_same_mesh():
    with ThreadPoolExecutor(3) as pool:
        meshes = list(pool.map(md.shapes.disk, [0.2] * 6))
    assert all(np.array_equal(mesh.points, md.shapes.disk(0.2).points) for mesh in meshes)


def test_shapes_neither_change_nor_inherit_from_a_callers_model(request):
    alone = md.shapes.disk(0.3)
    is_unchanged = request.getfixturevalue("callers_model")
    beside = md.shapes.disk(0.3)
    assert np.array_equal(beside.points, alone.points)
    assert np.array_equal(beside.groups["rim"].cells, alone.groups["rim"].cells)
    assert is_unchanged()


def test_session_restores_a_callers_model(callers_model):
    with gmsh_model() as session:
        session.model.occ.addDisk(0, 0, 0, 1, 1)
        session.model.occ.synchronize()
        session.option.setNumber("Mesh.MeshSizeMax", 0.2)
        session.model.mesh.generate(2)
        assert assemble(extract_raw(session, 2)[0]).measure == pytest.approx(np.pi, rel=0.01)
    assert callers_model()


def test_a_map_leaves_a_callers_model_alone(callers_model):
    squares = [[[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]] for x in (1000, 1002)]
    assert md.read_mesh({"type": "MultiPolygon", "coordinates": squares}, size=0.3).measure == pytest.approx(
        2
    )
    assert callers_model()


def test_a_gmsh_failure_is_a_mesh_error():
    with pytest.raises(MeshError, match="gmsh failed"), gmsh_model() as session:
        session.model.occ.addDisk(0, 0, 0, -1, -1)
    assert not gmsh.isInitialized()


def test_without_gmsh_solving_works_and_meshing_says_what_to_install(tmp_path):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object file')")
    script = (
        "import meshdepth as md; print(md.depth(md.Mesh([0, 1, 2], [[0, 1], [1, 2]]), 1).max_depth); "
        "md.shapes.disk()"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    result = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert result.stdout == "1.0\n"
    assert "DependencyError" in result.stderr
    assert "libglu1-mesa" in result.stderr

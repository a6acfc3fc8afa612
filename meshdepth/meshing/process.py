"""Run a meshing function in a process of its own.

gmsh cannot be interrupted, OpenCASCADE prints and may crash on a damaged file, and a .geo script may
set any option or call ``Exit``. None of that reaches the caller from another process.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from meshdepth import errors
from meshdepth.mesh.core import Group, Mesh
from meshdepth.runtime.progress import progress


def mesh_apart(make_mesh: Callable[..., Mesh], **arguments: Any) -> Mesh:
    """``make_mesh(**arguments)`` in a new process. The arguments must be plain JSON values."""
    with tempfile.TemporaryDirectory(prefix="meshdepth-") as name:
        folder = Path(name)
        request = {"module": make_mesh.__module__, "function": make_mesh.__name__, "arguments": arguments}
        (folder / "request.json").write_text(json.dumps(request))
        status = _run_child(folder)
        if not (folder / "reply.json").exists():
            last_words = (folder / "log").read_text(errors="replace").strip().rpartition("\n")[2]
            raise errors.MeshError(
                f"gmsh stopped with status {status} before it had made a mesh{': ' * bool(last_words)}"
                f"{last_words[:300]}. Check that the geometry opens in gmsh, that a script does not call "
                "Exit, and that the mesh fits in memory."
            )
        reply = json.loads((folder / "reply.json").read_text())
        if "error" in reply:
            raise getattr(errors, reply["error"])(reply["message"])
        with np.load(folder / "arrays.npz") as archive:
            points, *arrays = archive.values()
    for message in reply["warnings"]:
        errors.warn(message)
    numbers = reply["groups"]
    groups = {name: Group(arrays[i], number=number) for i, (name, number) in enumerate(numbers.items())}
    return Mesh(points, arrays[len(numbers) :], groups=groups)


def _run_child(folder: Path) -> int:
    command = [sys.executable, "-P", "-m", __name__, str(folder)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "TMPDIR": str(folder)}
    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment) as child,
        progress("Meshing", None) as report,
    ):
        try:
            while child.poll() is None:
                report(0)
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0.5)
        finally:
            child.kill()
    return child.returncode


def _serve(folder: Path) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    request = json.loads((folder / "request.json").read_text())
    reply: dict[str, Any]
    try:
        with warnings.catch_warnings(
            record=True, action="always", category=errors.MeshDepthWarning
        ) as issued:
            mesh = getattr(import_module(request["module"]), request["function"])(**request["arguments"])
    except errors.MeshDepthError as error:
        reply = {"error": type(error).__name__, "message": str(error)}
    else:
        members = [group.cells for group in mesh.groups.values()]
        np.savez(folder / "arrays.npz", mesh.points, *members, *mesh.cells)
        reply = {"groups": {name: group.number for name, group in mesh.groups.items()}}
        reply["warnings"] = [
            str(one.message) for one in issued or () if one.category is errors.MeshDepthWarning
        ]
    (folder / "reply.json").write_text(json.dumps(reply))


def _exit_with_parent() -> None:
    """The parent writes nothing to the pipe, so the read returns only when the parent is gone."""
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))

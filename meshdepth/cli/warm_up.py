"""On a first run, a second process compiles what the summary needs while this one compiles the march.

numba compiles one function at a time in a process. The two meet in its cache on disk.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from meshdepth.runtime.progress import on_compiling
from meshdepth.runtime.threads import thread_count

_SIDES = 64  # enough cells for a search tree with branches
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import read_a_field; read_a_field()"


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Start the second process if a solver has to be compiled, and wait for it at the end."""
    started: list[subprocess.Popen[bytes]] = []

    def start(module: str, parameters: list[str]) -> None:
        if not started and module.startswith("meshdepth.solvers") and thread_count() > 1:
            # If it fails, this process compiles the rest itself.
            with suppress(OSError):
                command, nothing = [sys.executable, "-c", _PROGRAM, *sys.path], subprocess.DEVNULL
                started.append(subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing))

    try:
        with on_compiling(start):
            yield
        for process in started:
            process.wait()
    finally:
        for process in started:
            process.kill()
            process.wait()


def read_a_field() -> None:
    """Locate points and find the center in a disk whose depth is known without a solve."""
    import numpy as np

    from meshdepth.analysis.centers import find_centers
    from meshdepth.arrays import frozen
    from meshdepth.density.problem import pose
    from meshdepth.mesh.core import Mesh
    from meshdepth.mesh.locate import locate
    from meshdepth.solvers.solution import Solution

    angles = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
    points = np.vstack([np.c_[np.cos(angles), np.sin(angles)], [0, 0]])
    mesh = Mesh(points, [[corner, (corner + 1) % _SIDES, _SIDES] for corner in range(_SIDES)])
    locate(mesh, points)
    problem, boundary = pose(mesh, 1.0, lambda density: density)
    values, gradient = frozen(1.0 - boundary), frozen(-points)
    find_centers(Solution(mesh, values, gradient, frozen(boundary), problem), None)

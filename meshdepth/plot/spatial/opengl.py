"""Find out whether VTK can render here.

Without OpenGL, VTK crashes the process instead of raising. So the first try is made in a child.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from meshdepth.errors import DependencyError

_CHOICE = "VTK_DEFAULT_OPENGL_WINDOW"
_WITHOUT_DISPLAY = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")

_TRIAL = """
import sys
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.SetSize(8, 8)
window.AddRenderer(vtkRenderer())
window.Render()
if window.SupportsOpenGL():
    print(window.GetClassName())
"""


@cache
def window_class() -> str:
    """The name of the VTK window class that renders here."""
    try:
        command = [sys.executable, "-P", "-c", _TRIAL]
        trial = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=120)
        if trial.returncode == 0 and (words := trial.stdout.split()):
            return words[-1].decode()
    except (OSError, subprocess.TimeoutExpired):
        pass
    raise DependencyError(
        "A 3D picture needs OpenGL, and none works here. Install Mesa (on Debian or Ubuntu: "
        "apt install libegl1 libgl1-mesa-dri, or libosmesa6), or write an .html page, which needs none."
    )


def has_display() -> bool:
    """Whether VTK can open a window."""
    return window_class() not in _WITHOUT_DISPLAY


@contextmanager
def working_window() -> Iterator[None]:
    """Make new windows of the class that works, so that VTK does not complain about the others first."""
    if has_display() or _CHOICE in os.environ:
        yield
        return
    os.environ[_CHOICE] = window_class()
    try:
        yield
    finally:
        os.environ.pop(_CHOICE, None)

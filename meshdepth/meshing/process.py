"""Run a function in a process of its own.

gmsh cannot be interrupted, a library may print, exit or crash on a damaged file, and a .geo script may
set any option. None of that reaches the caller from another process.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from meshdepth import errors
from meshdepth.runtime.progress import progress

Result = TypeVar("Result")

_TIMED_OUT = 124  # an exit status
_stage_file: Path | None = None  # set in a child


class Stopped(Exception):
    """The child ended without a result, and not with one of our errors."""

    def __init__(self, status: int, timed_out: bool, last_words: str) -> None:
        super().__init__(status, timed_out, last_words)
        self.status, self.timed_out, self.last_words = status, timed_out, last_words


def run_apart(
    function: Callable[..., Result],
    arguments: dict[str, Any],
    *,
    label: str,
    seconds: float | None = None,
    memory: int | None = None,
) -> Result:
    """``function(**arguments)`` in a new process, with its errors and warnings passed on.

    Arguments and result may hold plain values, arrays, and meshdepth's dataclasses and named tuples.
    ``label`` names the work in the progress bar. The child is stopped after ``seconds``, and where the
    system allows, it gets no more than ``memory`` bytes.
    """
    with tempfile.TemporaryDirectory(prefix="meshdepth-") as name:
        folder = Path(name)
        _send(folder / "request", [_name_of(function), arguments, memory])
        status, timed_out = _run_child(folder, label, seconds)
        if not (folder / "reply.json").exists():
            log = (folder / "log").read_text(errors="replace")
            raise Stopped(status, timed_out, log.strip().rpartition("\n")[2][:300])
        reply = _receive(folder / "reply")
    if "error" in reply:
        raise getattr(errors, reply["error"])(reply["message"])
    for message in reply["warnings"]:
        errors.warn(message)
    return reply["result"]


def announce(stage: str) -> None:
    """In a child, name the work that begins, for the parent's progress bar."""
    if _stage_file is not None:
        _stage_file.write_text(stage, encoding="utf-8")


@contextmanager
def given_up_after(seconds: float) -> Iterator[None]:
    """In a child, stop as timed out once the work has taken this much of a processor's time."""
    is_done, deadline = threading.Event(), time.process_time() + seconds

    def watch() -> None:
        while not is_done.wait(0.2):
            if time.process_time() > deadline:
                os._exit(_TIMED_OUT)

    if _stage_file is not None:
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        is_done.set()


def _run_child(folder: Path, label: str, seconds: float | None) -> tuple[int, bool]:
    """The child's exit status, and whether it ran out of time."""
    command = [sys.executable, "-P", "-c", f"import {__name__} as child; child._serve()", str(folder)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "TMPDIR": str(folder)}
    started, timed_out = time.monotonic(), False
    (folder / "stage").touch()
    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment) as child,
        progress(label, None) as report,
    ):
        try:
            while child.poll() is None and not timed_out:
                report(0, (folder / "stage").read_text(encoding="utf-8") or None)
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0.2)
                timed_out = seconds is not None and time.monotonic() - started > seconds
        finally:
            child.kill()
    return child.returncode, timed_out or child.returncode == _TIMED_OUT


def _serve() -> None:
    global _stage_file
    folder = Path(sys.argv[1])
    _stage_file = folder / "stage"
    # Whatever asks a question on standard input must find its end, and not the parent's silent pipe.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_exit_with_parent, args=[lifeline], daemon=True).start()

    name, arguments, memory = _receive(folder / "request")
    function = _named(name)
    if memory is not None:
        with suppress(ImportError, ValueError, OSError):  # Not every system has this limit.
            import resource

            resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    reply: dict[str, Any]
    try:
        with errors.held_warnings() as messages:
            reply = {"result": function(**arguments), "warnings": messages}
    except errors.MeshDepthError as error:
        reply = {"error": type(error).__name__, "message": str(error)}
    _send(folder / "reply", reply)
    os._exit(0)  # Libraries take long to unload, and a damaged file may make them crash then.


def _exit_with_parent(lifeline: int) -> None:
    """The parent writes nothing to the pipe, so the read returns only when the parent is gone."""
    os.read(lifeline, 1)
    os._exit(1)


def _send(stem: Path, value: Any) -> None:
    """Write the value as JSON, in which each container is tagged with its kind, and its arrays beside it."""
    arrays: list[np.ndarray] = []

    def encoded(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            arrays.append(item)
            return ["array", None]
        if is_dataclass(item):
            return [_name_of(type(item)), [encoded(getattr(item, field.name)) for field in fields(item)]]
        if isinstance(item, dict):
            return ["dict", [encoded(pair) for pair in item.items()]]
        if isinstance(item, list | tuple):
            kind = _name_of(type(item)) if hasattr(item, "_fields") else type(item).__name__
            return [kind, [encoded(member) for member in item]]
        return item.item() if isinstance(item, np.generic) else item

    text = json.dumps(encoded(value))
    with stem.with_suffix(".npy").open("wb") as file:
        for array in arrays:
            np.save(file, array, allow_pickle=False)
    stem.write_text(text)
    stem.rename(stem.with_suffix(".json"))


def _receive(stem: Path) -> Any:
    def decoded(item: Any) -> Any:
        if not isinstance(item, list):
            return item
        kind, content = item
        if kind == "array":
            return np.load(file)  # They are met in the order in which they were written.
        members = [decoded(member) for member in content]
        container = {"dict": dict, "list": list, "tuple": tuple}.get(kind)
        return container(members) if container else _named(kind)(*members)

    with stem.with_suffix(".npy").open("rb") as file:
        return decoded(json.loads(stem.with_suffix(".json").read_text()))


def _name_of(definition: Any) -> str:
    return f"{definition.__module__}:{definition.__name__}"


def _named(name: str) -> Any:
    module, _, attribute = name.partition(":")
    return getattr(import_module(module), attribute)

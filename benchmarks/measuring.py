"""What the benchmarks share: meshes that are made once, timing in turns, and peak memory."""

import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import meshdepth as md

MESHES = Path(__file__).parent / ".meshes"


def arrays(shape, size):
    """The points and the cells of a gmsh shape, in gmsh's order."""
    path = MESHES / f"{shape}_{size}.npz"
    if not path.exists():
        print(f"Meshing the {shape} at size {size}", file=sys.stderr)
        mesh = getattr(md.shapes, shape)(size=size)
        cells = np.concatenate([block for block in mesh.cells if block.shape[1] == mesh.dimension + 1])
        MESHES.mkdir(exist_ok=True)
        np.savez(MESHES / "unfinished.npz", points=mesh.points, cells=cells)
        (MESHES / "unfinished.npz").replace(path)
    with np.load(path) as stored:
        return stored["points"], stored["cells"].astype(np.int64)


def timed(work, *arguments):
    """The result of a call, and its seconds."""
    start = time.perf_counter()
    result = work(*arguments)
    return result, time.perf_counter() - start


def in_turns(*contenders, repeats=7, patience=20.0):
    """The result and the median seconds of each contender. One that has used up its patience drops out."""
    results, times = [None] * len(contenders), [[] for _ in contenders]
    for _ in range(repeats):
        for index, contender in enumerate(contenders):
            if sum(times[index]) < patience:
                results[index], seconds = timed(contender)
                times[index].append(seconds)
    return [(result, statistics.median(runs)) for result, runs in zip(results, times, strict=True)]


def alone(work, *arguments):
    """The result of a call in a new process, whose peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_bytes():
    """The most memory that this process has held."""
    if sys.platform == "linux":  # There, getrusage counts the parent's memory too.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

"""What the benchmarks share: meshes that are made once, timing in turns, and peak memory."""

import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import gmsh
import numpy as np

import meshdepth as md

MESHES = Path(__file__).parent / ".meshes"


def arrays(shape, size, by_gmsh=False):
    """The points and the cells of a shape: as meshdepth makes it, or as gmsh alone does."""
    path = MESHES / f"{shape}_{size}{'_gmsh' * by_gmsh}.npz"
    if not path.exists():
        print(f"Meshing the {shape} at size {size}", file=sys.stderr)
        mesh = plain_gmsh(shape, size)[0] if by_gmsh else getattr(md.shapes, shape)(size=size)
        cells = np.concatenate([block for block in mesh.cells if block.shape[1] == mesh.dimension + 1])
        MESHES.mkdir(exist_ok=True)
        np.savez(MESHES / "unfinished.npz", points=mesh.points, cells=cells)
        (MESHES / "unfinished.npz").replace(path)
    with np.load(path) as stored:
        return stored["points"], stored["cells"].astype(np.int64)


def plain_gmsh(shape, size):
    """The mesh that gmsh makes with its defaults, and the seconds that it takes."""
    gmsh.initialize(readConfigFiles=False)
    try:
        for name, value in {
            "General.Terminal": 0,
            "Mesh.MeshSizeMin": size,
            "Mesh.MeshSizeMax": size,
        }.items():
            gmsh.option.setNumber(name, value)
        if shape == "disk":
            gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
        else:
            gmsh.model.occ.addSphere(0, 0, 0, 1)
        gmsh.model.occ.synchronize()
        dimension = gmsh.model.getDimension()
        _, seconds = timed(gmsh.model.mesh.generate, dimension)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        cells = gmsh.model.mesh.getElements(dimension)[2][0].reshape(-1, dimension + 1)
        return md.Mesh(coordinates.reshape(-1, 3)[np.argsort(tags), :dimension], cells - 1), seconds
    finally:
        gmsh.finalize()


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

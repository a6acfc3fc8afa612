"""Use gmsh, which is global state, without disturbing anyone else who does."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.errors import DependencyError, MeshError
from meshdepth.mesh.core import Group, Mesh

Entity = tuple[int, int]  # gmsh's (dimension, tag)

_KINDS = ("point", "curve", "surface", "volume")

_lock = threading.RLock()

# Set on entry and put back on exit: all that meshdepth changes, and all that would change its meshes.
_OPTIONS = {
    "General.Terminal": 0,
    "General.AbortOnError": 2,
    "General.ExpertMode": 1,  # Otherwise gmsh asks on the terminal whether a fine mesh is meant.
    "General.NumThreads": 1,
    "Mesh.Algorithm": 6,
    "Mesh.Algorithm3D": 1,
    "Mesh.ElementOrder": 1,
    "Mesh.MeshOnlyVisible": 0,
    "Mesh.MeshSizeExtendFromBoundary": 1,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromPoints": 1,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.Optimize": 1,
    "Mesh.OptimizeNetgen": 0,
    "Mesh.RandomSeed": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.Smoothing": 1,
    "Mesh.SubdivisionAlgorithm": 0,
}


def load_mesher(name: str = "gmsh") -> Any:
    """Import gmsh or pygmsh, or say what to install."""
    try:
        return import_module(name)
    except (ImportError, OSError, AttributeError) as cause:  # The last two: its shared library is unusable.
        raise DependencyError(
            f"Meshing needs {name}, which cannot be loaded: {cause}. Install it with `pip install gmsh "
            "pygmsh`. On Debian or Ubuntu it also needs `apt install libglu1-mesa libgl1 libxcursor1 "
            "libxft2 libxinerama1 libgomp1`. On Linux for ARM, use `apt install python3-gmsh` and "
            "`pip install --no-deps pygmsh`. Mesh files can be read and solved without gmsh."
        ) from None


def caller_uses_gmsh() -> bool:
    """Whether someone other than meshdepth has initialized gmsh in this process."""
    with _lock:
        return bool(load_mesher().isInitialized())


@contextmanager
def gmsh_model() -> Iterator[Any]:
    """Yield the gmsh module, quiet and with an empty model. Threads take turns."""
    gmsh = load_mesher()
    with _lock, ExitStack() as cleanup:
        if gmsh.isInitialized():
            cleanup.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
        else:
            # gmsh's configuration files are scripts, and its signal handler needs the main thread.
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            cleanup.callback(gmsh.finalize)
        for name, value in _OPTIONS.items():
            cleanup.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        gmsh.model.add("meshdepth")
        cleanup.callback(gmsh.model.remove)
        try:
            yield gmsh
        except Exception as cause:
            if not is_gmsh_failure(cause):
                raise
            raise MeshError(f"gmsh failed: {cause}. Check the geometry, or try a smaller size.") from None


def is_gmsh_failure(error: Exception) -> bool:
    """gmsh has no exception class of its own: it raises the base class."""
    return type(error) is Exception


def extract_mesh(gmsh: Any, columns: int) -> Mesh:
    """The current model's mesh, with its physical groups and without unused points."""
    blocks: dict[int, list[NDArray[np.uint64]]] = {}
    cells_of: dict[Entity, NDArray[np.int64]] = {}
    count = 0
    for entity in _entities_to_keep(gmsh):
        dimension = entity[0]
        simplices = _simplices(gmsh, entity)
        blocks.setdefault(dimension, []).append(simplices)
        cells_of[entity] = np.arange(count, count + len(simplices))
        count += len(simplices)
    cells = [np.concatenate(parts) for parts in blocks.values()]

    groups: dict[str, Group] = {}
    for dimension, number in gmsh.model.getPhysicalGroups():
        members = [
            cells_of[dimension, tag] for tag in gmsh.model.getEntitiesForPhysicalGroup(dimension, number)
        ]
        name = gmsh.model.getPhysicalName(dimension, number) or f"{_KINDS[dimension]}_{number}"
        if name in groups:
            name = f"{name}_{_KINDS[dimension]}"
        if members:
            groups[name] = Group(np.concatenate(members), number=number)

    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    used = np.zeros(int(tags.max(initial=0)) + 1, bool)
    for block in cells:
        used[block] = True
    index_of_tag = np.cumsum(used) - 1
    points = np.empty((used.sum(), columns))
    points[index_of_tag[tags[used[tags]]]] = coordinates.reshape(-1, 3)[used[tags], :columns]
    return Mesh(points, [index_of_tag[block] for block in cells], groups=groups)


def _entities_to_keep(gmsh: Any) -> list[Entity]:
    """The physical entities, highest dimension first; and the domain too, if no group names any of it."""
    model = gmsh.model
    kept = {entity for entity in model.getEntities() if len(model.getPhysicalGroupsForEntity(*entity))}
    top = model.getDimension()
    if not any(dimension == top for dimension, _ in kept):
        kept |= {
            entity
            for entity in model.getEntities()
            if entity[0] and not len(model.getAdjacencies(*entity)[0])
        }
    return sorted(kept, key=lambda entity: (-entity[0], entity[1]))


def _simplices(gmsh: Any, entity: Entity) -> NDArray[np.uint64]:
    _, _, nodes = gmsh.model.mesh.getElements(*entity)
    return np.concatenate([np.empty(0, np.uint64), *nodes]).reshape(-1, entity[0] + 1)

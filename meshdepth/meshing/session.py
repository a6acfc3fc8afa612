"""Use gmsh, which is global state, without disturbing anyone else who does."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from meshdepth.arrays import Indices
from meshdepth.cells.raw import CORNERS, Label, RawMesh
from meshdepth.errors import DependencyError, MeshError
from meshdepth.meshing.process import Stopped, run_apart
from meshdepth.meshing.side_effects import locale_and_paths_kept, signal_handlers_kept

Result = TypeVar("Result")
Entity = tuple[int, int]  # gmsh's (dimension, tag)

# gmsh's algorithms for solids. The first is several times faster, and gives up sooner.
HXT, DELAUNAY = 10, 1
TRIANGLE, TETRAHEDRON = 2, 4  # its types of element

_SHAPE_OF_TYPE = {1: "line", 2: "triangle", 3: "quad", 4: "tetra", 15: "vertex"}
_SHAPE_OF_TYPE |= {5: "hexahedron", 6: "wedge", 7: "pyramid"}

_lock = threading.RLock()

# Set on entry and put back on exit: all that would change our meshes, or that we change outside a child.
_OPTIONS = {
    "General.Terminal": 0,
    "General.AbortOnError": 2,
    "General.ExpertMode": 1,  # Otherwise gmsh asks on the terminal whether a fine mesh is meant.
    "General.NoPopup": 1,  # A script's questions get their default answers.
    "General.NumThreads": 1,
    "Mesh.Algorithm": 6,
    "Mesh.Algorithm3D": DELAUNAY,
    "Mesh.AlgorithmSwitchOnFailure": 1,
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


def mesh_apart(make_mesh: Callable[..., Result], **arguments: Any) -> Result:
    """``make_mesh(**arguments)`` in a process of its own."""
    try:
        return run_apart(make_mesh, arguments, label="Meshing")
    except Stopped as stop:
        raise MeshError(
            f"gmsh stopped with status {stop.status} before it had made a mesh{': ' * bool(stop.last_words)}"
            f"{stop.last_words}. Check that the geometry opens in gmsh, that a script does not call "
            "Exit, and that the mesh fits in memory."
        ) from None


@contextmanager
def gmsh_model() -> Iterator[Any]:
    """Yield the gmsh module, quiet and with an empty model. Threads take turns."""
    gmsh = load_mesher()
    with _lock, ExitStack() as cleanup:
        if gmsh.isInitialized():
            cleanup.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
            if gmsh.model.getEntities():
                cleanup.callback(_set_scale, gmsh, gmsh.model.getBoundingBox(-1, -1))
        else:
            cleanup.enter_context(locale_and_paths_kept())
            with signal_handlers_kept():
                # gmsh's configuration files are scripts, and being interruptible needs the main thread.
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


def renew_model(gmsh: Any) -> None:
    """Empty the model of `gmsh_model`. ``gmsh.clear`` would take the caller's models with it."""
    gmsh.model.remove()
    gmsh.model.add("meshdepth")


def _set_scale(gmsh: Any, box: tuple[float, ...]) -> None:
    """gmsh takes its default size from the last model that was synchronized, not from the current one."""
    gmsh.model.add("meshdepth")
    gmsh.model.geo.addPoint(*box[:3])
    gmsh.model.geo.addPoint(*box[3:])
    gmsh.model.geo.synchronize()
    gmsh.model.remove()


def is_gmsh_failure(error: Exception) -> bool:
    """gmsh has no exception class of its own: it raises the base class."""
    return type(error) is Exception


def set_mesh_options(gmsh: Any, **options: float) -> None:
    """Set gmsh's options ``Mesh.NAME``."""
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)


def fill_solids(gmsh: Any) -> None:
    """Mesh the solids, and improve only their worst cells.

    In a thin wall or under a fine skin most cells must be poor, and the optimizers spend minutes on them.
    """
    set_mesh_options(gmsh, Optimize=0)
    gmsh.model.mesh.generate(3)
    if len(cells := gmsh.model.mesh.getElementsByType(TETRAHEDRON)[0]):
        worst = np.quantile(gmsh.model.mesh.getElementQualities(cells, "gamma"), 0.05)
        set_mesh_options(gmsh, OptimizeThreshold=np.clip(worst, 0.01, 0.3))
        gmsh.model.mesh.optimize()


def model_extent(gmsh: Any) -> float:
    """The diagonal of the current model's bounding box."""
    corners = gmsh.model.getBoundingBox(-1, -1)
    return math.dist(corners[:3], corners[3:])


def extract_raw(gmsh: Any, columns: int) -> tuple[RawMesh, Indices]:
    """The model's first-order mesh with its groups, and the index in it of each node tag; -1 if unused."""
    raw = RawMesh(np.empty((0, columns)))
    cells_of: dict[Entity, list[Indices]] = {}
    for entity in _entities_to_keep(gmsh):
        types, _, nodes = gmsh.model.mesh.getElements(*entity)
        shapes = [_SHAPE_OF_TYPE[kind] for kind in types]
        cells_of[entity] = [
            raw.add_cells(shape, flat.reshape(-1, CORNERS[shape]))
            for shape, flat in zip(shapes, nodes, strict=True)
        ]
    if not raw.blocks:
        raise MeshError("gmsh made no cells. Check the geometry, or try a smaller size.")

    labels = []
    for dimension, number in gmsh.model.getPhysicalGroups():
        entities = gmsh.model.getEntitiesForPhysicalGroup(dimension, number)
        if members := [cells for tag in entities for cells in cells_of[dimension, tag]]:
            name = gmsh.model.getPhysicalName(dimension, number)
            labels.append(Label(dimension, number, name, np.concatenate(members)))
    raw.add_labels(labels)

    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    used = np.zeros(int(tags.max()) + 1, bool)
    for block in raw.blocks:
        used[block.nodes] = True
    index_of_tag = np.where(used, np.cumsum(used) - 1, -1)
    raw.points = np.empty((used.sum(), columns))
    raw.points[index_of_tag[tags[used[tags]]]] = coordinates.reshape(-1, 3)[used[tags], :columns]
    raw.blocks = [block._replace(nodes=index_of_tag[block.nodes]) for block in raw.blocks]
    return raw, index_of_tag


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

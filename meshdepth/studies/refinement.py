"""Everything that a user may ask to refine, turned into a sequence of meshes to make."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from inspect import signature
from itertools import pairwise
from math import log2
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from meshdepth.adaptive.arguments import is_array, with_arrays_stored
from meshdepth.errors import FileError, OptionError
from meshdepth.io.read import as_mesh
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.size import check_vertex_count, checked_length, size_for
from meshdepth.meshing import shapes
from meshdepth.meshing.cad.read import CAD_SUFFIXES, mesh_cad
from meshdepth.meshing.examples import example_or_same
from meshdepth.refine.subdivide import subdivide
from meshdepth.studies.cases import CASES
from meshdepth.studies.norms import edge_lengths

_LEVELS, _MOST_LEVELS = 4, 30
_COARSEST_VERTICES = 600
_QUICK_VERTICES = 200_000


class Level(NamedTuple):
    size: float
    make_mesh: Callable[[], Any]


class Plan(NamedTuple):
    levels: list[Level]  # coarsest first
    options: dict[str, Any]
    exact: Callable[..., Any] | None = None


def is_mesh_file(source: Any) -> bool:
    """Whether this is the path of a mesh, and neither a CAD file nor the name of a case or a shape."""
    return _is_path(source) and Path(source).suffix.lower() not in CAD_SUFFIXES


def plan_levels(source: Any, sizes: Any, options: dict[str, Any]) -> Plan:
    """The levels, and the options of `depth` that hold on all of them."""
    source, sizes = example_or_same(source), _checked_sizes(sizes)
    if is_mesh_file(source) or not (isinstance(source, str | PathLike) or callable(source)):
        return _by_subdivision(as_mesh(source), sizes, options)

    for name in "density", "boundary":
        if is_array(options.get(name)):
            raise OptionError(
                f"The {name} is an array, which fits one mesh only. Give a function, a formula or a name, "
                "or pass that mesh itself, to be subdivided."
            )
    if _is_path(source):
        return Plan(_by_meshing(partial(mesh_cad, Path(source).resolve()), sizes), options)
    if callable(source):
        return Plan(_by_meshing(source, sizes), options)

    name = source.lower().replace("-", "_").replace(" ", "_")
    if case := CASES.get(name):
        if not isinstance(sizes, list):
            sizes = _ladder(case.coarsest_size, case.dimension, sizes)
        is_same_problem = options.get("alpha", 1) == 1 and options.keys() <= {"alpha"}
        options = {"density": case.density} | options
        return Plan(_by_meshing(case.shape, sizes), options, case.exact if is_same_problem else None)
    if name in shapes.__all__:
        return Plan(_by_meshing(getattr(shapes, name), sizes), options)
    others = [shape for shape in shapes.__all__ if shape not in CASES]
    raise FileError(
        f"{source!r} is not a file, a case or a shape. The cases are {', '.join(CASES)}. "
        f"The other shapes are {', '.join(others)}."
    )


def _is_path(source: Any) -> bool:
    if not isinstance(source, str):
        return isinstance(source, PathLike)
    return Path(source).is_file() or bool(Path(source).suffix) or Path(source).name != source


def _checked_sizes(sizes: Any) -> list[float] | int | None:
    """Distinct sizes, largest first; or a number of levels."""
    if sizes is None:
        return None
    if isinstance(sizes, Integral):
        if not 2 <= int(sizes) <= _MOST_LEVELS:
            raise OptionError(f"The number of levels is {sizes!r}. Give 2 to {_MOST_LEVELS}.")
        return int(sizes)
    if isinstance(sizes, str | Mapping) or not isinstance(sizes, Iterable):
        raise OptionError(f"sizes is {sizes!r}. Give a list such as [0.1, 0.05], or a number of levels.")
    lengths = sorted((checked_length(size, "A size") for size in sizes), reverse=True)
    if len(lengths) < 2 or len(set(lengths)) < len(lengths):
        raise OptionError(f"The sizes are {lengths}. Give at least two, all different.")
    return lengths


def _ladder(coarsest: float, dimension: int, count: int | None) -> list[float]:
    """Sizes that halve; in a solid, sizes that each give four times the vertices."""
    ratio = 4 ** (1 / max(dimension, 2))
    return [float(f"{coarsest / ratio**level:.3g}") for level in range(count or _LEVELS)]


def _by_meshing(make_mesh: Callable[..., Any], sizes: list[float] | int | None) -> list[Level]:
    try:
        parameters = signature(make_mesh).parameters
    except (TypeError, ValueError):
        parameters = {}  # type: ignore[assignment]
    size = parameters.get("size")
    by_keyword = size is not None and size.kind != size.POSITIONAL_ONLY
    if not isinstance(sizes, list):
        if size is None or size.default is size.empty:
            raise OptionError("make_mesh has no size of its own. Give the sizes, such as [0.1, 0.05, 0.025].")
        sample = as_mesh(make_mesh())
        vertices = _COARSEST_VERTICES if sample.dimension > 1 else _COARSEST_VERTICES // 20
        coarsest = size_for({sample.dimension: sample.measure}, vertices)
        sizes = _ladder(float(f"{coarsest:.2g}"), sample.dimension, sizes)
    return [Level(h, partial(make_mesh, size=h) if by_keyword else partial(make_mesh, h)) for h in sizes]


def _by_subdivision(mesh: Mesh, sizes: list[float] | int | None, options: dict[str, Any]) -> Plan:
    own_size, growth = float(edge_lengths(mesh).mean()), 2**mesh.dimension
    if isinstance(sizes, list):
        halvings = [max(0, round(log2(own_size / size))) for size in sizes]
        if any(a == b for a, b in pairwise(halvings)):
            raise OptionError(
                f"The sizes are {sizes}, but subdivision can only halve the mesh's own size, "
                f"{own_size:.3g}. Give sizes near {own_size:.3g}, {own_size / 2:.3g} and so on, "
                "or a number of levels."
            )
    else:
        is_small = len(mesh.points) * growth ** (_LEVELS - 1) <= _QUICK_VERTICES
        halvings = list(range(sizes or (_LEVELS if is_small else _LEVELS - 1)))
    last = halvings[-1]
    check_vertex_count(len(mesh.points) * float(growth) ** min(last, 300), f"Subdividing {last} times")
    mesh, options = with_arrays_stored(mesh, options)
    return Plan(
        [Level(own_size / 2**times, partial(_subdivided, mesh, times)) for times in halvings], options
    )


def _subdivided(mesh: Mesh, times: int) -> Mesh:
    for _ in range(times):
        mesh = subdivide(mesh)
    return mesh

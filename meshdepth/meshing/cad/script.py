"""Run a .geo script and mesh its model. `cad.read` does this in a process of its own."""

import math
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from meshdepth.mesh.size import check_vertex_count
from meshdepth.meshing.cad.opening import opening
from meshdepth.meshing.draft import Draft, sample_patches, take_draft
from meshdepth.meshing.process import announce
from meshdepth.meshing.session import gmsh_model, model_extent, set_mesh_options
from meshdepth.runtime.limits import limit


def mesh_script(path: str, size: float | None) -> Draft:
    """Run a .geo script and mesh its model. ``size`` replaces the sizes of its points and options."""
    with gmsh_model() as gmsh:
        with opening(gmsh, path):
            _run_script(gmsh, Path(path))
        announce("Meshing")
        gmsh.option.setNumber("General.AbortOnError", 2)
        if size is not None:
            set_mesh_options(gmsh, MeshSizeMax=size, MeshSizeMin=0, MeshSizeFactor=1, MeshSizeFromPoints=0)
        # A mesh that the script made itself may have been refined or optimized by it too.
        if size is not None or not len(gmsh.model.mesh.getElementTypes(gmsh.model.getDimension())):
            _clear_mesh(gmsh)
            _probe_vertex_count(gmsh, f"A size of {size:g}" if size else f"The sizes in {path!r}")
            gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(1)
        return replace(take_draft(gmsh, 3, sample_patches(gmsh)), size=size)


def _run_script(gmsh: Any, path: Path) -> None:
    # Unlike gmsh.open, parse neither guesses the format nor runs a FILE.opt that lies beside it.
    if path.read_bytes().endswith(b"\n") or '"' in str(path.absolute()):
        gmsh.parser.parse(str(path))
    else:
        # gmsh drops the end of an unterminated last line, except in an included file.
        with tempfile.TemporaryDirectory() as folder:
            wrapper = Path(folder, "include.geo")
            wrapper.write_text(f'Include "{path.absolute().as_posix()}";\n', encoding="utf-8")
            gmsh.parser.parse(str(wrapper))
    gmsh.model.occ.synchronize()
    gmsh.model.geo.synchronize()


def _clear_mesh(gmsh: Any) -> None:
    """Clear all but a mesh that the script merged in, which could not be made again."""
    for entity in reversed(gmsh.model.getEntities()):
        if not gmsh.model.getType(*entity).startswith("Discrete"):
            gmsh.model.mesh.clear([entity])


def _probe_vertex_count(gmsh: Any, cause: str) -> None:
    """Refuse sizes that lead above the limit, wherever the script has set them.

    Sizes come from options, points and fields, and only meshing shows what they add up to. So mesh with
    all of them enlarged, halve the enlargement until the count grows steadily, and extrapolate.
    """
    top = gmsh.model.getDimension()
    factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
    extent = model_extent(gmsh)
    uses_points = gmsh.option.getNumber("Mesh.MeshSizeFromPoints")
    point_sizes = uses_points * gmsh.model.mesh.getSizes(gmsh.model.getEntities(0))
    least = factor * min([extent, gmsh.option.getNumber("Mesh.MeshSizeMax"), *point_sizes[point_sizes > 0]])
    if len(gmsh.model.mesh.field.list()):
        least = min(least, 1e-10 * extent)
    cells_across = extent / max(least, 1e-90 * extent)
    if 10 * cells_across**top < limit("MESHDEPTH_MAX_VERTICES"):
        return
    previous = math.inf
    for halvings in range(math.ceil(math.log2(cells_across)), 1, -1):
        gmsh.option.setNumber("Mesh.MeshSizeFactor", factor * 2.0**halvings)
        _clear_mesh(gmsh)
        with suppress(Exception):  # Too coarse a mesh may cut through itself.
            gmsh.model.mesh.generate(3)
        count = gmsh.option.getNumber("Mesh.NbNodes")
        if count > max(1000, previous):
            check_vertex_count(count * min(count / previous, 2.0**top) ** halvings, cause)
        previous = max(count, 1)
    _clear_mesh(gmsh)
    gmsh.option.setNumber("Mesh.MeshSizeFactor", factor)

"""From a closed surface to the solid inside it. The surface is cut finer, but keeps its shape."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from meshdepth.arrays import Floats, Indices
from meshdepth.errors import MeshError
from meshdepth.mesh.core import Group, Mesh, Provenance, provenance_of, span_of, with_provenance
from meshdepth.mesh.measure import simplex_measures
from meshdepth.mesh.size import check_vertex_count, checked_length, expected_vertices
from meshdepth.mesh.topology import faces_of, row_labels, rows_in, unique_rows
from meshdepth.meshing.draft import default_size
from meshdepth.meshing.session import DELAUNAY, HXT, load_mesher, mesh_apart
from meshdepth.meshing.solid.shells import bodies_of, shell_numbers, skin_of
from meshdepth.meshing.solid.skin import Skin
from meshdepth.meshing.solid.tetrahedra import fill_shells
from meshdepth.meshing.walls import with_walls_resolved


def fill_surface(surface: Mesh, size: float | None = None) -> Mesh:
    """The solid inside a closed surface, whose points stay first and whose groups name parts of the skin.

    The whole skin is the group ``surface``, and the bodies are ``solid_1``, ``solid_2`` and so on.
    """
    is_given = size is not None
    size = None if size is None else checked_length(size)
    if surface.dimension != 2 or span_of(surface) != 3:
        what = {1: "a curve", 2: "flat", 3: "a solid already"}[surface.dimension]
        raise MeshError(f"Only a closed surface can be filled, and this mesh is {what}. Leave solid out.")
    load_mesher()
    numbers = np.flatnonzero(
        np.concatenate([np.full(len(block), block.shape[1] == 3) for block in surface.cells])
    )
    triangles = np.concatenate([block for block in surface.cells if block.shape[1] == 3])
    is_skin = skin_of(surface.points, triangles)
    triangles, numbers = triangles[is_skin], numbers[is_skin]
    shells = shell_numbers(triangles)
    bodies = bodies_of(surface.points, triangles, shells)

    area = float(simplex_measures(surface.points, triangles).sum())
    measures = {2: area, 3: _volume(surface.points[triangles], shells, bodies)}
    size = size or default_size(measures)
    check_vertex_count(expected_vertices(measures, size), f"A size of {size:g}")
    memberships = [np.isin(numbers, group.cells) for group in surface.groups.values()]
    # Each triangle is labelled with the first of those that have its shell and its groups.
    kinds = row_labels(np.column_stack([shells, *memberships]))
    _, firsts, kinds = np.unique(kinds, return_index=True, return_inverse=True)
    skin = Skin(surface.points, triangles, firsts[kinds])
    skin.remesh(size)
    points, solids = _filled(skin, shells[skin.labels], bodies, size)
    tetrahedra = np.concatenate(solids)
    facets, origins = _facets(points, tetrahedra, skin.triangles)

    ends = np.cumsum([0, *map(len, solids)])
    groups = {f"solid_{n}": Group(np.arange(ends[n - 1], ends[n])) for n in range(1, len(ends))}
    groups["surface"] = Group(ends[-1] + np.arange(len(facets)))
    for name, group in surface.groups.items():
        members = np.flatnonzero(np.isin(numbers[skin.labels[origins]], group.cells))
        groups[name] = replace(group, cells=ends[-1] + members)
    solid = with_provenance(
        _provenance(surface, len(points), size), points, [tetrahedra, facets], groups=groups
    )
    return solid if is_given else with_walls_resolved(solid)


def _volume(corners: Floats, shells: Indices, bodies: list[list[int]]) -> float:
    """Right if each shell is oriented, either way; it only steers the size."""
    volumes = abs(np.bincount(shells, np.linalg.det(corners - corners[0, 0]))) / 6
    return float(sum(abs(volumes[outside] - volumes[cavities].sum()) for outside, *cavities in bodies))


def _filled(
    skin: Skin, shells: Indices, bodies: list[list[int]], size: float
) -> tuple[Floats, list[Indices]]:
    """All points, and the tetrahedra of each body. gmsh works at unit scale, which its tolerances suit."""
    center, scale = skin.points.mean(axis=0), float(np.ptp(skin.points, axis=0).max())
    request = {"points": (skin.points - center) / scale, "triangles": skin.triangles, "shells": shells}
    for algorithm in (HXT, DELAUNAY):
        with suppress(MeshError):
            added, solids = mesh_apart(
                fill_shells, **request, bodies=bodies, size=size / scale, algorithm=algorithm
            )
            return np.vstack([skin.points, center + scale * added]), solids
    raise MeshError(
        "gmsh cannot fill the surface, which may touch itself or have triangles of no area. Try another "
        "size, or clean it in a program such as MeshLab."
    )


def _facets(points: Floats, tetrahedra: Indices, triangles: Indices) -> tuple[Indices, Indices]:
    """The solid's boundary, and the triangle that each facet is of. gmsh splits a few to fit them in."""
    on_skin = np.bincount(triangles.ravel(), minlength=len(points)) > 0
    faces, counts = unique_rows(faces_of(tetrahedra[on_skin[tetrahedra].any(axis=1)], 3))
    faces = faces[(counts == 1) & on_skin[faces].any(axis=1)]
    ordered = np.sort(triangles, axis=1)
    is_kept, pieces = rows_in(ordered, faces), faces[~rows_in(faces, ordered)]
    origins = np.flatnonzero(is_kept)
    if len(pieces):
        nearest = KDTree(points[triangles[~is_kept]].mean(axis=1)).query(points[pieces].mean(axis=1))[1]
        origins = np.append(origins, np.flatnonzero(~is_kept)[nearest])
    return np.vstack([triangles[is_kept], pieces]), origins


def _provenance(surface: Mesh, point_count: int, size: float) -> Provenance:
    before = provenance_of(surface)
    representatives = before.representatives
    if representatives is not None:
        representatives = np.append(representatives, np.arange(len(surface.points), point_count))
    fields = [*surface.point_data, *surface.cell_data]
    notes = [f"Left out the fields {', '.join(fields)}, which have no values inside."] if fields else []
    repairs = (*before.repairs, *notes)
    return Provenance(
        representatives, repairs=repairs, size=size, unit=before.unit, keeps_slits=before.keeps_slits
    )

"""Sort the triangles of a closed surface into shells, and the shells into bodies with their cavities.

Orientation is not trusted: a point is inside if a ray from it passes an odd number of triangles.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.cells.raw import positions_by_value
from meshdepth.errors import MeshError
from meshdepth.mesh.topology import faces_of, row_labels, unique_rows
from meshdepth.meshing.solid.crossings import first_crossing, hits
from meshdepth.text import point_text

_RAY = np.array([0.5377, 0.3188, 0.7806])  # along no axis or diagonal that a part is likely to have


def skin_of(points: Floats, triangles: Indices) -> Mask:
    """Mask of the triangles that part inside from outside. Refuse a surface that leaks or crosses itself."""
    ordered = np.sort(triangles, axis=1)
    is_clockwise = (np.diff(triangles[:, [0, 1, 2, 0]]) > 0).sum(axis=1) == 1
    skin = np.zeros(len(triangles), bool)
    skin[np.unique(row_labels(np.column_stack([ordered, is_clockwise])), return_index=True)[1]] = True
    skin &= (np.diff(ordered) > 0).all(axis=1)
    _check_closed(points, triangles[skin])
    skin[np.flatnonzero(skin)] = ~_contacts(points, triangles[skin])
    if not skin.any():
        raise MeshError("The surface encloses no volume. Solve on the surface itself, without solid.")
    if (crossing := first_crossing(points, triangles[skin])) is not None:
        raise MeshError(
            f"The surface crosses itself at {point_text(crossing)}, so it has no clear inside. Unite the "
            "bodies that overlap or touch, or repair it in a program such as MeshLab."
        )
    return skin


def shell_numbers(triangles: Indices) -> Indices:
    """Number the sets of triangles that hang together by edges that only two of them have."""
    edges, owners = row_labels(faces_of(triangles, 2)), np.repeat(np.arange(len(triangles)), 3)
    is_plain = np.bincount(edges)[edges] == 2
    incidence = coo_array(
        (np.ones(is_plain.sum()), (owners[is_plain], edges[is_plain])), (len(triangles), len(edges))
    )
    return connected_components(incidence @ incidence.T, directed=False)[1]


def bodies_of(points: Floats, triangles: Indices, shells: Indices) -> list[list[int]]:
    """The shells of each body: its outside, and then its cavities."""
    corners, around = points[triangles], []
    for shell, rows in positions_by_value(shells):
        _check_closed(points, triangles[rows])
        # From within the shell, since its outside may rest on another.
        front, back = _either_side(corners[rows])
        inside = front if np.count_nonzero(hits(front, _RAY, corners[rows]) > 0) % 2 else back
        passed = np.bincount(shells[hits(inside, _RAY, corners) > 0], minlength=shell + 1)
        around.append([other for other in np.flatnonzero(passed % 2).tolist() if other != shell])
    bodies = {shell: [shell] for shell, outer in enumerate(around) if len(outer) % 2 == 0}
    for shell, outer in enumerate(around):
        if shell not in bodies:
            bodies[max(outer, key=lambda other: (other in bodies, len(around[other])))].append(shell)
    return list(bodies.values())


def _check_closed(points: Floats, triangles: Indices) -> None:
    edges, counts = unique_rows(faces_of(triangles, 2))
    if len(odd := edges[counts % 2 == 1]):
        is_hole = bool((counts == 1).any())
        start, end = points[edges[counts == 1][0] if is_hole else odd[0]]
        raise MeshError(
            f"The surface {'leaks' if is_hole else 'branches'} along {len(odd):,} edges, such as that from "
            f"{point_text(start)} to {point_text(end)}, so it has no clear inside. "
            f"{'Close its holes' if is_hole else 'Remove its inner walls'} in a program such as MeshLab, "
            "or solve on the surface itself, without solid."
        )


def _contacts(points: Floats, triangles: Indices) -> Mask:
    """Mask of the triangles where two bodies lie face to face, which have the same on both sides."""
    edges = row_labels(faces_of(triangles, 2))
    is_branching = (np.bincount(edges)[edges] > 2).reshape(-1, 3)
    corners, is_contact = points[triangles], np.zeros(len(triangles), bool)
    for _, rows in positions_by_value(shell_numbers(triangles)):
        if is_branching[rows].any():
            front, back = (
                np.count_nonzero(hits(side, _RAY, corners) > 0) for side in _either_side(corners[rows])
            )
            is_contact[rows] = (front - back) % 2 == 0
    return is_contact


def _either_side(corners: Floats) -> tuple[Floats, Floats]:
    """Two points just off the largest of the triangles."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    largest = np.vecdot(normals, normals).argmax()
    middle, normal = np.array([0.29, 0.33, 0.38]) @ corners[largest], normals[largest]
    step = 1e-5 * normal / max(np.linalg.norm(normal) ** 0.5, 1e-300)
    return middle + step, middle - step

"""Find a mesh's groups by name or number."""

from difflib import get_close_matches
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from meshdepth.errors import BoundaryError, DensityError
from meshdepth.mesh.core import Group, Mesh

Role = Literal["boundary", "cells"]


def groups_called(mesh: Mesh, key: str | int) -> list[Group]:
    """The group of that name, or else all groups of that number."""
    text = str(key)
    numbered = [group for group in mesh.groups.values() if str(group.number) == text]
    if text in mesh.groups and not any(group is mesh.groups[text] for group in numbered):
        return [mesh.groups[text]]
    return numbered


def find_group(mesh: Mesh, key: str | int, prefer: Role = "boundary") -> Group:
    """The group with that name or number.

    gmsh numbers its groups per dimension. Where a number is taken twice, a boundary means the one
    just below the mesh's dimension, and a density the highest.
    """
    groups = groups_called(mesh, key)
    if not groups:
        error = BoundaryError if prefer == "boundary" else DensityError
        raise error(f"The mesh has no group {key!r}. {describe_groups(mesh, str(key))}")
    groups.sort(key=lambda group: -_dimension(mesh, group))
    lower = [group for group in groups if _dimension(mesh, group) < mesh.dimension]
    return lower[0] if prefer == "boundary" and lower else groups[0]


def group_points(mesh: Mesh, group: Group) -> NDArray[np.int64]:
    """The points of a group, and of its cells."""
    return np.unique(np.concatenate([group.points, *(cells.ravel() for cells in _group_cells(mesh, group))]))


def describe_groups(mesh: Mesh, wanted: str = "") -> str:
    """For error messages: a sentence that lists the groups, and a guess at a misspelled one."""
    if not mesh.groups:
        return "It has no groups."
    names = [
        repr(name) if group.number is None or str(group.number) == name else f"{name!r} ({group.number})"
        for name, group in mesh.groups.items()
    ]
    more = f" and {len(names) - 40:,} more" if len(names) > 40 else ""
    by_lower_case = {name.lower(): name for name in mesh.groups if not name.isdecimal()}
    similar = get_close_matches(wanted[:80].lower(), by_lower_case, n=1, cutoff=0.8)
    guess = f" Did you mean {by_lower_case[similar[0]]!r}?" if similar else ""
    return f"Its groups are {', '.join(names[:40])}{more}.{guess}"


def _group_cells(mesh: Mesh, group: Group) -> list[NDArray[np.int32]]:
    parts, start = [], 0
    for block in mesh.cells:
        rows = group.cells - start
        parts.append(block[rows[(rows >= 0) & (rows < len(block))]])
        start += len(block)
    return [part for part in parts if len(part)]


def _dimension(mesh: Mesh, group: Group) -> int:
    return max((cells.shape[1] - 1 for cells in _group_cells(mesh, group)), default=0)

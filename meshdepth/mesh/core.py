"""The mesh: points, simplices, named groups and fields, with its topology cached on first use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meshdepth.arrays import Floats, Mask
from meshdepth.mesh.validate import checked_cells, checked_fields, checked_indices, checked_points

if TYPE_CHECKING:
    from meshdepth.mesh.geometry import Geometry
    from meshdepth.mesh.topology import Topology

Derived = TypeVar("Derived")

CELL_NAMES = ("vertices", "segments", "triangles", "tetrahedra")
_GROUPS_SHOWN = 20


def _no_indices() -> NDArray[np.int64]:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Group:
    """A named part of a mesh.

    Attributes
    ----------
    cells : ndarray of int
        Indices of its cells, counted through all blocks of `Mesh.cells`.
    points : ndarray of int
        Indices of points that belong to it apart from its cells, as in a node set.
    number : int or None
        Its number in the file that it came from.
    """

    cells: NDArray[np.int64] = field(default_factory=_no_indices)
    points: NDArray[np.int64] = field(default_factory=_no_indices)
    number: int | None = None


class Groups(dict[str, Group]):
    """A mesh's groups by name. It prints as a table."""

    blocks: Sequence[NDArray[np.int32]] = ()  # the mesh's cells

    def __repr__(self) -> str:
        if not self:
            return "{}"
        ends = np.cumsum([len(block) for block in self.blocks])
        kinds = np.array([block.shape[1] - 1 for block in self.blocks])
        rows = [("name", "number", "holds")]
        for name, given in list(self.items())[:_GROUPS_SHOWN]:
            group = given if isinstance(given, Group) else Group(np.asarray(given, int))
            counts = np.bincount(kinds[ends.searchsorted(group.cells, "right")], minlength=len(CELL_NAMES))
            held = zip([len(group.points), *counts], ["points", *CELL_NAMES], strict=True)
            content = ", ".join(f"{count:,} {kind}" for count, kind in held if count) or "nothing"
            rows.append((repr(name), "" if group.number is None else str(group.number), content))
        width = max(len(name) for name, _, _ in rows)
        lines = [f"{name:<{width}}  {number:>6}  {content}" for name, number, content in rows]
        return "\n".join(lines + [f"and {len(self) - _GROUPS_SHOWN:,} more"] * (len(self) > _GROUPS_SHOWN))


@dataclass(frozen=True, eq=False)
class Provenance:
    """How a mesh relates to the input that it was read from."""

    # Per point, the point that stands for it in the cells: itself, unless it was welded to another.
    representatives: NDArray[np.int64] | None = None
    # Per cell, the input cell that it was split from.
    parent_cells: NDArray[np.int64] | None = None
    input_cell_count: int | None = None
    # What was repaired or converted, one sentence each.
    repairs: tuple[str, ...] = ()
    # Of a mesh that gmsh made: the curves and surfaces behind its cells, its size, and a CAD file's unit.
    geometry: Geometry | None = None
    size: float | None = None
    unit: str | None = None
    keeps_slits: bool = False  # The user has said that cells which only touch are meant to be apart.
    on_earth: bool = False


class Mesh:
    """Segments, triangles and tetrahedra on shared points.

    Orientation and manifoldness are not required. A cell that is only a face of another is a tag:
    it can name a part of the mesh, but it is neither geometry nor boundary. Repeated cells count
    once. The arrays are copied and read-only, so that what is cached stays true.

    Parameters
    ----------
    points : array_like, shape (n, d)
        Coordinates, in one to three dimensions.
    cells : array_like of int, shape (m, k + 1), or a list of such arrays
        Point indices of the simplices. Cells are numbered through the arrays, in order.
    groups : dict of str to array_like of int, optional
        Named sets of cell numbers.
    point_data, cell_data : dict of str to array_like, optional
        Named fields, with one row per point or per cell.

    Attributes
    ----------
    points : ndarray, shape (n, d)
    cells : tuple of ndarray
        The blocks of cells, as given.
    groups, point_data, cell_data : dict
    """

    def __init__(
        self,
        points: ArrayLike,
        cells: ArrayLike | Sequence[ArrayLike],
        *,
        groups: Mapping[str, ArrayLike | Group] | None = None,
        point_data: Mapping[str, ArrayLike] | None = None,
        cell_data: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self._points = checked_points(points)
        self._cells = checked_cells(cells, self._points)
        self.groups = Groups({str(name): checked_group(self, name, g) for name, g in (groups or {}).items()})
        self.groups.blocks = self._cells
        self.point_data = checked_fields(point_data, len(self._points), "point")
        self.cell_data = checked_fields(cell_data, count_cells(self), "cell")
        self._provenance = Provenance()
        self._derived: dict[Callable[..., Any], Any] = {}

    @property
    def points(self) -> Floats:
        """Coordinates, shape (n, d)."""
        return self._points

    @property
    def cells(self) -> tuple[NDArray[np.int32], ...]:
        """The blocks of cells as given, each of shape (m, k + 1)."""
        return self._cells

    @property
    def dimension(self) -> int:
        """Intrinsic dimension: 1 for curves, 2 for surfaces, 3 for solids, and the highest in a union."""
        return max(self._topology.simplices)

    @cached_property
    def measure(self) -> float:
        """Total length, area or volume; in a union, their sum."""
        from meshdepth.mesh.measure import simplex_measures

        simplices = self._topology.simplices.values()
        return float(sum(simplex_measures(self.points, cells).sum() for cells in simplices))

    @property
    def boundary(self) -> Mask:
        """Mask of the points on the mesh's own boundary, shape (n,)."""
        return to_welded(self, self._topology.on_boundary)

    def __repr__(self) -> str:
        counts = [f"{len(cells):,} {CELL_NAMES[k]}" for k, cells in self._topology.simplices.items()]
        parts = [f"{len(self.points):,} points in {self.points.shape[1]}D", *counts]
        if self.groups:
            parts.append(f"groups {list(self.groups)}")
        return f"<Mesh: {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        # What is derived is several times larger than the mesh, and quick to make again.
        return {**self.__dict__, "_derived": {}}

    @cached_property
    def _topology(self) -> Topology:
        from meshdepth.mesh.topology import find_topology

        return find_topology(self.cells, len(self.points))

    @cached_property
    def _span(self) -> int:
        used = self._topology.in_use
        columns = [column if used.all() else column[used] for column in self.points.T]
        extents = np.array([np.ptp(column) for column in columns])
        return int(np.flatnonzero(extents >= 1e-12 * extents.max())[-1]) + 1


def with_provenance(provenance: Provenance, *arguments: Any, **keywords: Any) -> Mesh:
    """``Mesh(*arguments, **keywords)``, knowing how it relates to its input."""
    mesh = Mesh(*arguments, **keywords)
    mesh._provenance = provenance
    return mesh


def moved_to(mesh: Mesh, points: Floats) -> Mesh:
    """The same cells on other points, without groups or fields."""
    moved = Mesh(points, mesh.cells)
    moved._topology = mesh._topology
    return moved


def provenance_of(mesh: Mesh) -> Provenance:
    """How the mesh relates to the input that it was read from."""
    return mesh._provenance


def topology_of(mesh: Mesh) -> Topology:
    """Which of the mesh's cells are geometry, and which facets are boundary."""
    return mesh._topology


def span_of(mesh: Mesh) -> int:
    """The number of leading coordinates that vary: 2 for a planar mesh stored with a constant z."""
    return mesh._span


def extent_of(mesh: Mesh) -> float:
    """The diagonal of the box around the cells."""
    return float(np.linalg.norm(np.ptp(mesh.points[mesh._topology.in_use], axis=0)))


def fills_space(mesh: Mesh) -> bool:
    """Whether this is an interval, a flat domain or a solid, and so has an outside."""
    return mesh.dimension >= mesh._span


def count_cells(mesh: Mesh) -> int:
    """The number of cells as given, with tags and repeats."""
    return sum(len(block) for block in mesh.cells)


def derived(mesh: Mesh, build: Callable[[Mesh], Derived]) -> Derived:
    """``build(mesh)``, computed once. Higher layers keep their stencils and search trees here."""
    if build not in mesh._derived:
        mesh._derived[build] = build(mesh)
    return mesh._derived[build]


def to_welded(mesh: Mesh, per_point: NDArray[Any]) -> NDArray[Any]:
    """Give each welded point the row of the point that stands for it."""
    representatives = mesh._provenance.representatives
    return per_point if representatives is None else per_point[representatives]


def checked_group(mesh: Mesh, name: str, group: ArrayLike | Group) -> Group:
    """The group, or one of these cells, with its indices checked against the mesh."""
    cells, points, number = (
        (group.cells, group.points, group.number) if isinstance(group, Group) else (group, (), None)
    )
    return Group(
        checked_indices(cells, count_cells(mesh), f"The group {name!r}", "cell"),
        checked_indices(points, len(mesh.points), f"The group {name!r}", "point"),
        number,
    )

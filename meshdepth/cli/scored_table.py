"""A table with its scores added: what ``meshdepth score`` writes, says and draws."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Mask
from meshdepth.errors import DataError, warn
from meshdepth.tables import select
from meshdepth.tables.numbers import Cell
from meshdepth.tables.table import Column, Table

if TYPE_CHECKING:
    from meshdepth.analysis.centers import Center
    from meshdepth.field import Region
    from meshdepth.mesh.core import Mesh
    from meshdepth.samples.estimator import EikonalDepth

_LISTED = 5
_SMALL_CLASS = 10
_SPARSE = 0.05
_BAG = 0.5
_LEAST_FOR_BAGS = 20


@dataclass(frozen=True, eq=False)
class ScoredTable:
    """All the columns, a summary, and the complete rows of the columns that were used."""

    columns: list[Column]
    summary: list[str]
    names: list[str]
    points: Floats
    depth: Floats
    outlier: Mask
    detector: EikonalDepth | None  # None for classes

    def plot(self, path: Path | None, *, show: bool) -> None:
        """Draw the rows, with the half region and the centers if they have at most three columns."""
        if self.detector is not None and self.detector.domain is not None:
            self._plot_on_domain(self.detector, path, show)
            return
        from meshdepth.analysis.marks import Marks
        from meshdepth.plot.points import plot_points

        points, names, marks = self.points, self.names, None
        if len(names) > 3:
            points, names = _principal_components(points), ["principal component 1", "principal component 2"]
        elif self.detector is not None and len(points) >= _LEAST_FOR_BAGS:
            bag = self.detector.region(mass=_BAG)
            # Among collinear columns a bag has no inside.
            has_inside = bag.mesh is not None and bag.mesh.dimension == len(names)
            marks = Marks(_main_centers(self.detector, bag), [bag] * has_inside, [])
        plot_points(points, self.depth, path, show=show, outliers=self.outlier, labels=names, marks=marks)

    def _plot_on_domain(self, detector: EikonalDepth, path: Path | None, show: bool) -> None:
        from meshdepth.analysis.marks import gather_marks
        from meshdepth.density.observed import are_places
        from meshdepth.plot.field import plot_field

        field = detector.field_
        bag = detector.region(mass=_BAG)
        marks = gather_marks(field, _main_centers(detector, bag), bag, None)
        shown = are_places(field.mesh, self.points)
        plot_field(
            field, path, marks=marks, show=show, points=self.points[shown], outliers=self.outlier[shown]
        )


def score_table(
    table: Table, wanted: list[str], by: str | None, contamination: float | None, domain: Mesh | None = None
) -> ScoredTable:
    """Score the rows that have a value in every chosen column."""
    label = None if by is None else select.find_column(table, by)
    used = _used_columns(table, wanted, label, domain)
    points = np.column_stack([column.values for column in used])
    classes = np.full(len(points), "all") if label is None else select.class_labels(label)
    complete = np.isfinite(points).all(axis=1) & (classes != "")
    if complete.sum() < 2:
        sparsest = min(used, key=lambda column: column.number_count)
        raise DataError(
            f"Only {complete.sum()} of {len(points):,} rows have every value, and depth takes at least two. "
            f"The column {sparsest.name!r} has the fewest; --columns can leave it out."
        )

    from meshdepth.samples.estimator import CONTAMINATION, EikonalDepth
    from meshdepth.samples.scoring import score_classes

    share = CONTAMINATION if contamination is None else contamination
    points, classes, detector = points[complete], classes[complete], None
    if label is None:
        detector = EikonalDepth(contamination=share, domain=domain).fit(points)
        depth, outlier = detector.depth_, detector.depth_ < detector.offset_
    else:
        depth, outlier = score_classes(points, classes, share)
        _warn_of_small_classes(label, classes)
    results: list[NDArray[Any]] = [depth, _ranks(depth, classes), outlier.astype(int)]
    on_domain: Mask = getattr(detector, "on_domain_", np.ones(len(points), bool))
    if domain is not None:
        results.append(on_domain.astype(int))
    names = _unused_names(table, [*select.ADDED_COLUMNS, select.ON_DOMAIN][: len(results)])
    added = [_spread(name, result, complete) for name, result in zip(names, results, strict=True)]

    summary = _columns_summary(table, used, label, is_chosen=bool(wanted) or domain is not None)
    summary.append(f"scored    {complete.sum():,} of {len(complete):,} rows")
    summary += _unscored(table, ~complete & ~table.remarks, "with a missing value")
    summary += _sparse_columns(table, used) if domain is None else []
    summary += _unscored(table, table.remarks, "of units, totals or notes")
    rows = np.flatnonzero(complete)
    if len(off := rows[~on_domain]):
        summary.append(
            f"off       {len(off):,} not on the domain, with depth 0 and as outliers ({_lines(table, off)})"
        )
    flagged = rows[outlier & on_domain][np.argsort(depth[outlier & on_domain], kind="stable")]
    rule = (
        f"the shallowest {100 * share:g}%"
        + " of each class" * (label is not None)
        + " on the domain" * bool(len(off))
    )
    where = f" ({_lines(table, flagged)})" if len(flagged) else ""
    summary.append(f"outliers  {len(flagged):,}, {rule}{where}")
    return ScoredTable(
        table.columns + added, summary, [c.name for c in used], points, depth, outlier, detector
    )


def _used_columns(table: Table, wanted: list[str], label: Column | None, domain: Mesh | None) -> list[Column]:
    if domain is not None:
        from meshdepth.tables.coordinates import choose_coordinates

        return choose_coordinates(table, domain, wanted)
    used = select.choose_columns(table, wanted, label)
    doubts = [doubt for column in used if (doubt := select.doubt_about(column, is_default=not wanted))]
    for doubt in doubts[:_LISTED]:
        warn(doubt)
    return used


def _columns_summary(table: Table, used: list[Column], label: Column | None, *, is_chosen: bool) -> list[str]:
    lines = [f"used      {select.quoted_names(used)}"]
    for column in (column for column in table.columns if column not in used):
        is_passed_over = is_chosen and column is not label
        reason = "not chosen" if is_passed_over else select.reason_to_leave_out(table, column, label)
        lines.append(f"left out  {select.quoted_names([column])} ({reason})")
    return lines


def _sparse_columns(table: Table, used: list[Column]) -> list[str]:
    """The columns that cost many rows, since leaving them out may be the remedy."""
    lacking = [(int((np.isnan(column.values) & ~table.remarks).sum()), column.name) for column in used]
    return [
        f"sparse    {name[:60]!r} has no value in {rows:,} of them; --columns can leave it out"
        for rows, name in sorted(lacking, reverse=True)[:_LISTED]
        if rows >= _SPARSE * len(table.lines) and len(used) > 1
    ]


def _main_centers(detector: EikonalDepth, bag: Region) -> list[Center]:
    """The deepest few, and any more that are in the bag."""
    centers = detector.centers()
    return centers[:_LISTED] + [center for center in centers[_LISTED:] if center.depth >= bag.level]


def _principal_components(points: Floats) -> Floats:
    from sklearn.decomposition import PCA

    from meshdepth.samples.whitening import robust_scales

    # Scaled by the standard deviation, a wild value would shrink its own column out of the picture.
    scaled = (points - np.median(points, axis=0)) / robust_scales(points)
    return PCA(2, random_state=0).fit_transform(scaled)


def _ranks(depth: Floats, classes: NDArray[np.str_]) -> NDArray[np.int64]:
    """1 for the deepest of each class. Equal depths share the best rank."""
    from scipy.stats import rankdata

    ranks = np.empty(len(depth), np.int64)
    for name in np.unique(classes):
        ranks[classes == name] = rankdata(-depth[classes == name], method="min")
    return ranks


def _unused_names(table: Table, wanted: list[str]) -> list[str]:
    """A table's own column named depth is data, and keeps its name."""
    taken = {column.name for column in table.columns}
    names = [
        next(new for n in count(1) if (new := name if n == 1 else f"{name}_{n}") not in taken)
        for name in wanted
    ]
    if clashes := [name for name in wanted if name in taken]:
        warn(f"The table has its own {', '.join(clashes)}, so the new columns are {', '.join(names)}.")
    return names


def _spread(name: str, result: NDArray[np.generic], complete: Mask) -> Column:
    """A column that is empty in the unscored rows."""
    values = np.full(len(complete), np.nan)
    values[complete] = result
    filled = iter(result.tolist())
    cells: list[Cell] = [next(filled) if has_score else "" for has_score in complete]
    return Column(name, cells, ".", values, [], None)


def _unscored(table: Table, mask: Mask, reason: str) -> list[str]:
    rows = np.flatnonzero(mask)
    plural = "s" * (len(rows) > 1)
    return [f"unscored  {len(rows):,} row{plural} {reason} ({_lines(table, rows)})"] if len(rows) else []


def _lines(table: Table, rows: NDArray[np.intp]) -> str:
    listed = ", ".join(str(table.lines[row]) for row in rows[:_LISTED]) + ", ..." * (len(rows) > _LISTED)
    return f"line{'s' * (len(rows) > 1)} {listed}"


def _warn_of_small_classes(label: Column, classes: NDArray[np.str_]) -> None:
    sizes = np.unique(classes, return_counts=True)[1]
    if small := (sizes < _SMALL_CLASS).sum():
        warn(
            f"{small:,} of the {len(sizes):,} classes in {label.name!r} have fewer than {_SMALL_CLASS} "
            "rows, so their outliers mean little. Merge them, or give --by a column with fewer values."
        )

"""A table with its scores added: what ``meshdepth score`` writes, says and draws."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meshdepth.errors import DataError, warn
from meshdepth.tables import select
from meshdepth.tables.numbers import Cell
from meshdepth.tables.table import Column, Table

_LISTED = 5
_SMALL_CLASS = 10


@dataclass(frozen=True, eq=False)
class ScoredTable:
    """All the columns, a summary, and the complete rows of the columns that were used."""

    columns: list[Column]
    summary: list[str]
    names: list[str]
    points: NDArray[np.float64]
    depth: NDArray[np.float64]
    outlier: NDArray[np.bool_]

    def plot(self, path: Path | None, *, show: bool) -> None:
        """Draw the rows; beyond three columns, on their first two principal components."""
        from meshdepth.plot.points import plot_points

        points, names = self.points, self.names
        if len(names) > 3:
            from sklearn.decomposition import PCA

            from meshdepth.samples.whitening import robust_scales

            # Scaled by the standard deviation, a wild value would shrink its own column out of the picture.
            scaled = (points - np.median(points, axis=0)) / robust_scales(points)
            points = PCA(2, random_state=0).fit_transform(scaled)
            names = ["principal component 1", "principal component 2"]
        plot_points(points, self.depth, path, show=show, outliers=self.outlier, labels=names)


def score_table(table: Table, wanted: list[str], by: str | None, contamination: float | None) -> ScoredTable:
    """Score the rows that have a value in every chosen column."""
    label = None if by is None else select.find_column(table, by)
    used = select.choose_columns(table, wanted, label)
    points = np.column_stack([column.values for column in used])
    classes = np.full(len(points), "all") if label is None else select.class_labels(label)
    complete = np.isfinite(points).all(axis=1) & (classes != "")
    if complete.sum() < 2:
        sparsest = min(used, key=lambda column: column.number_count)
        raise DataError(
            f"Only {complete.sum()} of {len(points):,} rows have every value, and depth takes at least two. "
            f"The column {sparsest.name!r} has the fewest; --columns can leave it out."
        )
    doubts = [doubt for column in used if (doubt := select.doubt_about(column, is_default=not wanted))]
    for doubt in doubts[:_LISTED]:
        warn(doubt)

    from meshdepth.samples.estimator import CONTAMINATION
    from meshdepth.samples.scoring import score_rows

    share = CONTAMINATION if contamination is None else contamination
    points, classes = points[complete], classes[complete]
    depth, outlier = score_rows(points, labels=None if label is None else classes, contamination=share)
    if label is not None:
        _warn_of_small_classes(label, classes)
    names = _unused_names(table)
    results = (depth, _ranks(depth, classes), outlier.astype(int))
    added = [_spread(name, result, complete) for name, result in zip(names, results, strict=True)]

    summary = [f"used      {select.quoted_names(used)}"]
    for column in (column for column in table.columns if column not in used):
        reason = (
            "not chosen"
            if wanted and column is not label
            else select.reason_to_leave_out(table, column, label)
        )
        summary.append(f"left out  {select.quoted_names([column])} ({reason})")
    summary.append(f"scored    {complete.sum():,} of {len(complete):,} rows")
    summary += _unscored(table, ~complete & ~table.remarks, "with a missing value")
    summary += _unscored(table, table.remarks, "of units, totals or notes")
    flagged = np.flatnonzero(complete)[outlier][np.argsort(depth[outlier], kind="stable")]
    rule = f"the shallowest {100 * share:g}%" + " of each class" * (label is not None)
    where = f" ({_lines(table, flagged)})" if len(flagged) else ""
    summary.append(f"outliers  {len(flagged):,}, {rule}{where}")
    return ScoredTable(table.columns + added, summary, [c.name for c in used], points, depth, outlier)


def _ranks(depth: NDArray[np.float64], classes: NDArray[np.str_]) -> NDArray[np.int64]:
    """1 for the deepest of each class. Equal depths share the best rank."""
    from scipy.stats import rankdata

    ranks = np.empty(len(depth), np.int64)
    for name in np.unique(classes):
        ranks[classes == name] = rankdata(-depth[classes == name], method="min")
    return ranks


def _unused_names(table: Table) -> list[str]:
    """A table's own column named depth is data, and keeps its name."""
    taken = {column.name for column in table.columns}
    names = [
        next(new for n in count(1) if (new := name if n == 1 else f"{name}_{n}") not in taken)
        for name in select.ADDED_COLUMNS
    ]
    if clashes := [name for name in select.ADDED_COLUMNS if name in taken]:
        warn(f"The table has its own {', '.join(clashes)}, so the new columns are {', '.join(names)}.")
    return names


def _spread(name: str, result: NDArray[np.generic], complete: NDArray[np.bool_]) -> Column:
    """A column that is empty in the unscored rows."""
    values = np.full(len(complete), np.nan)
    values[complete] = result
    filled = iter(result.tolist())
    cells: list[Cell] = [next(filled) if has_score else "" for has_score in complete]
    return Column(name, cells, ".", values, [], None)


def _unscored(table: Table, mask: NDArray[np.bool_], reason: str) -> list[str]:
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

"""The columns of a table that say where on a domain each row lies."""

from pathlib import Path

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.errors import DataError, warn
from meshdepth.mesh.core import Mesh, span_of
from meshdepth.mesh.earth import on_earth
from meshdepth.observations import coordinate_positions
from meshdepth.tables import select
from meshdepth.tables.table import Column, Table, read_table


def choose_coordinates(table: Table, mesh: Mesh, wanted: list[str] | None = None) -> list[Column]:
    """The wanted columns; else those with the usual names; else the numeric ones, if their count fits."""
    axes = ["longitude", "latitude"] if on_earth(mesh) else list("xyz"[: span_of(mesh)])
    if not wanted and (named := _by_name(table.columns, mesh)):
        return select.checked_columns(table, named)
    chosen = select.choose_columns(table, wanted, None)
    if len(chosen) != len(axes):
        raise DataError(
            f"The domain takes the {len(axes)} coordinates {', '.join(axes)}, but "
            f"{'--columns gives' if wanted else 'the names do not tell them among'} "
            f"{select.quoted_names(chosen)}. Name the columns so, or give them in order to --columns."
        )
    if (named := _by_name(chosen, mesh)) and named != chosen:
        warn(
            f"The columns {select.quoted_names(chosen)} look swapped: they are taken as {', '.join(axes)}. "
            "Give them in that order."
        )
    elif not wanted and len(axes) > 1:
        warn(
            f"The columns {select.quoted_names(chosen)} are taken as {', '.join(axes)}. "
            "Name them so, or give their order with --columns."
        )
    return chosen


def read_observations(mesh: Mesh, path: Path, wanted: list[str] | None = None) -> Floats:
    """The coordinates in a table file, for each row that has them all."""
    table = read_table(path)
    columns = choose_coordinates(table, mesh, wanted)
    points = np.column_stack([column.values for column in columns])
    is_complete = np.isfinite(points).all(axis=1)
    if len(lacking := np.flatnonzero(~is_complete & ~table.remarks)):
        warn(
            f"{len(lacking):,} of the {len(points):,} rows of {str(path)!r} lack a coordinate and are left "
            f"out, first line {table.lines[lacking[0]]}."
        )
    return points[is_complete]


def _by_name(columns: list[Column], mesh: Mesh) -> list[Column]:
    return [columns[at] for at in coordinate_positions(mesh, [column.name for column in columns]) or ()]

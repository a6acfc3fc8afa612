"""A table with named columns, found among the rows of a file as people save it."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from meshdepth.arrays import Floats, Mask
from meshdepth.errors import DataError, FileError, OptionError
from meshdepth.tables import layout
from meshdepth.tables.numbers import Cell, decimal_evidence, has_flag, is_missing, number_in
from meshdepth.tables.rows import read_rows


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table.

    ``values`` is nan where a cell is missing or is text, and ``text_rows`` lists the latter.
    ``doubtful_row`` is a row whose number has two readings, if nothing shows which is meant.
    """

    name: str
    cells: list[Cell]
    decimal: str
    values: Floats
    text_rows: list[int]
    doubtful_row: int | None

    @cached_property
    def number_count(self) -> int:
        return int(np.isfinite(self.values).sum())

    @property
    def is_numeric(self) -> bool:
        """Whether it holds numbers and no text, and each number has one reading."""
        return self.number_count > 0 and not self.text_rows and self.doubtful_row is None


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. ``remarks`` marks rows that are no data: totals, units, footnotes."""

    columns: list[Column]
    lines: list[int]
    remarks: Mask
    notes: list[str]


def read_table(
    path: Path,
    *,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read CSV, TSV, .xlsx or .npy. What the options leave open is worked out from the content."""
    if decimal not in (None, ".", ","):
        raise OptionError(f"--decimal is {decimal!r}. Give '.' or ','.")
    rows = read_rows(path, encoding=encoding, delimiter=delimiter, sheet=sheet)
    if not rows.cells:
        raise FileError(f"{str(path)!r} is empty. Give a table with one row per sample.")
    numeric = layout.numeric_positions(rows.cells)
    names, start = layout.find_header(rows, numeric, rows.has_header if header is None else header)
    body, lines = rows.cells[start:], rows.lines[start:]
    if not body:
        raise DataError(f"{str(path)!r} has no rows below its header. Give a table with one row per sample.")
    names = _fit_to_width(path, names, body, lines)

    remarks = np.array([layout.is_remark(row, names, numeric) for row in body])
    remarks[-1] |= layout.is_total(body)
    cells = [list(column) for column in zip(*body, strict=True)]
    evidence = [(decimal, None) if decimal else decimal_evidence(column) for column in cells]
    shown = {mark for mark, _ in evidence if mark}
    columns = []
    for position, (name, column, (mark, doubtful)) in enumerate(
        zip(names, cells, evidence, strict=True), start=1
    ):
        if not name and not any(cell != "" for cell in column):
            continue  # a margin, or a delimiter at the end of each line
        if mark is None and len(shown) == 1:
            (mark,) = shown
        if mark is None and doubtful is not None and "." in str(column[doubtful]) and rows.delimiter != ";":
            mark = "."
        name = name or f"column_{position}"
        columns.append(_column(name, column, mark or ".", remarks, None if mark else doubtful))
    return Table(columns, lines, remarks, rows.notes + _flag_note(columns))


def _flag_note(columns: list[Column]) -> list[str]:
    flagged = (
        f"Letters after a number, as in {str(cell).strip()!r}, are taken as flags and ignored."
        for column in columns
        if column.is_numeric
        for cell in column.cells
        if has_flag(cell) and not is_missing(cell)
    )
    return list(islice(flagged, 1))


def _column(name: str, cells: list[Cell], decimal: str, remarks: Mask, doubtful: int | None) -> Column:
    numbers = [number_in(cell, decimal) for cell in cells]
    text_rows = [row for row, number in enumerate(numbers) if number is None and not remarks[row]]
    values = np.array(numbers, np.float64)
    values[remarks | ~np.isfinite(values)] = np.nan
    if {cell.time() for cell in cells if isinstance(cell, datetime)} == {time()}:  # plain dates
        cells = [cell.date() if isinstance(cell, datetime) else cell for cell in cells]
    return Column(name, cells, decimal, values, text_rows, doubtful)


def _fit_to_width(path: Path, names: list[str], body: list[list[Cell]], lines: list[int]) -> list[str]:
    """Pad the short rows in place, and return one name per column."""
    usual = Counter(map(len, body)).most_common(1)[0][0]
    if names and usual == len(names) + 1 and layout.has_row_names(body):
        names = ["", *names]
    width = len(names) or usual
    for row, line in zip(body, lines, strict=True):
        if len(row) != width:
            if any(str(cell).strip() for cell in row[width:]):
                raise DataError(
                    f"Line {line} of {str(path)!r} has {len(row)} cells, but the table has {width} columns. "
                    "Put quotes around cells that contain the delimiter, or give --delimiter or --no-header."
                )
            row[:] = row[:width] + [""] * (width - len(row))
    return names or [""] * width

"""Write a table in one clean form: a header line, UTF-8 and decimal points."""

import csv
import math
import re
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from meshdepth.errors import FileError
from meshdepth.io.atomic import check_destination, replacing
from meshdepth.tables.numbers import Cell, has_unit, plain_number
from meshdepth.tables.table import Column

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".npy")

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠].", re.DOTALL)
# As a number, a postal code would lose its zeros and a long code its last digits.
_CODE = re.compile(r"0\d+|\+\d+|\d{16,}")


def check_table_destination(path: Path, rows: int = 0, columns: int = 0) -> None:
    """Refuse a place or a format that cannot take a table of that shape."""
    check_destination(path, TABLE_SUFFIXES)
    if path.suffix.lower() == ".xlsx" and (rows >= _SHEET_ROWS or columns > _SHEET_COLUMNS):
        raise FileError(f"A sheet cannot hold {rows:,} rows of {columns:,} columns. Save the table as .csv.")


def save_table(columns: list[Column], path: Path) -> None:
    """Write the columns in the format of the suffix."""
    check_table_destination(path, len(columns[0].cells), len(columns))
    suffix = path.suffix.lower()
    with replacing(path) as temporary:
        if suffix == ".xlsx":
            _write_workbook(columns, temporary)
        elif suffix == ".npy":
            _write_array(columns, temporary)
        else:
            with temporary.open("w", encoding="utf-8", newline="") as file:
                write_delimited(columns, file, "\t" if suffix == ".tsv" else ",")


def write_delimited(columns: list[Column], file: TextIO, delimiter: str = ",") -> None:
    """Write CSV or TSV. Text that a spreadsheet would run gets an apostrophe in front."""
    # With this ending the writer quotes both kinds of line break inside a cell.
    writer = csv.writer(file, delimiter=delimiter, lineterminator="\r\n")
    writer.writerow(_inert(column.name) for column in columns)
    writer.writerows(zip(*(map(_inert, _clean_cells(column)) for column in columns), strict=True))


def _inert(cell: Cell) -> Cell:
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and plain_number(cell, ".") is None
    return f"'{cell}" if is_formula else cell


def _clean_cells(column: Column) -> list[Cell]:
    """The cells as they came, but numbers with a decimal point and no thousands marks."""

    def clean(cell: Cell) -> Cell:
        if isinstance(cell, str):
            plain = plain_number(cell, column.decimal)
            return cell if plain is None or (plain != cell and has_unit(cell)) else plain
        return "" if isinstance(cell, float) and math.isnan(cell) else cell

    return list(map(clean, column.cells)) if column.is_numeric else column.cells


def _write_workbook(columns: list[Column], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    def typed(cell: Cell, value: float) -> Any:
        if isinstance(cell, float) and not math.isfinite(cell):
            cell = "" if math.isnan(cell) else str(cell)
        if not isinstance(cell, str):
            return cell
        if math.isfinite(value) and not _CODE.fullmatch(cell) and not has_unit(cell):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", cell))
        text.data_type, text.quotePrefix = "s", bool(_FORMULA.match(cell))
        return text if cell else None

    longest = max(
        len(cell) for column in columns for cell in (column.name, *column.cells) if isinstance(cell, str)
    )
    if longest > _CELL_LENGTH:
        raise FileError(
            f"A cell has {longest:,} characters, more than a sheet can hold. Save the table as .csv."
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("scored")
    sheet.freeze_panes = "A2"
    for position, column in enumerate(columns, start=1):  # A date in a narrow column shows as ####.
        shown = [cell for cell in (column.name, *column.cells[:100]) if not isinstance(cell, float)]
        width = max(10, *(len(str(cell)) + 2 for cell in shown))
        sheet.column_dimensions[get_column_letter(position)].width = min(width, 40)
    sheet.append([typed(column.name, math.nan) for column in columns])
    values = [c.values.tolist() if c.is_numeric else [math.nan] * len(c.cells) for c in columns]
    for row in zip(
        *(map(typed, c.cells, numbers) for c, numbers in zip(columns, values, strict=True)), strict=True
    ):
        sheet.append(row)
    book.save(path)


def _write_array(columns: list[Column], path: Path) -> None:
    """A structured array, since a plain one has no place for names or text."""
    names = [column.name for column in columns]
    if len(set(names)) < len(names):
        raise FileError("An .npy file needs a different name for each column. Save the table as .csv.")
    arrays = [c.values if c.is_numeric else np.array(list(map(str, c.cells))) for c in columns]
    table = np.empty(len(arrays[0]), [(name, array.dtype) for name, array in zip(names, arrays, strict=True)])
    for name, array in zip(names, arrays, strict=True):
        table[name] = array
    with path.open("wb") as file:
        np.save(file, table)

"""The rows of cells in a text file, a workbook or an array, before anything is known of their meaning."""

import csv
import io
import re
import warnings
from collections import Counter
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from meshdepth.errors import FileError, OptionError
from meshdepth.tables.numbers import Cell, looks_numeric
from meshdepth.text import marked_encoding

# In order of preference: a semicolon that splits every line is no accident, but a comma may be a decimal.
_DELIMITERS = "\t;|,"
SAMPLE = 200  # rows, by which a layout is judged


@dataclass
class Rows:
    """The rows that are not blank, each with its line number in the file."""

    cells: list[list[Cell]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    delimiter: str | None = None
    # Whether the first row is the header, where the format says so.
    has_header: bool | None = None
    notes: list[str] = field(default_factory=list)

    def add(self, line: int, cells: list[Any]) -> None:
        if any(not isinstance(cell, str) or cell.strip() for cell in cells):
            self.cells.append(cells)
            self.lines.append(line)


def read_rows(path: Path, *, encoding: str | None, delimiter: str | None, sheet: str | None) -> Rows:
    """Read a file by what it holds, whatever its suffix."""
    try:
        content = path.read_bytes()
    except OSError as cause:
        raise FileError(f"Cannot read {str(path)!r}: {cause.strerror}. Check the path.") from None
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(path, content, sheet)
    if sheet is not None:
        raise OptionError(f"{str(path)!r} is not an .xlsx workbook, so it has no sheets. Leave out --sheet.")
    if content.startswith(b"\x93NUMPY"):
        return _array_rows(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError(f"{str(path)!r} is an old or encrypted Excel file. Save it as plain .xlsx or .csv.")
    rows = Rows()
    _split_text(path, _decoded(path, content, encoding, rows.notes), delimiter, rows)
    return rows


def _decoded(path: Path, content: bytes, encoding: str | None, notes: list[str]) -> str:
    known = encoding or marked_encoding(content) or _unmarked_utf16(content[:2000])
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise OptionError(
            f"--encoding is {encoding!r}. Give a name such as utf-8, cp1252 or cp932."
        ) from None
    except UnicodeError as cause:
        if known:
            raise FileError(
                f"{str(path)!r} is not valid {known}: {cause}. Give the right --encoding."
            ) from None
        text = _with_legacy_bytes(content, notes)
    if binary := re.search(r"[\x00-\x08]", text):
        line = text.count("\n", 0, binary.start()) + 1
        raise FileError(
            f"{str(path)!r} is not text: line {line} has the byte {binary[0]!r}. "
            "Give a CSV, TSV, .xlsx or .npy table."
        )
    return text.lstrip("\ufeff").rstrip("\x1a")


def _with_legacy_bytes(content: bytes, notes: list[str]) -> str:
    """Read what is not UTF-8 as Windows-1252. A wrong guess spoils only text, never a number."""
    text = content.decode(errors="surrogateescape")
    word = next(re.finditer(r"\w{0,20}[\udc80-\udcff][\w\udc80-\udcff]{0,20}", text))[0]
    # Python's codec refuses five bytes that Windows passes through.
    legacy = {
        0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
    }
    notes.append(
        f"Bytes that are not UTF-8 were read as Windows-1252. If {word.translate(legacy)!r} is misspelled, "
        "give --encoding."
    )
    return text.translate(legacy)


def _unmarked_utf16(opening: bytes) -> str | None:
    even, odd = opening[0::2].count(0), opening[1::2].count(0)
    if abs(even - odd) > len(opening) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _reader(text: str, delimiter: str) -> Any:
    lines = io.StringIO(text, newline="")
    if delimiter == " ":
        return csv.reader(
            (line.strip() + "\n" for line in lines), delimiter=" ", skipinitialspace=True, strict=True
        )
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _split_text(path: Path, text: str, delimiter: str | None, rows: Rows) -> None:
    if text.startswith("```"):  # pasted from Markdown
        text = re.sub(r"\A```\w*|```\s*\Z", "", text)
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's way to name the delimiter
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if comments := re.match(r"(?:\s*# [^\r\n]*)+", text):  # numpy.savetxt writes its header as a comment.
        text = re.sub(r"(?m)^# ", "", comments[0]) + text[comments.end() :]
    rows.delimiter = delimiter or _likely_delimiter(text[:1_000_000])
    if len(rows.delimiter) != 1 or rows.delimiter in '"\r\n':
        raise OptionError(f"--delimiter is {delimiter!r}. Give one character, such as ';', or 'tab'.")
    reader, line = _reader(text, rows.delimiter), 1
    try:
        for cells in reader:
            rows.add(line, cells)
            line = reader.line_num + 1
    except csv.Error as cause:
        raise FileError(
            f"Line {line} of {str(path)!r} cannot be split into cells: {cause}. Check that its quotes are "
            "closed, and that quotes inside a quoted cell are doubled."
        ) from None


def _likely_delimiter(text: str) -> str:
    """The one that splits the most lines into equally many cells, with numbers among them."""
    if re.fullmatch(r"\s*[^\s,\d][^,\r\n]*(?:[\r\n]+[-+]?\d+(?:,\d+)?)+\s*", text[:5000].rpartition("\n")[0]):
        return ";"  # One named column with decimal commas.

    def merit(delimiter: str) -> int:
        sample: list[list[str]] = []
        with suppress(csv.Error):
            sample.extend(islice(filter(None, _reader(text, delimiter)), SAMPLE))
        width, count = Counter(map(len, sample)).most_common(1)[0] if sample else (0, 0)
        with_numbers = sum(any(map(looks_numeric, row)) for row in sample if len(row) == width)
        return count if width > 1 and 4 * with_numbers >= count else 0

    # Text is full of spaces, so they separate cells only if nothing else does.
    for delimiter in (max(_DELIMITERS, key=merit), " "):
        if merit(delimiter):
            return delimiter
    return ";" if ";" in text else ","


def _workbook_rows(path: Path, content: bytes, sheet: str | None) -> Rows:
    names, values = _sheet_values(path, content, sheet, computed=True)
    if any(None in row for row in values):
        # A formula that no spreadsheet has computed has no value. Its text shows the user why.
        formulas = _sheet_values(path, content, names[0], computed=False)[1]
        values = [
            [
                formula if value is None and isinstance(formula, str) else value
                for value, formula in zip(*pair, strict=True)
            ]
            for pair in zip(values, formulas, strict=True)
        ]
    rows = Rows()
    width = max(map(len, values), default=0)
    for line, row in enumerate(values, start=1):
        if row:
            rows.add(line, ["" if cell is None else cell for cell in row] + [""] * (width - len(row)))
    if len(names) > 1 and sheet is None:
        rows.notes.append(f"Read the sheet {names[0]!r}; --sheet chooses {', '.join(map(repr, names[1:]))}.")
    return rows


def _sheet_values(
    path: Path, content: bytes, wanted: str | None, *, computed: bool
) -> tuple[list[str], list[Any]]:
    """The names of the sheets, the chosen one first, and its rows. By default, the first with a table."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            with closing(
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
            ) as book:
                sheets = {sheet.title: sheet for sheet in book.worksheets}
                visible = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
                found = {}
                for name in visible if wanted is None else sheets.keys() & {wanted}:
                    sheets[name].reset_dimensions()  # Some programs write a wrong extent.
                    found[name] = [list(map(_value_of, row)) for row in sheets[name].rows]
                    if _holds_numbers(found[name]):
                        break
    except Exception as cause:  # A damaged archive raises anything from KeyError to an XML error.
        raise FileError(
            f"{str(path)!r} is not a readable .xlsx workbook: {cause}. Save it as .xlsx or .csv."
        ) from None
    if not found:
        raise OptionError(
            f"{str(path)!r} has no sheet {wanted!r}. Its sheets are {', '.join(map(repr, sheets))}."
        )
    if not _holds_numbers(found[name]):
        name = max(found, key=lambda name: len(found[name]))
    return [name, *(other for other in sheets if other != name)], found[name]


def _holds_numbers(rows: list[list[Cell]]) -> bool:
    return sum(any(map(looks_numeric, row)) for row in rows[:SAMPLE]) > 2


def _value_of(cell: Any) -> Cell:
    """openpyxl gives None for a formula that came out as "", as for one that was never computed."""
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _array_rows(path: Path) -> Rows:
    try:
        # Mapped, so that a header that claims more than the file holds allocates nothing.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, OSError, EOFError, OverflowError) as cause:
        raise FileError(
            f"{str(path)!r} is damaged, or holds Python objects: {cause}. Save an array of numbers."
        ) from None
    names = array.dtype.names
    kinds = {array.dtype[name].kind for name in names} if names else {array.dtype.kind}
    if not 1 <= array.ndim <= (1 if names else 2) or not array.size or not kinds <= set("biufUM"):
        raise FileError(
            f"{str(path)!r} holds {array.dtype} values of shape {array.shape}. "
            "Save real numbers, with one row per sample."
        )
    if names:
        cells = [list(names), *map(list, array.tolist())]
    else:
        cells = (array.astype(float) if kinds == {"f"} else array).reshape(len(array), -1).tolist()
    return Rows(cells, list(range(1, len(cells) + 1)), has_header=None if kinds == {"U"} else bool(names))

"""Which rows of a file are the title, the header, data and remarks."""

import re
from collections import Counter

from meshdepth.tables.numbers import Cell, is_missing, looks_numeric
from meshdepth.tables.rows import SAMPLE, Rows

_TOTAL = re.compile(r"(?i)\s*((grand |sub)?totals?|sum(me)?|gesamt|mean|average)\s*:?\s*")
_UNIT = re.compile(r"\s*([(\[].*[)\]]|[kcmµn]?[mgsl]|°.?|%|-|units?)?\s*")


def _is_text(cell: Cell) -> bool:
    return not (looks_numeric(cell) or is_missing(cell))


def _filled(row: list[Cell]) -> list[str]:
    return [text for cell in row if (text := str(cell).strip())]


def numeric_positions(rows: list[list[Cell]]) -> list[int]:
    """The columns that hold mostly numbers, judged by the lower rows, where no title is."""
    votes: Counter[int] = Counter()
    lower = rows[min(len(rows) // 2, SAMPLE) :]
    for row in lower[:: len(lower) // SAMPLE + 1]:
        for position, cell in enumerate(row):
            votes[position] += 0 if is_missing(cell) else 1 if looks_numeric(cell) else -1
    return sorted(position for position, balance in votes.items() if balance > 0)


def _at(row: list[Cell], positions: list[int]) -> list[Cell]:
    return [row[position] for position in positions if position < len(row)]


def find_header(rows: Rows, numeric: list[int], has_header: bool | None) -> tuple[list[str], int]:
    """The column names, none if there is no header, and the index of the first row after them."""
    top = rows.cells[:SAMPLE]
    typical = sorted(len(_filled(row)) for row in top)[len(top) // 2]
    if rows.has_header:
        at: int | None = 0
    else:
        at = None if has_header is False else _header_row(top, numeric, typical, is_certain=bool(has_header))
    if at is None:
        at = start = next((i for i, row in enumerate(top) if not _is_title(row, numeric, typical)), 0)
        names = []
        if has_header is None:
            rows.notes.append("Found no header; if the first row is one, give --header.")
    else:
        names, start = [str(cell).strip() for cell in top[at]], at + 1
    if at:
        rows.notes.append(
            f"Left out what stands above line {rows.lines[at]}, from {_filled(top[0])[0][:40]!r} on."
        )
    return names, start


def _is_title(row: list[Cell], numeric: list[int], typical: int) -> bool:
    is_one_text = len(_filled(row)) == 1 < typical and _is_text(row[0])
    return is_one_text and (len(row) < typical or 0 in numeric)


def _header_row(top: list[list[Cell]], numeric: list[int], typical: int, *, is_certain: bool) -> int | None:
    """The header has words where the rows below have numbers. A ``typical`` row fills that many cells."""

    def is_data(row: list[Cell]) -> bool:
        # Metadata such as "Year, 2024" is too short to count.
        cells = _at(row, numeric)
        return (
            len(_filled(row)) >= typical and any(map(looks_numeric, cells)) and not any(map(_is_text, cells))
        )

    def could_be_header(row: list[Cell]) -> bool:
        cells = _at(row, numeric)
        is_mistyped_data = any(looks_numeric(cell) and not _is_whole(cell) for cell in cells)
        is_full = len(_filled(row)) + (row[0] == "") >= min(typical, 2)
        return is_full and (any(map(_is_text, cells)) or not numeric) and (is_certain or not is_mistyped_data)

    first = next((i for i, row in enumerate(top) if is_data(row)), len(top))
    candidates = [i for i, row in enumerate(top[:first]) if could_be_header(row)]
    if candidates and not numeric:
        return candidates[0]
    if candidates:  # Titles stand above the header, and units below it.
        return max(candidates, key=lambda i: (_header_merit(top[i], numeric), i))
    if first < len(top) and (is_certain or _counts_up(top[first], top[first + 1 :], numeric)):
        return first
    return None


def _is_whole(cell: Cell) -> bool:
    return not isinstance(cell, float) and str(cell).strip().isdecimal() and len(str(cell)) < 10


def _header_merit(row: list[Cell], numeric: list[int]) -> tuple[bool, int]:
    is_units = all(_UNIT.fullmatch(str(cell)) for cell in _at(row, numeric))
    return not is_units, len({cell for cell in _filled(row) if not looks_numeric(cell)})


def _counts_up(row: list[Cell], below: list[list[Cell]], numeric: list[int]) -> bool:
    """Whether a row is a header of years, or pandas' 0, 1, 2, above rows of another kind."""
    cells = [cell for cell in _at(row, numeric) if cell != ""]
    if len(cells) < 2 or not all(map(_is_whole, cells)):
        return False
    labels = [int(str(cell)) for cell in cells]
    are_years = min(labels) >= 1900 and max(labels) <= 2100 and len(set(labels)) == len(labels)
    whole_rows = [other for other in below if all(map(_is_whole, _at(other, numeric)))]
    if are_years:
        return not any(
            1900 <= int(str(_at(other, numeric)[-1])) <= 2100 for other in whole_rows if _at(other, numeric)
        )
    return labels == list(range(len(labels))) and not whole_rows


def has_row_names(body: list[list[Cell]]) -> bool:
    """R writes a name or a count before each row, and nothing for it in the header."""
    firsts = [str(row[0]) for row in body]
    counts = firsts == [str(number) for number in range(1, len(body) + 1)]
    return any(row[-1] != "" for row in body) and (counts or all(map(_is_text, firsts)))


def is_remark(row: list[Cell], names: list[str], numeric: list[int]) -> bool:
    """A footnote, a row of units or a repeated header: text, and no number, where numbers belong."""
    cells = _at(row, numeric)
    if len(row) == 1 or any(map(looks_numeric, cells)) or not any(map(_is_text, cells)):
        return False
    filled = _filled(row)
    is_footnote = len(filled) == 1 and str(row[0]).strip() != ""
    return (
        is_footnote or filled == _filled([*names]) or len(cells) > 1 or bool(_UNIT.fullmatch(str(cells[0])))
    )


def is_total(body: list[list[Cell]]) -> bool:
    """Whether the last row is labelled as a total, with a label that no other row has."""
    label = next(iter(_filled(body[-1])), "")
    return bool(_TOTAL.fullmatch(label)) and sum(label in row for row in body) <= 1

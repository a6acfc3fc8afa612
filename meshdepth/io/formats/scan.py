"""Lines and numbers from the bytes of a file. Nothing is reserved before the data is seen to be there."""

import re
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

from meshdepth.arrays import Indices, Mask
from meshdepth.cells.raw import RawMesh
from meshdepth.text import decoded

ByteOrder = Literal["<", ">"]

_LINE = re.compile(rb"\s*+([^\n]*+)\n?")
_WINDOW = 1 << 22
_SPACE = ord(" ")


class Unsupported(ValueError):
    """The file may be sound, but uses a part of its format that is left to a library's reader."""

    def __init__(self, problem: str, reader: str) -> None:
        super().__init__(problem)
        self.reader = reader


def problem_in(cause: Exception) -> str:
    """What a reader's exception says of its file, as a clause."""
    kind = type(cause)
    is_worded = kind is ValueError or (
        issubclass(kind, ValueError) and kind.__module__.startswith("meshdepth")
    )
    return str(cause) if is_worded else f"it is damaged ({kind.__name__}: {cause})"


def as_text(data: bytes) -> bytes:
    """Text with line feeds for line ends, and one at its end."""
    if b"\0" in data:
        raise ValueError("it holds binary data where text was expected")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a") + b"\n"


def check_not_cut(data: bytes, raw: RawMesh) -> RawMesh:
    """For a format with no counts and no closing line: refuse what has both signs of a broken copy."""
    if not data.endswith((b"\n", b"\r")):
        used = np.zeros(len(raw.points), bool)
        for block in raw.blocks:
            used[block.nodes] = True
        if (unused := int((~used).sum())) > max(5, len(used) // 100):
            raise ValueError(
                f"it stops in mid-line with {unused:,} points in no cell, so it seems cut short "
                "(if it is not, end its last line)"
            )
    return raw


def count_in(word: str, what: str) -> int:
    """A count from a header."""
    if not (word := word.strip()).isdecimal():
        raise ValueError(f"the number of {what} is {word[:40]!r}, which is not a count")
    return int(word)


def parse_numbers(text: bytes, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """All the numbers in a text, which are separated by white space."""
    return _parse(text, np.dtype(dtype), len(_word_ends(text)))


def parse_lines(text: bytes, dtype: DTypeLike = np.float64) -> tuple[NDArray[Any], Indices, Indices]:
    """The numbers in a text, and for each line that has any, where they start and how many they are."""
    ends = _word_ends(text)
    breaks = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
    bounds = np.concatenate([[0], np.searchsorted(ends, breaks), [len(ends)]])
    sizes = np.diff(bounds)
    return _parse(text, np.dtype(dtype), len(ends)), bounds[:-1][sizes > 0], sizes[sizes > 0]


def whole(values: NDArray[Any]) -> NDArray[np.int64]:
    """Numbers that must be integers, as integers."""
    if values.dtype.kind == "f" and (bad := (values != np.rint(values)) | (np.abs(values) > 2.0**62)).any():
        raise ValueError(f"it has {values[bad][0]} where an integer was expected")
    return values.astype(np.int64, copy=False)


def counted_lists(stream: Indices, count: int | None = None) -> tuple[Indices, Indices]:
    """The starts and sizes of the lists in a stream where each is preceded by its size."""
    if (
        len(stream)
        and (size := int(stream[0])) >= 0
        and len(stream) % (size + 1) == 0
        and (stream[:: size + 1] == size).all()
    ):
        heads = np.arange(0, len(stream), size + 1)
    else:
        found, position, sizes = [], 0, stream.astype(np.int64).data
        while position < len(stream) and sizes[position] >= 0:
            found.append(position)
            position += sizes[position] + 1
        if position != len(stream):
            raise ValueError("the sizes of its cells do not add up")
        heads = np.array(found, np.int64)
    if count is not None and len(heads) != count:
        raise ValueError(f"it announces {count:,} cells but holds {len(heads):,}")
    return heads + 1, stream[heads].astype(np.int64)


class Numbering:
    """The positions of things that a file refers to by arbitrary numbers."""

    def __init__(self, tags: Indices, kind: str) -> None:
        self.kind, self.order = kind, np.argsort(tags, kind="stable")
        self.tags = tags[self.order].astype(np.int64)
        self.is_consecutive = len(tags) > 0 and bool((np.diff(self.tags) == 1).all())

    def find(self, tags: Indices) -> tuple[NDArray[np.int64], Mask]:
        """The positions, and the mask of the tags that exist. Of a repeated tag, the last counts."""
        tags = tags.astype(np.int64, copy=False)
        if len(self.tags) == 0:
            return np.zeros(tags.shape, np.int64), np.zeros(tags.shape, bool)
        places = tags - self.tags[0] if self.is_consecutive else np.searchsorted(self.tags, tags, "right") - 1
        places = np.clip(places, 0, len(self.tags) - 1)
        return self.order[places], self.tags[places] == tags

    def positions(self, tags: Indices) -> NDArray[np.int64]:
        positions, found = self.find(tags)
        if not found.all():
            raise ValueError(f"it refers to {self.kind} {tags[~found][0]}, which it does not define")
        return positions


class Scanner:
    """A position in a file whose numbers are text, or binary if ``byte_order`` is "<" or ">"."""

    def __init__(self, data: bytes, byte_order: ByteOrder | None = None) -> None:
        self.data, self.position, self.byte_order = data, 0, byte_order

    def line(self) -> str:
        """The next line that is not blank, stripped, or "" at the end."""
        match = _LINE.match(self.data, self.position)
        assert match is not None
        self.position = match.end()
        return decoded(match[1]).strip()

    def until(self, marker: bytes) -> bytes:
        """Everything before the marker, which stays unread."""
        end = self.data.find(marker, self.position)
        if end < 0:
            raise ValueError(f"it ends before {decoded(marker)[:40]!r}, so it is cut short")
        start, self.position = self.position, end
        return self.data[start:end]

    def numbers(self, dtype: DTypeLike, count: int) -> NDArray[Any]:
        """The next numbers. As text, floats keep all their digits whatever ``dtype`` says."""
        dtype, count = np.dtype(dtype), int(count)
        if self.byte_order is None:
            return _parse(self._words(count), dtype, count)
        if not 0 <= count * dtype.itemsize <= len(self.data) - self.position:
            raise self._too_short(count)
        values = np.frombuffer(self.data, dtype.newbyteorder(self.byte_order), count, self.position)
        self.position += values.nbytes
        return values.astype(dtype, copy=False).view(dtype)

    def table(self, dtype: DTypeLike, rows: int, columns: int) -> NDArray[Any]:
        return self.numbers(dtype, int(rows) * int(columns)).reshape(rows, columns)

    def integers(self, dtype: DTypeLike, count: int) -> list[int]:
        return self.numbers(dtype, count).tolist()

    def _words(self, count: int) -> bytes:
        start, missing = self.position, count
        while missing:
            if missing < 0 or 2 * missing - 1 > len(self.data) - self.position:
                raise self._too_short(count)
            stop = self.position + min(_WINDOW, 32 * missing)
            # A word that the window cuts in two is counted in the next one.
            ends = _word_ends(self.data[self.position : stop + 1])
            ends = ends[ends < stop - self.position][:missing]
            missing -= len(ends)
            self.position = stop if missing else self.position + int(ends[-1]) + 1
        return self.data[start : self.position]

    @staticmethod
    def _too_short(count: int) -> ValueError:
        return ValueError(f"it announces {count:,} numbers but ends before them, so it is cut short")


def _word_ends(text: bytes) -> NDArray[np.int64]:
    """The position of the last character of each word."""
    ends = np.frombuffer(text, np.uint8) > _SPACE
    ends[:-1] &= ~ends[1:]
    return np.flatnonzero(ends)


def _parse(text: bytes, dtype: np.dtype[Any], count: int) -> NDArray[Any]:
    wide = np.float64 if dtype.kind == "f" else np.int64
    if count == 0:
        return np.empty(0, wide)
    with suppress(ValueError, DeprecationWarning):
        # Older NumPy stops without an error within a word that it cannot read, which may be the last.
        if len(values := np.fromstring(text + b" 0", wide, sep=" ")) == count + 1:
            return values[:-1]
    # The slow way takes integers written as 1.0 and Fortran's 1D-3, and names what is not a number.
    values = np.fromiter((_number(word[0]) for word in re.finditer(rb"\S+", text)), np.float64)
    if len(values) != count:
        raise ValueError("it holds binary data where text was expected")
    return values if dtype.kind == "f" else whole(values)


def _number(word: bytes) -> float:
    try:
        return float(word.lower().replace(b"d", b"e").replace(b"_", b"?"))
    except ValueError:
        hint = " (write decimals with a point, and separate numbers by spaces)" if b"," in word else ""
        raise ValueError(f"it has {decoded(word[:40])!r} where a number was expected{hint}") from None

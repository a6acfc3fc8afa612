"""The syntax of an Abaqus deck: keyword lines with parameters, each followed by lines of data."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.io.formats.scan import as_text, parse_lines
from meshdepth.text import decoded, without_byte_order_mark

_KEYWORD_LINE = re.compile(rb"\n[ \t]*+\*((?:.*,[ \t]*\n(?=[ \t]*[A-Za-z][\w ]*=))*.*)")
_PARAMETER = re.compile(r',\s*([^,=]+)(?:=\s*("[^"]*"|[^,]*))?')
_MAX_INCLUDES = 1000
# The keywords that are read, with their parameters. Both may be shortened.
_NAMES = {
    "NODE": ("NSET", "INPUT", "SYSTEM"),
    "ELEMENT": ("TYPE", "ELSET", "INPUT"),
    "NSET": ("NSET", "ELSET", "GENERATE", "INSTANCE"),
    "ELSET": ("ELSET", "GENERATE", "INSTANCE"),
    "SURFACE": ("NAME", "TYPE"),
    "PART": ("NAME",),
    "INSTANCE": ("NAME", "PART"),
    "INCLUDE": ("INPUT",),
}


@dataclass
class Card:
    keyword: str
    parameters: dict[str, str]
    body: bytes


def read_cards(data: bytes, path: Path) -> list[Card]:
    _, *parts = _KEYWORD_LINE.split(_expanded(data, (path,), count(1)))
    return [_card(line, body) for line, body in zip(parts[::2], parts[1::2], strict=True)]


def _card(line: bytes, body: bytes) -> Card:
    text = decoded(line)
    keyword = "".join(text.partition(",")[0].upper().split())
    keyword = _in_full(keyword, _NAMES) if len(keyword) >= 4 else keyword
    parameters = {
        _in_full("".join(name.upper().split()), _NAMES.get(keyword, ())): value.strip().strip('"')
        for name, value in _PARAMETER.findall(text)
    }
    return Card(keyword, parameters, body)


def _in_full(word: str, names: Iterable[str]) -> str:
    return next((name for name in names if word and name.startswith(word)), word)


def _expanded(data: bytes, chain: tuple[Path, ...], inclusions: Iterator[int]) -> bytes:
    """The text without comments, and with the files that it includes. ``chain`` leads from the job to it."""

    def expand(match: re.Match[bytes]) -> bytes:
        card = _card(match[1], b"")
        if "INPUT" not in card.parameters or card.keyword not in ("INCLUDE", "NODE", "ELEMENT"):
            return match[0]
        # Abaqus looks in the job's folder, and some other programs beside the including file.
        places = [path.parent / card.parameters["INPUT"].replace("\\", "/") for path in (chain[0], chain[-1])]
        if (source := next((place for place in places if place.is_file()), None)) is None:
            raise ValueError(f"it includes '{places[0]}', which does not exist")
        if next(inclusions) > _MAX_INCLUDES or source.resolve() in [path.resolve() for path in chain]:
            loop = " includes ".join(f"'{path.name}'" for path in (*chain, source))
            raise ValueError(f"{loop}, again and again")
        text = _expanded(without_byte_order_mark(source.read_bytes()), (*chain, source), inclusions)
        return text if card.keyword == "INCLUDE" else match[0] + text

    return _KEYWORD_LINE.sub(expand, re.sub(rb"\n[ \t]*+\*\*.*", b"", b"\n" + as_text(data)))


def cards_until(cards: Iterator[Card], keyword: str) -> list[Card]:
    found: list[Card] = []
    for card in cards:
        if card.keyword == keyword:
            return found
        found.append(card)
    raise ValueError(f"it ends before *END {keyword[3:]}, so it is cut short")


def number_rows(body: bytes, columns: int) -> Floats:
    """The first numbers of each line. Those left out are zero."""
    values, starts, sizes = parse_lines(re.sub(rb",(?=[ \t]*,)", b",0", body).replace(b",", b" "))
    present = np.arange(columns) < sizes[:, None]
    rows = np.zeros(present.shape)
    rows[present] = values[(starts[:, None] + np.arange(columns))[present]]
    return rows

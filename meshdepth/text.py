"""What several packages do with text: encodings, the words of a name, and a point in a message."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress

# UTF-32 first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}


def marked_encoding(data: bytes) -> str | None:
    """The encoding that the data's mark names, if it has one."""
    return next((name for marks, name in _MARKS.items() if data.startswith(marks)), None)


def without_byte_order_mark(data: bytes) -> bytes:
    """The bytes of a file, with marked text turned into plain UTF-8."""
    if (encoding := marked_encoding(data)) in ("utf-16", "utf-32"):
        with suppress(UnicodeError):
            data = data.decode(encoding).encode()
    return data.removeprefix(codecs.BOM_UTF8)


def decoded(name: bytes) -> str:
    """Text from a format that declares no encoding: UTF-8, or else Western Windows."""
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "replace")


def point_text(point: Iterable[float]) -> str:
    """Such as ``(0, 1.5)``. Adding zero drops the sign of -0."""
    return f"({', '.join(f'{coordinate + 0.0:.6g}' for coordinate in point)})"


def name_words(name: str) -> list[str]:
    """The words of a column's name in lower case, whether spaces, underscores or capitals part them."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())

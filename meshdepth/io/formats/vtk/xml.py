"""Reading VTK's XML formats .vtu and .vtp, in every encoding, without loading VTK."""

import binascii
import re
import zlib
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from meshdepth.cells.raw import RawMesh
from meshdepth.errors import MeshDepthError
from meshdepth.io.compressed import check_unpacked_size
from meshdepth.io.formats.pieces import joined
from meshdepth.io.formats.scan import ByteOrder, count_in, parse_numbers, whole
from meshdepth.io.formats.vtk import cells as vtk_cells
from meshdepth.text import decoded

_NUMBER_TYPE = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")
_APPENDED = re.compile(rb"<AppendedData([^>]*)>\s*_")


def read(data: bytes, path: Path) -> RawMesh:
    file = _File(data)
    kind = file.root.get("type")
    if file.root.tag != "VTKFile" or kind not in ("UnstructuredGrid", "PolyData"):
        raise ValueError(f"it holds {kind or file.root.tag!r}, and no UnstructuredGrid or PolyData")
    pieces = [_read_piece(file, piece, kind) for piece in file.root.findall(f"{kind}/Piece")]
    raw = joined([(vtk_cells.without_hidden(piece), ()) for piece in pieces])
    raw.weld = raw.weld or kind == "PolyData"
    raw.field_data = file.arrays(file.root.findall(f"{kind}/FieldData/*"), None, [])
    return vtk_cells.take_manifest(raw)


def parse_xml(data: bytes) -> Element:
    """The root element. A declared UTF-16 is ignored, since such text has been turned into UTF-8."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", data, re.IGNORECASE)
    try:
        return ElementTree.fromstring(
            (data.decode(declared[1].decode()) if declared else decoded(data)).lstrip()
        )
    except ElementTree.ParseError as cause:
        raise ValueError(f"its XML is cut short or malformed ({cause})") from None


def _read_piece(file: "_File", piece: Element, kind: str) -> RawMesh:
    point_count = count_in(piece.get("NumberOfPoints", ""), "points")
    if point_count == 0:
        return RawMesh(np.empty((0, 3)))
    raw = RawMesh(file.array(_child(piece, "Points/DataArray"), point_count))
    if kind == "UnstructuredGrid":
        if count := count_in(piece.get("NumberOfCells", ""), "cells"):
            types = file.array(_child(piece, "Cells/DataArray[@Name='types']"), count).ravel()
            raw.blocks = vtk_cells.typed_blocks(whole(types), _read_lists(file, piece, "Cells", count))
    else:
        counts = {
            name: count_in(piece.get(f"NumberOf{name}", "0"), "cells") for name in vtk_cells.POLYDATA_TYPES
        }
        lists = {name: _read_lists(file, piece, name, count) for name, count in counts.items() if count}
        raw.blocks = vtk_cells.polydata_blocks(lists)
    raw.point_data = file.arrays(piece.findall("PointData/*"), point_count, raw.repairs)
    raw.cell_data = file.arrays(piece.findall("CellData/*"), raw.cell_count, raw.repairs)
    return raw


def _read_lists(file: "_File", piece: Element, name: str, count: int) -> vtk_cells.Lists:
    ends = whole(file.array(_child(piece, f"{name}/DataArray[@Name='offsets']"), count).ravel())
    connectivity = file.array(_child(piece, f"{name}/DataArray[@Name='connectivity']"), None).ravel()
    return vtk_cells.from_offsets(whole(connectivity), np.append(0, ends))


def _child(element: Element, path: str) -> Element:
    if (child := element.find(path)) is None:
        raise ValueError(f"it has no {path}")
    return child


class _File:
    """The XML of a file, and the decoding of its arrays."""

    def __init__(self, data: bytes) -> None:
        self.appended, self.is_raw = memoryview(b""), False
        if match := _APPENDED.search(data):
            if b"</VTKFile>" not in data[-1000:]:
                raise ValueError("it ends before '</VTKFile>', so it is cut short")
            self.appended, self.is_raw = memoryview(data)[match.end() :], b"raw" in match[1]
            data = data[: match.start()] + b"</VTKFile>"
        self.root = parse_xml(data)
        self.byte_order: ByteOrder = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.header_type = self._dtype(self.root.get("header_type", "UInt32"))
        self.compressor = self.root.get("compressor")

    def arrays(
        self, elements: list[Element], rows: int | None, repairs: list[str]
    ) -> dict[str, NDArray[Any]]:
        """The numeric and readable arrays among these, by name."""
        arrays = {}
        for element in elements:
            name = element.get("Name", "unnamed")
            try:
                arrays[name] = self.array(element, rows)
            except MeshDepthError:
                raise
            except ValueError as cause:
                repairs.append(f"Left out the field {name!r}, since {cause}.")
        return arrays

    def array(self, element: Element, rows: int | None) -> NDArray[Any]:
        dtype, encoding = self._dtype(element.get("type", "")), element.get("format", "ascii")
        text = "".join([element.text or "", *(child.tail or "" for child in element)])
        if encoding == "ascii":
            values = parse_numbers(text.encode(), dtype)
        elif encoding == "binary":
            values = np.frombuffer(self._unpacked(memoryview("".join(text.split()).encode()), False), dtype)
        else:
            offset = count_in(element.get("offset", ""), "bytes before an array")
            values = np.frombuffer(self._unpacked(self.appended[offset:], self.is_raw), dtype)

        columns = count_in(element.get("NumberOfComponents") or "1", "components")
        if rows is not None and len(values) != rows * columns:
            name = element.get("Name", "Points")
            raise ValueError(
                f"it announces {rows * columns:,} numbers for {name!r} but holds {len(values):,}"
            )
        values = values.astype(dtype.newbyteorder("="), copy=False)
        return values if columns == 1 else values.reshape(-1, columns)

    def _dtype(self, name: str) -> np.dtype[Any]:
        if not _NUMBER_TYPE.fullmatch(name):
            raise ValueError(f"an array has the type {name[:40]!r}, which is not numeric")
        return np.dtype(name.lower()).newbyteorder(self.byte_order)

    def _unpacked(self, stored: memoryview, is_raw: bool) -> bytes:
        """The bytes of an array, which follow a header of sizes."""
        word = self.header_type.itemsize

        def take(start: int, size: int) -> tuple[bytes, int]:
            """So many bytes, and where the stored form of what follows them begins."""
            end = start + (size if is_raw else -(-size // 3) * 4)
            part = bytes(stored[start:end]) if is_raw else binascii.a2b_base64(stored[start:end])
            if len(part) < size:
                raise ValueError(f"an array announces {size:,} bytes but ends before them")
            return part[:size], end

        head, end = take(0, word)
        first = int(np.frombuffer(head, self.header_type)[0])
        if not self.compressor:
            # Some programs encode the header by itself, and others together with the data.
            is_apart = is_raw or stored[end - 1] == ord("=")
            return take(end, first)[0] if is_apart else take(0, word + first)[0][word:]

        head, end = take(0, (3 + first) * word)
        _, block_size, last_size, *packed_sizes = np.frombuffer(head, self.header_type).tolist()
        sizes = [*[block_size] * (first - 1), last_size or block_size][:first]
        check_unpacked_size(sum(sizes))
        packed, starts = memoryview(take(end, sum(packed_sizes))[0]), np.cumsum([0, *packed_sizes])
        return b"".join(
            self._inflated(packed[starts[i] : starts[i + 1]], size) for i, size in enumerate(sizes)
        )

    def _inflated(self, packed: memoryview, size: int) -> bytes:
        if self.compressor == "vtkZLibDataCompressor":
            block = zlib.decompressobj().decompress(packed, size + 1)
        elif self.compressor == "vtkLZMADataCompressor":
            import lzma

            block = lzma.LZMADecompressor().decompress(packed, size + 1)
        elif self.compressor == "vtkLZ4DataCompressor":
            from vtkmodules.vtkIOCore import vtkLZ4DataCompressor

            buffer = bytearray(size)
            length = vtkLZ4DataCompressor().Uncompress(bytes(packed), len(packed), buffer, size)
            block = bytes(buffer[:length])
        else:
            raise ValueError(f"it is packed with the unknown {self.compressor!r}")
        if len(block) != size:
            raise ValueError("a compressed array does not have the size that it announces")
        return block

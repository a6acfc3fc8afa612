"""Writing XDMF 3, with its arrays in an HDF5 file of the same stem."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import h5py
import numpy as np
from numpy.typing import NDArray

from meshdepth.cells.raw import Block, RawMesh
from meshdepth.io.atomic import replacing
from meshdepth.io.formats.xdmf import TOPOLOGIES

_CODES = {"vertex": 1, "line": 2, "triangle": 4, "tetra": 6}


def write(raw: RawMesh, path: Path) -> None:
    """Neither file is replaced until both are complete."""
    # A colon would end the file's name in a reference to an array.
    companion = path.with_name(path.stem.strip().replace(":", "_") + ".h5")
    with replacing(path) as text_path, replacing(companion) as array_path:
        with h5py.File(array_path, "w") as arrays:
            root = _describe(raw, arrays, companion.name)
        indent(root)
        ElementTree(root).write(text_path, encoding="utf-8", xml_declaration=True)


def _describe(raw: RawMesh, arrays: h5py.File, companion: str) -> Element:
    def store(parent: Element, values: NDArray[Any]) -> None:
        location = arrays.create_dataset(f"data{len(arrays)}", data=values).name
        kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind]
        kind = kind.replace("Int", "Char") if values.itemsize == 1 else kind
        shape = " ".join(map(str, values.shape))
        item = SubElement(
            parent, "DataItem", DataType=kind, Precision=str(values.itemsize), Dimensions=shape, Format="HDF"
        )
        item.text = f"{companion}:{location}"

    root = Element("Xdmf", Version="3.0")
    grid = SubElement(SubElement(root, "Domain"), "Grid", Name="mesh")
    store(SubElement(grid, "Geometry", GeometryType="XYZ"), raw.points)
    topology = SubElement(grid, "Topology", TopologyType="Mixed", NumberOfElements=str(raw.cell_count))
    if len({block.shape for block in raw.blocks}) == 1:
        topology.set("TopologyType", TOPOLOGIES[_CODES[raw.blocks[0].shape]][0])
        topology.set("NodesPerElement", str(raw.blocks[0].nodes.shape[1]))
        store(topology, np.concatenate([block.nodes for block in raw.blocks]))
    else:
        store(topology, np.concatenate([_mixed(block) for block in raw.blocks]))
    for center, fields in (("Node", raw.point_data), ("Cell", raw.cell_data)):
        for name, values in fields.items():
            kind = {(): "Scalar", (3,): "Vector", (9,): "Tensor"}[values.shape[1:]]
            store(SubElement(grid, "Attribute", Name=name, AttributeType=kind, Center=center), values)
    timed = Element("Grid", Name="mesh")
    timed.extend([Element("Time", Value="0"), *grid])
    information = SubElement(grid, "Information", Name="meshdepth", Value=raw.manifest or "")
    information.text = "<main/>"  # meshio wants XML here.
    # pyvista fails on a grid without a time, and meshio on one with a time. Only pyvista follows this.
    information.append(timed)
    grid.set("Reference", "/Xdmf/Domain/Grid/Information/Grid")
    return root


def _mixed(block: Block) -> NDArray[np.int32]:
    code, width = _CODES[block.shape], block.nodes.shape[1]
    head = [code] if TOPOLOGIES[code][2] else [code, width]
    return np.hstack([np.tile(head, (len(block.nodes), 1)), block.nodes]).astype(np.int32).ravel()

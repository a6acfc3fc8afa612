import codecs
import csv
import json
import re
import struct
import tracemalloc
import warnings
import zlib
from base64 import b64encode

import numpy as np
import pytest
import pyvista as pv
from typer.testing import CliRunner

import meshdepth as md
from meshdepth.cli import app
from meshdepth.errors import FileError, LimitError
from tests.io.samples import SQUARES, assert_fills_unit_box, grid, read_text

VARIANTS = {
    "plain": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "cp1252": lambda text: text.encode("cp1252"),
    "loose": lambda text: text.replace("\n", " \t\n\n").encode(),
    "unended": lambda text: text.rstrip().encode(),
}


def test_public_files_give_their_distance(test_data):
    with (test_data / "meshes" / "index.tsv").open() as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    assert rows
    for row in rows:
        path = test_data / "meshes" / row["file"]
        result = CliRunner().invoke(app, ["solve", str(path), "--density", "1", "--json"])
        if row["max_distance"] == "closed":
            with pytest.raises(md.MeshDepthError, match="no boundary"):
                md.depth(path, 1)
            assert result.exit_code == 1
            assert "no boundary" in result.stderr
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", md.MeshDepthWarning)
            field = md.depth(path, 1)
            assert json.loads(result.stdout)["max_depth"] == field.max_depth
        expected = float(row["max_distance"])
        assert abs(np.nanmax(field.values) - expected) <= 0.02 * expected + float(row["mean_edge"]) / 4, path
        assert field.mesh.dimension == int(row["dim"])
        if stated := re.search(r"(\d+) boundary edges", row["trait"]):
            assert len(field.mesh._topology.boundary_facets[2]) == int(stated[1]), path


@pytest.mark.parametrize("name", SQUARES)
def test_encodings_line_ends_and_names(tmp_path, name, unguarded):
    for variant, encode in VARIANTS.items():
        path = tmp_path / f"pièce {variant} {name.upper()}"
        path.write_bytes(encode(SQUARES[name]))
        mesh = md.read_mesh(str(path))
        assert_fills_unit_box(mesh, 2)
        assert len(mesh.points) == 5
        assert ("tôle" in mesh.groups) == ("tôle" in SQUARES[name])


def test_only_surface_formats_are_welded(tmp_path):
    points = "0 0 0\n1 0 0\n0 1 0\n1 0 0\n1 1 0\n0 1.0000001 0\n"
    off = f"OFF\n6 2 0\n{points}3 0 1 2\n3 3 4 5\n"
    medit = (
        "MeshVersionFormatted 2\nDimension 2\nVertices 6\n" + points + "Triangles 2\n1 2 3 0\n4 5 6 0\nEnd"
    )
    for name, text, weld, edges in [
        ("a.off", off, None, 4),
        ("a.off", off, False, 6),
        ("a.mesh", medit, None, 6),
        ("a.mesh", medit, True, 4),
    ]:
        mesh = read_text(tmp_path, name, text, weld=weld)
        assert (len(mesh.points), len(mesh._topology.boundary_facets[2])) == (6, edges)
    assert np.allclose(md.depth(mesh, 1, boundary=[0]).values[[1, 3]], 1)


@pytest.mark.parametrize("name", SQUARES)
def test_a_file_cut_anywhere_is_refused_or_whole(tmp_path, name, unguarded):
    data, path = SQUARES[name].encode(), tmp_path / name
    for length in range(0, len(data), 3):
        path.write_bytes(data[:length])
        try:
            mesh = md.read_mesh(path)
        except (md.MeshDepthError, md.MeshDepthWarning):
            continue
        # These two have neither counts nor a closing line, so fewer whole cells make a valid file.
        assert path.suffix in (".obj", ".inp") or mesh.measure == pytest.approx(1), length


@pytest.mark.parametrize("suffix", [".vtu", ".vtp", ".msh", ".ply"])
def test_a_damaged_binary_file_raises_only_our_errors(tmp_path, suffix):
    path, random = tmp_path / f"a{suffix}", np.random.default_rng(0)
    md.depth(grid()).save(path)
    data = path.read_bytes()
    for length in (len(data) // 10, len(data) // 2, len(data) - 30):
        path.write_bytes(data[:length])
        with pytest.raises(FileError, match=re.escape(path.name)):
            md.read_mesh(path)
    refused = 0
    for _ in range(100):
        damaged = np.frombuffer(data, np.uint8).copy()
        damaged[random.integers(len(data), size=2)] = random.integers(256, size=2)
        path.write_bytes(damaged.tobytes())
        try:
            md.read_mesh(path)
        except md.MeshDepthError:
            refused += 1
    assert refused > 20


def test_a_binary_vtk_that_is_cut_short(tmp_path, unguarded):
    pv.Sphere().save(tmp_path / "a.vtk")
    data = (tmp_path / "a.vtk").read_bytes()
    for length in (len(data) // 10, len(data) // 2, len(data) - 30):
        (tmp_path / "a.vtk").write_bytes(data[:length])
        with pytest.raises(FileError, match="cut short"):
            md.read_mesh(tmp_path / "a.vtk")


def test_an_obj_that_stops_among_its_faces(tmp_path):
    square = grid(8)
    lines = [f"v {x} {y} 0" for x, y in square.points] + [f"f {a} {b} {c}" for a, b, c in square.cells[0] + 1]
    assert_fills_unit_box(read_text(tmp_path, "a.obj", "\n".join(lines)), 2)
    with pytest.raises(FileError, match="cut short"):
        read_text(tmp_path, "a.obj", "\n".join(lines[:-40])[:-1])


BILLION = "1000000000"
CLAIMS = [
    ("old.msh", "$Nodes\n5", f"$Nodes\n{BILLION}"),
    ("old.msh", "$Elements\n4", f"$Elements\n{BILLION}"),
    ("new.msh", "2 1 2 4", f"2 1 2 {BILLION}"),
    ("new.msh", "1 4 1 4", f"{BILLION} {BILLION} 1 4"),
    ("square.vtk", "CELLS 4 16", f"CELLS {BILLION} 4{BILLION[1:]}"),
    ("square.vtk", "POINTS 5", f"POINTS {BILLION}"),
    ("square.vtk", "UNSTRUCTURED_GRID", "STRUCTURED_POINTS\nDIMENSIONS 1000 1000 1000"),
    ("square.vtu", 'Cells="4"', f'Cells="{BILLION}"'),
    ("square.vtu", "9 12", f"9 {BILLION}"),
    ("square.vtp", 'Polys="4"', f'Polys="{BILLION}"'),
    ("square.obj", "f 1 2 5", f"f 1 2 {BILLION}"),
    ("square.off", "5 4 0", f"5 {BILLION} 0"),
    ("square.off", "3 0 1 4", f"{BILLION} 0 1 4"),
    ("square.ply", "face 4", f"face {BILLION}"),
    ("square.ply", "ascii 1.0\nelement vertex 5", f"binary_big_endian 1.0\nelement vertex {BILLION}"),
    ("square.mesh", "Triangles\n4", f"Triangles\n{BILLION}"),
    ("square.xdmf", '"4 3"', f'"{BILLION} 3"'),
    ("square.xdmf", 'Elements="4"', f'Elements="{BILLION}"'),
]


@pytest.mark.parametrize(("name", "old", "new"), CLAIMS)
def test_a_huge_claim_is_refused_without_reserving_memory(tmp_path, name, old, new):
    if name != "square.vtk":  # which is read in another process
        read_text(tmp_path, name, SQUARES[name])
    tracemalloc.start()
    try:
        with pytest.raises((FileError, LimitError)):
            read_text(tmp_path, name, SQUARES[name].replace(old, new))
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_a_binary_stl_that_claims_a_billion_triangles(tmp_path):
    (tmp_path / "a.stl").write_bytes(bytes(80) + struct.pack("<I", 10**9) + bytes(50))
    with pytest.raises(FileError, match="1,000,000,000 triangles, but the file has room for 1"):
        md.read_mesh(tmp_path / "a.stl")


def test_an_array_that_unpacks_beyond_the_limit(tmp_path):
    block = zlib.compress(bytes(2**20))
    packed = b64encode(struct.pack("<2003I", 2000, 2**20, 0, *[len(block)] * 2000)) + b64encode(block * 2000)
    text = SQUARES["square.vtu"].replace("<VTKFile", '<VTKFile compressor="vtkZLibDataCompressor"')
    with pytest.raises(LimitError, match="MESHDEPTH_MAX_UNPACKED_BYTES"):
        read_text(tmp_path, "a.vtu", text.replace('"ascii">\n0 0 0', f'"binary">{packed.decode()}'))


@pytest.mark.parametrize("name", SQUARES)
def test_a_mislabelled_file_is_identified(tmp_path, name):
    own = name[name.index(".") :]
    for suffix in {other[other.index(".") :] for other in SQUARES} | {".txt"}:
        if suffix != own and {suffix, own} != {".vtu", ".vtp"}:
            with pytest.raises(md.MeshDepthError, match=f"looks like a {own} file"):
                read_text(tmp_path, f"a{suffix}", SQUARES[name])


def test_a_script_in_a_data_file_does_not_run(tmp_path):
    script = f'Printf("ran") > "{tmp_path / "trace"}";\nPoint(1) = {{0, 0, 0}};\n'
    for name in (*SQUARES, "a.meshb", "a.unknown", "a"):
        with pytest.raises(md.MeshDepthError):
            read_text(tmp_path, name, script)
    assert not (tmp_path / "trace").exists()


def test_bad_paths_and_options(tmp_path):
    (tmp_path / "empty.stl").touch()
    (tmp_path / "a.off").write_text(SQUARES["square.off"])
    for name, options, message in [
        ("missing.msh", {}, "does not exist"),
        ("", {}, "a folder"),
        ("empty.stl", {}, "is empty"),
        ("a.off", {"size": 0.1}, "already a mesh"),
        ("a.off", {"weld": "no"}, "weld is 'no'"),
    ]:
        with pytest.raises(md.MeshDepthError, match=message):
            md.read_mesh(tmp_path / name, **options)

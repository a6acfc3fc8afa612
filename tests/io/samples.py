"""Meshes of the unit cube and square with every kind of cell, and a check that needs no reference."""

import numpy as np

import meshdepth as md
from meshdepth.mesh.core import to_welded
from meshdepth.mesh.groups import group_points
from meshdepth.meshing.session import gmsh_model


def write_cube(path, cells="tetra", order=1, **options):
    """Let gmsh mesh the unit cube and write it, with the groups bottom (7), top (8) and solid (9)."""
    with gmsh_model() as gmsh:
        geo = gmsh.model.geo
        is_layered = cells in ("hexahedron", "wedge")
        layers = {"numElements": [3], "recombine": True}
        [_, (_, edge), *_] = geo.extrude([(0, geo.addPoint(0, 0, 0, 0.5))], 1, 0, 0)[:2]
        [_, (_, bottom), *_] = geo.extrude([(1, edge)], 0, 1, 0)
        [(_, top), (_, solid), *_] = geo.extrude([(2, bottom)], 0, 0, 1, **(layers if is_layered else {}))
        geo.synchronize()
        if cells in ("hexahedron", "pyramid"):
            for _, curve in gmsh.model.getBoundary([(2, bottom)], oriented=False):
                gmsh.model.mesh.setTransfiniteCurve(curve, 4)
            gmsh.model.mesh.setTransfiniteSurface(bottom)
            gmsh.model.mesh.setRecombine(2, bottom)
        gmsh.model.addPhysicalGroup(2, [bottom], 7, "bottom")
        gmsh.model.addPhysicalGroup(2, [top], 8, "top")
        gmsh.model.addPhysicalGroup(3, [solid], 9, "solid")
        options = {f"Mesh.{name}": value for name, value in {"ElementOrder": order, **options}.items()}
        before = {name: gmsh.option.getNumber(name) for name in options}
        try:
            for name, value in options.items():
                gmsh.option.setNumber(name, value)
            gmsh.model.mesh.generate(3)
            gmsh.write(str(path))
        finally:
            for name, value in before.items():
                gmsh.option.setNumber(name, value)
    return path


def assert_fills_unit_box(mesh, dimension=3, tolerance=1e-9):
    """A gap or an overlap changes the measure, and faces that disagree make an inner boundary."""
    points = mesh.points[:, :dimension]
    assert mesh.dimension == dimension
    assert list(mesh._topology.simplices) == [dimension]
    assert abs(mesh.measure - 1) < tolerance
    assert to_welded(mesh, mesh._topology.in_use).all()
    assert np.array_equal(mesh.boundary, (np.minimum(points, 1 - points) < tolerance).any(axis=1))
    facets = points[mesh._topology.boundary_facets[dimension]]
    assert (np.ptp(facets, axis=1) < tolerance).any(axis=1).all()


def points_of(mesh, name):
    return group_points(mesh, mesh.groups[name]).tolist()


def at_height(mesh, z):
    return np.flatnonzero(np.abs(mesh.points[:, 2] - z) < 1e-9).tolist()


def grid(count=4, **keywords):
    """The unit square in triangles, on count × count points."""
    points = np.stack(np.meshgrid(*[np.linspace(0, 1, count)] * 2), axis=-1).reshape(-1, 2)
    first = np.arange(count * count).reshape(count, count)[:-1, :-1].reshape(-1, 1, 1)
    corners = np.array([[0, 1, count + 1], [0, count + 1, count]])
    return md.Mesh(points, (first + corners).reshape(-1, 3), **keywords)


def read_text(folder, name, text, **options):
    (folder / name).write_text(text, encoding="utf-8")
    return md.read_mesh(folder / name, **options)


def _square_texts():
    """The unit square as four triangles about its center, in each text format."""
    points = ["0 0 0", "1 0 0", "1 1 0", "0 1 0", "0.5 0.5 0"]
    cells = [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)]

    def rows(pattern, items):
        return "".join(pattern.format(item, number) + "\n" for number, item in enumerate(items, 1))

    zero, one = (["{} {} {}".format(*(n + base for n in cell)) for cell in cells] for base in (0, 1))
    facets = ["".join(f"vertex {points[n]}\n" for n in cell) for cell in cells]
    array = '<DataArray type="{}" Name="{}" NumberOfComponents="{}" format="ascii">\n{}</DataArray>\n'.format
    xml = '<?xml version="1.0"?>\n<VTKFile type="{0}">\n<{0}>\n<Piece NumberOfPoints="5" NumberOf{1}="4">\n'
    xml += f"<Points>\n{array('Float64', 'Points', 3, rows('{}', points))}</Points>\n<{{1}}>\n"
    xml += array("Int32", "connectivity", 1, rows("{}", zero)) + array("Int32", "offsets", 1, "3 6 9 12\n")
    xml += "{2}</{1}>\n</Piece>\n</{0}>\n</VTKFile>\n"
    return {
        "old.msh": '$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 1 "tôle"\n$EndPhysicalNames\n'
        f"$Nodes\n5\n{rows('{1} {0}', points)}$EndNodes\n"
        f"$Elements\n4\n{rows('{1} 2 2 1 1 {0}', one)}$EndElements\n",
        "new.msh": f"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 5 1 5\n2 1 0 5\n{rows('{1}', points)}"
        f"{rows('{}', points)}$EndNodes\n$Elements\n1 4 1 4\n2 1 2 4\n{rows('{1} {0}', one)}$EndElements\n",
        "square.vtk": "# vtk DataFile Version 3.0\nsquare\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 5 float\n"
        f"{rows('{}', points)}CELLS 4 16\n{rows('3 {}', zero)}CELL_TYPES 4\n5 5 5 5\n",
        "square.vtu": xml.format("UnstructuredGrid", "Cells", array("UInt8", "types", 1, "5 5 5 5\n")),
        "square.vtp": xml.format("PolyData", "Polys", ""),
        "square.stl": "solid square\n"
        + rows("facet normal 0 0 1\nouter loop\n{}endloop\nendfacet", facets)
        + "endsolid square\n",
        "square.obj": f"{rows('v {}', points)}g tôle\n{rows('f {}', one)}",
        "square.off": f"OFF\n5 4 0\n{rows('{}', points)}{rows('3 {}', zero)}",
        "square.ply": f"ply\nformat ascii 1.0\nelement vertex 5\n{rows('property float {}', 'xyz')}"
        "element face 4\n"
        f"property list uchar int vertex_indices\nend_header\n{rows('{}', points)}{rows('3 {}', zero)}",
        "square.mesh": f"MeshVersionFormatted 2\nDimension 3\nVertices\n5\n{rows('{} 0', points)}"
        f"Triangles\n4\n{rows('{} 1', one)}End\n",
        "square.inp": f"*Node\n{rows('{1} {0}', points).replace(' ', ', ')}*Element, type=CPS3, elset=tôle\n"
        + rows("{1} {0}", one).replace(" ", ", "),
        "square.xdmf": '<?xml version="1.0"?>\n<Xdmf Version="3.0">\n<Domain>\n<Grid>\n<Geometry>\n'
        f'<DataItem Dimensions="5 3">\n{rows("{}", points)}</DataItem>\n</Geometry>\n'
        f'<Topology Type="Triangle" NumberOfElements="4">\n'
        f'<DataItem DataType="Int" Dimensions="4 3">\n{rows("{}", zero)}'
        "</DataItem>\n</Topology>\n</Grid>\n</Domain>\n</Xdmf>\n",
    }


SQUARES = _square_texts()

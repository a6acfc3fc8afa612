"""Geometry: the mesh, its topology, clean-up, point location and meshing with gmsh."""

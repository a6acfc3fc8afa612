"""Meshing with gmsh: shapes, CAD parts and scripts."""

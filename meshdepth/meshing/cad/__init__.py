"""CAD parts and gmsh scripts."""

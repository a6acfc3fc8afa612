"""Boundary that is none: unjoined blocks, hanging nodes, and contacts whose meshes do not match."""

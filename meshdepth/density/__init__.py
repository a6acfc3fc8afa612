"""Everything that a user may call a density, turned into a cost on the mesh."""

"""The mesh, its topology and point location."""

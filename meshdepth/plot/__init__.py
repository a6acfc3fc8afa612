"""Pictures: pyvista scenes and matplotlib figures."""

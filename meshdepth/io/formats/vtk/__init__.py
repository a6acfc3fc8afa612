"""VTK's cells and files."""

"""Formats that meshio, VTK or gmsh reads for us. Each reader takes a path and runs in a process of its own.

Before a library sees a file, a reader mends what that library is known to trip over, and refuses what it
would misread in silence.
"""

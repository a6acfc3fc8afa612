"""Finer meshes from coarser ones."""

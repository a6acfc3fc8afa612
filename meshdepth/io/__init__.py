"""Mesh files, saved fields and other libraries' objects."""

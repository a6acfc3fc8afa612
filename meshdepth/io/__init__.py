"""Mesh files, tables and saved fields."""

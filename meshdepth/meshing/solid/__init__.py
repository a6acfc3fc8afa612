"""Fill a closed surface with tetrahedra."""

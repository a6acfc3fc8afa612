"""Charts and maps, drawn by matplotlib."""

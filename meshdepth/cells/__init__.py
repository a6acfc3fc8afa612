"""From a file's raw cells to simplices: split, weld and survey."""

"""One module per format, each with ``write(raw, path)``."""

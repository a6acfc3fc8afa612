"""Our own parsers, each with ``read(data, path)``.

These formats are parsed here because meshio and VTK drop cells, groups or pieces of ordinary files
without a word. A reader raises a plain ValueError with a clause that says what is wrong;
`meshdepth.io.read` adds the file's name and the remedy. With `scan.Unsupported` it hands the file on.
"""

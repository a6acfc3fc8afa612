"""The example geometries, which work by name wherever a file does."""

from pathlib import Path
from typing import TypeVar

Source = TypeVar("Source")

EXAMPLES = {"bracket": "bracket.step", "saddle": "saddle.geo", "two_materials": "two_materials.geo"}


def example_or_same(source: Source) -> Source | Path:
    """The file of the example that ``source`` names, unless a file has that name; otherwise ``source``."""
    if not isinstance(source, str) or source not in EXAMPLES or Path(source).is_file():
        return source
    package = Path(__file__).parents[1]
    # A build copies meshes/ into the package; a clone has it beside the package.
    folder = package / "geometries" if (package / "geometries").is_dir() else package.parent / "meshes"
    return folder / EXAMPLES[source]

"""Opening a saved field again."""

from meshdepth.errors import FileError
from meshdepth.field import DepthField
from meshdepth.io.atomic import PathLike, as_path
from meshdepth.io.read import explained, read_raw
from meshdepth.io.stored_field import restore_field


def load(path: PathLike) -> DepthField:
    """Open a field that `DepthField.save` wrote as .vtu.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    DepthField
        The field as it was saved, with its mesh, density, options and report.

    See Also
    --------
    read_mesh : Reads any other format, with the depth in ``point_data``.
    """
    path = as_path(path)
    remedy = "Use read_mesh to get its mesh and point_data."
    if path.suffix.lower() != ".vtu":
        raise FileError(f"Cannot load '{path}': only a .vtu file holds a whole field. {remedy}")
    raw, manifest = read_raw(path)
    if "field" not in manifest:
        raise FileError(f"Cannot load '{path}': it is not a depth field that meshdepth saved. {remedy}")
    if manifest["is_stale"]:
        raise FileError(f"Cannot load '{path}': another program has changed its mesh. {remedy}")
    with explained(path):
        return restore_field(raw, manifest["field"])

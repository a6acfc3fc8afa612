import errno

import pytest

from meshdepth.errors import FileError
from meshdepth.io.atomic import check_destination, replacing


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), FileError)],
)
def test_a_failure_leaves_the_earlier_file_and_nothing_else(tmp_path, failure, seen):
    path = tmp_path / "out.vtu"
    path.write_text("earlier")
    with pytest.raises(seen), replacing(path) as temporary:
        temporary.write_text("half")
        raise failure
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier"


def test_a_link_and_permissions_survive(tmp_path):
    target, link = tmp_path / "target.vtu", tmp_path / "link.vtu"
    target.write_text("earlier")
    target.chmod(0o640)
    link.symlink_to(target)
    with replacing(link) as temporary:
        assert temporary.suffix == ".vtu"
        temporary.write_text("new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing/a.vtu", "does not exist"),
        ("a.txt", "'.txt'"),
        ("a", "no suffix"),
        ("folder.vtu", "a folder"),
    ],
)
def test_refusals(tmp_path, name, message):
    (tmp_path / "folder.vtu").mkdir()
    with pytest.raises(FileError, match=message):
        check_destination(tmp_path / name, [".vtu"])

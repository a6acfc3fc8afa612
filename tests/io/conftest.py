import tempfile

import pytest

from meshdepth.io.libraries import guard


@pytest.fixture
def unguarded(monkeypatch, tmp_path_factory):
    """Run the libraries' readers in this process, which saves a second for each file."""
    monkeypatch.setattr(guard, "run_apart", lambda function, arguments, **_: function(**arguments))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("scratch")))

import locale
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

LOCALE = locale.setlocale(locale.LC_ALL)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def test_data():
    """The folder of outside data: public meshes and MNIST."""
    folder = os.environ.get("MESHDEPTH_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set MESHDEPTH_TEST_DATA to the folder that holds meshes/ and mnist.npz")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def undo_what_gmsh_changes():
    """Tests that start gmsh themselves must not leave its locale and its SIGPIPE to the next test."""
    locale.setlocale(locale.LC_ALL, LOCALE)
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)

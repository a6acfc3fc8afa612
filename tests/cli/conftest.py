import pytest
from typer.testing import CliRunner

from meshdepth.cli import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command in an empty folder, and check that it ends with this status and no traceback."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run

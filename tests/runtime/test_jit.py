import os
import subprocess
import sys

HELPER = "from meshdepth.runtime.jit import inline\n@inline\ndef number():\n    return {}\n"
CALLER = """
from helper import number
from meshdepth.runtime.jit import kernel
@kernel
def answer():
    return number()
print(answer(), sum(answer.stats.cache_hits.values()))
"""


def run(folder, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", folder / "caller.py"]
    return subprocess.run(
        command, env=inherited | variables, capture_output=True, text=True, check=True
    ).stdout


def test_the_cache_notices_a_change_in_another_file(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "helper.py").write_text(HELPER.format(1))
    assert [run(tmp_path), run(tmp_path)] == ["1 0\n", "1 1\n"]
    (tmp_path / "helper.py").write_text(HELPER.format(2))
    assert run(tmp_path) == "2 0\n"


def test_a_package_that_cannot_be_written_to_is_cached_elsewhere(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "helper.py").write_text(HELPER.format(1))
    (tmp_path / "__pycache__").touch()  # A file in the folder's place stops even root.
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    assert [run(tmp_path, **home), run(tmp_path, **home)] == ["1 0\n", "1 1\n"]
    assert run(tmp_path, **dict.fromkeys(home, str(tmp_path / "__pycache__"))) == "1 0\n"

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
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


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbc", 500)])
def test_a_damaged_cache_is_made_anew(tmp_path, suffix, kept):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "helper.py").write_text(HELPER.format(1))
    run(tmp_path)
    (file,) = tmp_path.glob(f"__pycache__/*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [run(tmp_path), run(tmp_path)] == ["1 0\n", "1 1\n"]


def test_with_the_compiler_switched_off_a_solve_says_why_it_cannot_run():
    command = [sys.executable, "-m", "meshdepth", "solve", ROOT / "meshes" / "two_materials.msh"]
    result = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True)
    assert result.returncode == 1
    assert result.stderr.startswith(b"error: NUMBA_DISABLE_JIT is set")

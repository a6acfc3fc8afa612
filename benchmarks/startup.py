"""Time of a whole ``meshdepth solve`` process on a small mesh, against ``import numba, meshio``.

Run ``python benchmarks/startup.py``.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SMALL_MESH = Path(__file__).parents[1] / "meshes" / "two_materials.msh"


def measure(repeats: int = 7, cold_repeats: int = 3) -> dict[str, float]:
    """The ratios ``cached`` and ``cold``, and the median seconds that they come from."""
    with tempfile.TemporaryDirectory() as folder:
        peer = ["-c", "import numba, meshio"]
        solve = ["-m", "meshdepth", "solve", str(SMALL_MESH), "-o", str(Path(folder, "out.vtu"))]

        def seconds(arguments: list[str], cache: int = 0) -> float:
            environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, f"cache{cache}"))}
            environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
            start = time.perf_counter()
            subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
            return time.perf_counter() - start

        seconds(peer)
        # Each cold run has an empty cache of its own, and the cached runs use the first of them.
        cold = statistics.median(seconds(solve, cache) for cache in range(cold_repeats))
        in_turns = [(seconds(peer), seconds(solve)) for _ in range(repeats)]
    imports, cached = (statistics.median(times) for times in zip(*in_turns, strict=True))
    return {
        "cached": cached / imports,
        "cold": cold / imports,
        "import_seconds": imports,
        "cached_seconds": cached,
        "cold_seconds": cold,
    }


if __name__ == "__main__":
    result = measure()
    print(f"import numba, meshio    {result['import_seconds']:6.2f} s")
    print(f"solve, kernels cached   {result['cached_seconds']:6.2f} s  {result['cached']:5.2f} times")
    print(f"solve, first run        {result['cold_seconds']:6.2f} s  {result['cold']:5.2f} times")

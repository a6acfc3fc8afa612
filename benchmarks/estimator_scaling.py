"""Time and peak memory of ``EikonalDepth.fit`` on 100,000 and a million samples of the 2D normal.

Each size runs in a process of its own, so the memory is that of the whole program.

    python benchmarks/estimator_scaling.py [--samples 1000000]
"""

import argparse
import multiprocessing
import pickle
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import meshdepth as md


def fit(samples, repeats=3):
    """Median seconds, peak bytes of the process, and bytes of the pickled estimator."""
    X = np.random.default_rng(0).normal(size=(samples, 2))
    md.EikonalDepth().fit(X[:1000])  # Loads the libraries and the kernels.
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        detector = md.EikonalDepth().fit(X)
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return float(np.median(times)), peak, len(pickle.dumps(detector))


def measure(samples=1_000_000):
    """The figures for ``samples``, and the ratio of the time to that for a tenth as many."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        (tenth_seconds, _, _), (seconds, peak, pickled) = pool.map(fit, [samples // 10, samples])
    return {
        "samples": samples,
        "seconds": seconds,
        "tenth_seconds": tenth_seconds,
        "time_ratio": seconds / tenth_seconds,
        "peak_gigabytes": peak / 1e9,
        "pickle_megabytes": pickled / 1e6,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=1_000_000)
    for name, figure in measure(**vars(parser.parse_args())).items():
        print(f"{name:20}{figure:.7g}")

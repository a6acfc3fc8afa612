"""Time and peak memory of ``EikonalDepth.fit`` on 100,000 and a million samples of the 2D normal.

Each size runs in a process of its own, so the memory is that of the whole program.

    python benchmarks/estimator_scaling.py [--samples 1000000]
"""

import argparse
import pickle

import numpy as np
from measuring import alone, in_turns, peak_bytes

import meshdepth as md


def fit(samples, repeats=3):
    """Median seconds, peak bytes of the process, and bytes of the pickled estimator."""
    X = np.random.default_rng(0).normal(size=(samples, 2))
    md.EikonalDepth().fit(X[:1000])  # Loads the libraries and the kernels.
    [(detector, seconds)] = in_turns(lambda: md.EikonalDepth().fit(X), repeats=repeats)
    return seconds, peak_bytes(), len(pickle.dumps(detector))


def measure(samples=1_000_000):
    """The figures for ``samples``, and the ratio of the time to that for a tenth as many."""
    (tenth_seconds, _, _), (seconds, peak, pickled) = alone(fit, samples // 10), alone(fit, samples)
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

"""Run kernels on several cores.

Plain threads around kernels that release the GIL compile faster than numba's ``parallel=True``,
and stay safe when the caller is threaded or forks.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

Result = TypeVar("Result")

_LEAST_SHARE = 20_000
_BATCH = 8192


def thread_count() -> int:
    """The number of threads to use: ``MESHDEPTH_THREADS``, or else the cores at hand, up to 8."""
    setting = os.environ.get("MESHDEPTH_THREADS", "")
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


def in_ranges(
    work: Callable[[int, int], Result], count: int, *, least_share: int = _LEAST_SHARE
) -> list[Result]:
    """Call ``work(start, stop)`` on one share of ``range(count)`` per thread; results come in order."""
    shares = max(1, min(thread_count(), count // least_share))
    first, *others = pairwise(count * share // shares for share in range(shares + 1))
    if not others:
        return [work(*first)]
    with ThreadPoolExecutor(len(others)) as pool:
        futures = [pool.submit(work, *bounds) for bounds in others]
        return [work(*first), *(future.result() for future in futures)]


def batches(count: int) -> Iterator[slice]:
    """``range(count)`` in slices so short that NumPy's temporary arrays stay in the processor's cache."""
    return (slice(start, start + _BATCH) for start in range(0, count, _BATCH))

"""Clocks for the benchmarks."""

import time
from collections.abc import Callable


def rate(work: Callable[[], object], items: int, seconds: float = 2.0) -> float:
    """Items a CPU second of this thread: the best of repeated runs, after one to warm up."""
    work()
    best_s, stop_s = float("inf"), time.thread_time() + seconds
    while (start_s := time.thread_time()) < stop_s:
        work()
        best_s = min(best_s, time.thread_time() - start_s)
    return items / best_s

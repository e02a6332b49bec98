"""Run blocks of paths on threads, with a progress bar, until they end or Ctrl-C comes."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from .._support.progress import progress_bar


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_blocks(run_block: Callable[[int], Iterator[float]], count: int, threads: int) -> None:
    """Exhaust ``run_block(i)`` for each i below ``count``. It yields the share done wherever it can stop."""
    done, waiting, cancelled = np.zeros(count), iter(range(count)), threading.Event()
    first = run_block(0)
    next(first, None)  # compiles on this thread, where Ctrl-C can reach it

    def work() -> None:
        for index in waiting:
            for share in run_block(index) if index else first:
                if cancelled.is_set():
                    return
                done[index] = share
            done[index] = 1

    with ThreadPoolExecutor(threads) as pool, progress_bar("Simulating", 1000) as bar:
        try:
            jobs = [pool.submit(work) for _ in range(min(threads, count))]
            while wait(jobs, timeout=0.1).not_done:
                bar.update(max(0, int(1000 * done.mean()) - bar.n))
        finally:
            cancelled.set()
    for job in jobs:
        job.result()

"""Where a job's work runs: on this machine's threads or processes, or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any

import cv2
from joblib import Parallel, delayed

from ..core.neighbors.exact import blocks
from ..core.threads import Item, Result, in_parallel, n_threads, thread_limit
from ..progress import tracked

BATCH = 32  # light tasks that travel together
FEW_HEAVY = 4  # tasks for which new processes would take longer to start than to work


@contextmanager
def opencv_threads(most: int) -> Iterator[None]:
    outer = cv2.getNumThreads()
    cv2.setNumThreads(min(most, outer))
    try:
        yield
    finally:
        cv2.setNumThreads(outer)


@contextmanager
def within(n_jobs: int | None) -> Iterator[None]:
    """Keep our pools, BLAS and OpenCV within `n_jobs` threads."""
    with thread_limit(n_jobs), opencv_threads(n_threads()):
        yield


def _on_one_core(work: Callable[[Item], Result], item: Item) -> Result:
    with opencv_threads(1):
        return work(item)


def _each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return list(map(work, items))


def in_processes(
    work: Callable[[Item], Result], items: Sequence[Item], client: Any
) -> Iterator[Result]:
    """Map in order: on the Dask `client` if there is one, or else with a process for each core."""
    if client is not None:
        futures = [client.submit(work, item, pure=False) for item in items]
        return (future.result() for future in futures)
    if (n_processes := min(n_threads(), len(items))) < 2:
        return map(work, items)
    pool = Parallel(n_processes, return_as="generator", batch_size=1)
    return pool(delayed(_on_one_core)(work, item) for item in items)


def for_each(
    work: Callable[[Item], Result], items: Sequence[Item], stage: str, client: Any, heavy: bool
) -> Iterable[Result]:
    """Results in order. `heavy` work holds the interpreter's lock, and so gets processes."""
    size = BATCH if not heavy else 2 if len(items) > FEW_HEAVY else FEW_HEAVY
    batches = [items[part] for part in blocks(len(items), size)]
    each = partial(_each, work)
    results = in_processes(each, batches, client) if heavy or client else in_parallel(each, batches)
    return tracked(chain.from_iterable(results), stage, len(items))

"""One thread budget for every stage, so that pools and BLAS never multiply."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from multiprocessing import current_process
from queue import Empty, SimpleQueue
from typing import TypeVar

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks)
from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
_local = threading.local()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def n_threads() -> int:
    """Threads this call may use: `n_jobs` if set, else whatever BLAS is limited to."""
    if budget := getattr(_local, "budget", None):
        return budget
    allowed = [library["num_threads"] for library in _blas().info()]
    cores = 1 if current_process().daemon else effective_n_jobs(-1)  # joblib would warn in a daemon
    return min([*allowed, cores])


@contextmanager
def thread_limit(n_jobs: int | None) -> Iterator[None]:
    """Hold everything inside to `n_jobs` threads (-1 all cores, None the ambient limit)."""
    if n_jobs is None:
        yield
        return
    outer = getattr(_local, "budget", None)
    _local.budget = effective_n_jobs(n_jobs)
    try:
        with _blas().limit(limits=_local.budget):
            yield
    finally:
        _local.budget = outer


@contextmanager
def pools_only() -> Iterator[None]:
    """Give the whole thread budget to the pools inside, and hold BLAS to one thread."""
    with thread_limit(n_threads()), _blas().limit(limits=1):
        yield


@contextmanager
def borrowed(idle: SimpleQueue, make: Callable[[], Item]) -> Iterator[Item]:
    """Lend one of the `idle` items, or a new one. Unlike a thread's own, it outlives the pool."""
    try:
        item = idle.get_nowait()
    except Empty:
        item = make()
    yield item
    idle.put(item)


def _stay_serial() -> None:
    _local.budget = 1


def ahead(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Map `work` over `items` in order, keeping three items a thread ahead of the consumer.

    BLAS is not limited here, so that such maps can be chained. `work` should make little use of it.
    """
    count = n_threads()
    return map(work, items) if count == 1 else _mapped(work, items, count, lead=3)


def in_turn(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `ahead`, for `work` that keeps a state: one thread takes the items one after another."""
    return map(work, items) if n_threads() == 1 else _mapped(work, items, count=1, lead=4)


def side_by_side(one: Callable[[], Item], other: Callable[[], Result]) -> tuple[Item, Result]:
    """Call both. `one` stays on this thread, and `other` gets a second if the budget has one."""
    if n_threads() == 1:
        return one(), other()
    with ThreadPoolExecutor(1, initializer=_stay_serial) as pool:
        pending = pool.submit(other)
        return one(), pending.result()


def _mapped(
    work: Callable[[Item], Result], items: Iterable[Item], count: int, lead: int
) -> Iterator[Result]:
    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(count, initializer=_stay_serial) as pool:
        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > lead * count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Map in order over the thread budget, with BLAS held to one thread meanwhile."""
    count = 1 if isinstance(items, Sized) and len(items) < 2 else n_threads()
    if count == 1:
        yield from map(work, items)
        return
    with _blas().limit(limits=1):
        yield from _mapped(work, items, count, lead=8)

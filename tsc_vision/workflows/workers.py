"""Where per-image work runs: on this machine's threads or processes, or on a Dask cluster."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, TypeVar

from joblib import Parallel, delayed

from ..core.neighbors.exact import blocks
from ..core.threads import in_parallel, n_threads
from ..io.images.folders import Source
from ..progress import tracked

Outcome = TypeVar("Outcome")
BATCH = 32  # light tasks that travel together


def _each(work: Callable[[Source], Outcome], sources: list[Source]) -> list[Outcome]:
    return [work(source) for source in sources]


def for_each(
    work: Callable[[Source], Outcome], sources: list[Source], stage: str, client: Any, heavy: bool
) -> Iterable[Outcome]:
    """Outcomes in order. `heavy` work holds the interpreter's lock, and so gets processes."""
    batches = [sources[part] for part in blocks(len(sources), 2 if heavy else BATCH)]
    results: Iterable[list[Outcome]]
    if client is not None:
        futures = [client.submit(_each, work, batch, pure=False) for batch in batches]
        results = (future.result() for future in futures)
    elif heavy and len(batches) > 2:
        pool = Parallel(n_threads(), return_as="generator")
        results = pool(delayed(_each)(work, batch) for batch in batches)
    elif heavy:
        results = (_each(work, batch) for batch in batches)
    else:
        results = in_parallel(lambda batch: _each(work, batch), batches)
    return tracked(chain.from_iterable(results), stage, len(sources))

"""Progress of long work. The library is silent; a front end installs a listener."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Listener = Callable[[str, int, int | None], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Call `listener(stage, done, total)` as work proceeds. It may raise to cancel the work."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tracked(items: Iterable[Item], stage: str, total: int | None = None) -> Iterator[Item]:
    """Yield `items`, telling the listener, if any, after each."""
    listener = _listener.get()
    for done, item in enumerate(items, 1):
        yield item
        if listener is not None:
            listener(stage, done, total)


def report(stage: str, done: int, total: int) -> None:
    """Tell the listener of work that does not come as a series of items."""
    if listener := _listener.get():
        listener(stage, done, total)


def announce(text: str) -> None:
    """Say on standard error what a user must not miss, such as a download or a long wait."""
    print(text, file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    plural = "es" if noun.endswith("ch") else "s"
    return f"{count:,} {noun}{plural * (count != 1)}"

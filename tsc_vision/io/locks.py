"""Locks that make commands take turns at a model or at an output folder."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..progress import announce


def _announce_wait(path: Path) -> None:
    announce(f"Waiting for another command that is changing {path}")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other commands from changing a file between our reading and our writing it."""
    from filelock import FileLock, Timeout

    real = path.resolve()
    real.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(real.with_name(f".{real.name}.lock"))
    try:
        lock.acquire(timeout=1)
    except Timeout:
        _announce_wait(path)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _lock_in_place(folder: Path, stack: ExitStack) -> bool:
    """Lock the folder itself, which leaves no file behind. Windows and NFS cannot do that."""
    if sys.platform == "win32":
        return False
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    stack.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        _announce_wait(folder)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    except OSError:
        return False
    return True


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Make the folder if it is absent, and keep other commands from writing to it."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        if not _lock_in_place(folder, stack):
            stack.enter_context(locked(folder / "tsc-vision"))
        yield

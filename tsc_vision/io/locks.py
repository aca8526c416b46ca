"""Locks that make commands take turns at a model or at an output folder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..progress import announce


@contextmanager
def locked(path: Path, is_folder: bool = False) -> Iterator[None]:
    """Keep other commands from changing a file or a folder. An absent folder is made."""
    from filelock import FileLock, Timeout

    real = path.resolve() / "tsc-vision" if is_folder else path.resolve()
    real.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(real.with_name(f".{real.name}.lock"))
    try:
        lock.acquire(timeout=1)
    except Timeout:
        announce(f"Waiting for another command that is changing {path}")
        lock.acquire()
    try:
        yield
    finally:
        with suppress(OSError):  # filelock notices a file that was removed while it waited
            Path(lock.lock_file).unlink()
        lock.release()

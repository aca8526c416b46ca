"""Settings of the whole process, which only the command may make."""

import atexit
import ctypes
import gc
import sys
from contextlib import suppress

TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3  # glibc's M_ constants
KEPT, LARGEST_KEPT = 128 << 20, 16 << 20  # bytes of freed memory, and of one block of it
YOUNG_OBJECTS = 100_000


def tune() -> None:
    """Reuse the memory of freed arrays, and collect cycles seldom: imports make few."""
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)  # a last collection would walk all of Numba's objects
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # not every C library has it
            set_option = ctypes.CDLL(None).mallopt
            set_option(TRIM_THRESHOLD, KEPT)
            set_option(MMAP_THRESHOLD, LARGEST_KEPT)

"""The `tsc-vision` command: arguments to calls."""

import os
from collections.abc import Sequence
from importlib import import_module

from ..progress import announce
from .arguments import build_parser
from .console import with_flags
from .process import tune

BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Set TSC_VISION_DEBUG=1 to see tracebacks."""
    flags = build_parser().parse_args(argv)
    if argv is None:  # the command itself, and not a call from someone's program
        tune()
    try:
        import_module(f".{flags.command}", __name__).run(flags)
    except KeyboardInterrupt:
        announce("tsc-vision: interrupted")
        return INTERRUPTED
    except (ValueError, OSError, ImportError, MemoryError) as error:
        if os.environ.get("TSC_VISION_DEBUG"):
            raise
        cause = str(error)
        if isinstance(error, OSError) and error.strerror:
            cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
        elif isinstance(error, MemoryError):
            cause = "there is not enough free memory for this input"
        announce("tsc-vision: error: " + " ".join(with_flags(cause, flags).split()))
        return BAD_INPUT
    return 0

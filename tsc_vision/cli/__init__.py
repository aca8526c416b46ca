"""The `tsc-vision` command: arguments to calls."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .arguments import build_parser
from .console import say
from .process import tune

BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Set TSC_VISION_DEBUG=1 to see tracebacks."""
    options = build_parser().parse_args(argv)
    if argv is None:  # the command itself, and not a call from someone's program
        tune()
    try:
        import_module(f".{options.command}", __name__).run(options)
    except KeyboardInterrupt:
        say("tsc-vision: interrupted")
        return INTERRUPTED
    except (ValueError, OSError, ImportError, MemoryError) as error:
        if os.environ.get("TSC_VISION_DEBUG"):
            raise
        cause = str(error)
        if isinstance(error, OSError) and error.strerror:
            cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
        elif isinstance(error, MemoryError):
            cause = "there is not enough free memory for this input"
        print("tsc-vision: error:", " ".join(cause.split()), file=sys.stderr)
        return BAD_INPUT
    return 0

"""`tsc-vision export`."""

from argparse import Namespace

from ..workflows.exports import export_result
from .console import plain_warnings, progress_bars, say


def run(options: Namespace) -> None:
    with plain_warnings(), progress_bars():
        export_result(options.result, options.formats, options.out)
    say(f"exported as {' and '.join(options.formats)} to {options.out or options.result}")

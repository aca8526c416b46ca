"""`tsc-vision export`."""

from argparse import Namespace

from ..progress import announce
from ..workflows.exports import export_result
from .console import plain_warnings, progress_bars


def run(flags: Namespace) -> None:
    with plain_warnings(flags), progress_bars():
        export_result(flags.result, flags.formats, flags.out)
    announce(f"exported as {' and '.join(flags.formats)} to {flags.out or flags.result}")

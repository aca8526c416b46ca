"""`tsc-vision cluster`."""

from argparse import Namespace
from typing import Any

from ..report.page import missing_notes
from ..workflows.rows import cluster_rows
from .calls import arguments_of, save_and_tell, working


def run(options: Namespace, pictures: Any = None) -> None:
    with working(options, [options.path]):
        outcome = cluster_rows(options.path, pictures=pictures, **arguments_of(options))
        save_and_tell(outcome, options, *missing_notes(outcome.summary))

"""`tsc-vision cluster`."""

from argparse import Namespace
from typing import Any

from ..workflows.cluster.job import cluster_rows, missing_note
from ..workflows.options import RowOptions
from .calls import arguments_for, save_and_tell, working


def run(flags: Namespace, pictures: Any = None) -> None:
    with working(flags, [flags.path]):
        outcome = cluster_rows(flags.path, pictures=pictures, **arguments_for(RowOptions, flags))
        save_and_tell(outcome, flags, missing_note(outcome.summary))

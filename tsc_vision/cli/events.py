"""`tsc-vision events`."""

from argparse import Namespace
from collections import Counter

from ..progress import announce
from ..times import clock
from ..workflows.events.job import find_events
from ..workflows.options import EventOptions
from .calls import arguments_for, save_and_tell, working


def run(flags: Namespace) -> None:
    arguments = arguments_for(EventOptions, flags)
    with working(flags, flags.paths):
        outcome = find_events(flags.paths, progress_in=flags.out, **arguments)
        seconds = sum(outcome.summary["seconds"].values())
        statuses = Counter(each.status for each in outcome.recordings)
        counts = ", ".join(f"{status} {count:,}" for status, count in statuses.most_common())
        notes = f"{clock(seconds)} of video was searched", f"recordings.csv has: {counts}"
        save_and_tell(outcome, flags, *notes)
        if flags.sort_into:
            outcome.sort_into(flags.sort_into, link=flags.link)
            announce(f"  the recordings are sorted into {flags.sort_into}")

"""`tsc-vision events`."""

from argparse import Namespace

from ..times import clock
from ..workflows.events.job import find_events
from ..workflows.options import EventOptions
from .calls import arguments_for, save_and_tell, working


def run(flags: Namespace) -> None:
    arguments = arguments_for(EventOptions, flags)
    with working(flags, flags.paths):
        outcome = find_events(flags.paths, progress_in=flags.out, **arguments)
        seconds = sum(outcome.summary["seconds"].values())
        save_and_tell(outcome, flags, f"{clock(seconds)} of video was searched")

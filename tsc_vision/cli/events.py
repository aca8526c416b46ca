"""`tsc-vision events`."""

import time
from argparse import Namespace

import cv2

from ..progress import counted
from ..times import clock
from ..workflows.events import events_job
from ..workflows.options import EventOptions
from .calls import arguments_of, working
from .console import say


def run(options: Namespace) -> None:
    cv2.setNumThreads(1)  # frames and files run side by side, and idle threads would only spin
    arguments = EventOptions(**arguments_of(options), progress_in=options.out)
    with working(options, options.paths):
        outcome = events_job(options.paths, arguments)
        outcome.save(options.out)
    footage = clock(sum(outcome.summary["seconds"].values()))
    say(f"{outcome!r} ({footage} of video), {time.perf_counter() - options.started:.1f} s")
    if skipped := outcome.summary["skipped"]:
        say(f"  {counted(len(skipped), 'file')} skipped or not read whole; summary.json says why")
    say(f"  results are in {options.out}; open {options.out / 'report.html'}")

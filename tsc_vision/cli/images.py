"""`tsc-vision images`."""

from argparse import Namespace

from ..progress import counted
from ..workflows.images import images_job
from ..workflows.options import ImageOptions
from .calls import picture_arguments, save_and_tell, working
from .console import say


def run(options: Namespace) -> None:
    arguments = picture_arguments(options)
    with working(options, options.paths):
        outcome = images_job(options.paths, ImageOptions(**arguments), bool(options.sort_into))
        sets = outcome.summary["near_duplicates"]
        notes = [f"{counted(len(sets), 'set')} of near-duplicates; the report shows them"]
        notes *= bool(sets)
        if options.audit:
            notes.append(outcome.summary["audited"])
            counts = ", ".join(f"{kind} {n:,}" for kind, n in outcome.summary["findings"].items())
            notes.append(
                f"audit.csv has {counted(len(outcome.findings), 'finding')}: {counts}".rstrip(": ")
            )
        save_and_tell(outcome, options, *notes)
        if options.sort_into:
            outcome.sort_into(options.sort_into, link=options.link)
            say(f"  a folder per group is in {options.sort_into}")

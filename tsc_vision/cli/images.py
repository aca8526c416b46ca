"""`tsc-vision images`."""

from argparse import Namespace

from ..progress import announce, counted
from ..workflows.images.job import images_job
from ..workflows.options import ImageOptions
from .calls import picture_arguments, save_and_tell, working


def run(flags: Namespace) -> None:
    options = ImageOptions(**picture_arguments(ImageOptions, flags))
    with working(flags, flags.paths):
        outcome = images_job(flags.paths, options, bool(flags.sort_into))
        sets = outcome.summary["near_duplicates"]
        notes = [f"{counted(len(sets), 'set')} of near-duplicates; the report shows them"]
        notes *= bool(sets)
        if flags.audit:
            notes.append(outcome.summary["audited"])
            counts = ", ".join(f"{kind} {n:,}" for kind, n in outcome.summary["findings"].items())
            findings = counted(len(outcome.findings), "finding")
            notes.append(f"audit.csv has {findings}: {counts}".rstrip(": "))
        save_and_tell(outcome, flags, *notes)
        if flags.sort_into:
            outcome.sort_into(flags.sort_into, link=flags.link)
            announce(f"  a folder per group is in {flags.sort_into}")

"""`tsc-vision faces`."""

from argparse import Namespace

from ..io.errors import InputError
from ..progress import counted
from ..workflows.faces import faces_job
from .calls import arguments_of, save_and_tell, working
from .console import say


def _check_flags(options: Namespace) -> None:
    if options.link and not options.sort_into:
        raise ValueError("--link needs --sort-into")
    if options.write_xmp and not options.detect:
        raise ValueError("--write-xmp needs --detect")
    for flag, folder in (("--sort-into", options.sort_into), ("--write-xmp", options.write_xmp)):
        if folder and folder.is_file():
            raise InputError(folder, f"is a file; {flag} needs a folder")


def run(options: Namespace) -> None:
    _check_flags(options)
    arguments = arguments_of(options, "sort_into", "link", "write_xmp", "no_cache")
    arguments["cache"] = False if options.no_cache else options.cache or True
    arguments["own_folders"] = [options.out]
    with working(options, [*options.paths, *filter(None, [options.masks])]):
        outcome = faces_job(options.paths, arguments, to_sort=bool(options.sort_into))
        notes = []
        if empty := outcome.summary.get("photos_without_faces"):
            notes.append(f"{counted(len(empty), 'photo')} had no face")
        if options.restore and not outcome.summary["n_damaged"]:
            notes.append("no image is damaged, so none was restored")
        if options.save_model:
            notes.append(f"the model is in {options.save_model}")
        save_and_tell(outcome, options, *notes)
        if options.sort_into:
            outcome.sort_into(options.sort_into, link=options.link)
            say(f"  a folder per person is in {options.sort_into}")
        if options.write_xmp:
            count = outcome.write_xmp(options.write_xmp)
            say(f"  {counted(count, 'sidecar')} written to {options.write_xmp}")

"""`tsc-vision faces`."""

from argparse import Namespace
from typing import Any

from ..io.errors import InputError
from ..io.store.models import check_replaceable, read_stored
from ..progress import counted
from ..workflows.faces import faces_job
from ..workflows.options import FaceOptions
from .calls import limits_of, picture_arguments, save_and_tell, working
from .console import say


def _features_note(summary: dict[str, Any]) -> str:
    if summary["settings"]["features"]:
        return f"the crops were described by {summary['features']}"
    network = summary["face_network"]
    if network:
        return f"gradients and the face network {network} were used; --no-face-network drops it"
    return "gradients alone were used; --face-network adds a pretrained network"


def _refuse_to_erase_corrections(options: Namespace) -> None:
    path = options.save_model
    if path is None or options.replace_model or not path.exists():
        return
    check_replaceable(path)
    limits = limits_of(options)
    carried = read_stored(options.model, limits).gallery.corrections() if options.model else set()
    if read_stored(path, limits).gallery.corrections() - carried:
        raise InputError(
            path,
            f"holds names or corrections that this run would erase; give --model {path} to keep"
            " them, or --replace-model to start again",
        )


def run(options: Namespace) -> None:
    if options.write_xmp and not options.detect:
        raise ValueError("--write-xmp needs --detect")
    if options.write_xmp and options.write_xmp.is_file():
        raise InputError(options.write_xmp, "is a file; --write-xmp needs a folder")
    _refuse_to_erase_corrections(options)
    arguments = FaceOptions(**picture_arguments(options, "write_xmp"))
    with working(options, [*options.paths, *filter(None, [options.masks])]):
        outcome = faces_job(options.paths, arguments, to_sort=bool(options.sort_into))
        notes = [] if options.detect else [_features_note(outcome.summary)]
        if empty := outcome.summary.get("photos_without_faces"):
            notes.append(f"{counted(len(empty), 'photo')} had no face")
        if videos := outcome.summary.get("videos"):
            steps = "every {:.3g} s".format(max(each["seconds_between_frames"] for each in videos))
            notes.append(
                f"videos were searched at least {steps}; the report says when each person is seen"
            )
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

"""`tsc-vision faces`."""

from argparse import Namespace
from typing import Any

from ..io.errors import InputError, Limits
from ..io.store.models import check_replaceable, read_stored
from ..progress import announce, counted
from ..workflows.faces.job import faces_job
from ..workflows.options import FaceOptions
from .calls import picture_arguments, save_and_tell, working


def _features_note(summary: dict[str, Any]) -> str:
    if summary["settings"]["features"]:
        return f"the crops were described by {summary['features']}"
    network = summary["face_network"]
    if network:
        return f"gradients and the face network {network} were used; --no-face-network drops it"
    return "gradients alone were used; --face-network adds a pretrained network"


def _refuse_to_erase_corrections(flags: Namespace, limits: Limits) -> None:
    path = flags.save_model
    if path is None or flags.replace_model or not path.exists():
        return
    check_replaceable(path)
    carried = read_stored(flags.model, limits).gallery.corrections() if flags.model else set()
    if read_stored(path, limits).gallery.corrections() - carried:
        raise InputError(
            path,
            f"holds names or corrections that this run would erase; give --model {path} to keep"
            " them, or --replace-model to start again",
        )


def run(flags: Namespace) -> None:
    if flags.write_xmp and not flags.detect:
        raise ValueError("--write-xmp needs --detect")
    options = FaceOptions(**picture_arguments(FaceOptions, flags))
    _refuse_to_erase_corrections(flags, options.limits)
    with working(flags, [*flags.paths, *filter(None, [flags.masks])]):
        outcome = faces_job(flags.paths, options, to_sort=bool(flags.sort_into))
        notes = [] if flags.detect else [_features_note(outcome.summary)]
        if empty := outcome.summary.get("photos_without_faces"):
            notes.append(f"{counted(len(empty), 'photo')} had no face")
        if videos := outcome.summary.get("videos"):
            step = max(each["seconds_between_frames"] for each in videos)
            notes.append(
                f"videos were searched at least every {step:.3g} s; intervals.csv has the times"
            )
        if flags.restore and not outcome.summary["n_damaged"]:
            notes.append("no image is damaged, so none was restored")
        if flags.save_model:
            notes.append(f"the model is in {flags.save_model}")
        save_and_tell(outcome, flags, *notes)
        if flags.sort_into:
            outcome.sort_into(flags.sort_into, link=flags.link)
            announce(f"  a folder per person is in {flags.sort_into}")
        if flags.write_xmp:
            count = outcome.write_xmp(flags.write_xmp)
            announce(f"  {counted(count, 'sidecar')} written to {flags.write_xmp}")

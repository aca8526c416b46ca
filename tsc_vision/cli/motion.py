"""`tsc-vision motion`."""

from argparse import Namespace
from typing import Any

from ..io.errors import InputError
from ..io.exports.masks import check_static_folder
from ..io.video.frames import holds_frames
from ..progress import counted
from ..workflows.motion import segment_motion
from .calls import arguments_of, save_and_tell, working
from .console import say


def _notes(summary: dict[str, Any]) -> list[str]:
    notes = []
    if "camera" in summary:
        objects = counted(summary["n_objects"], "moving object")
        notes.append(f"{objects} before a {summary['camera']} camera")
    if summary["background"] is not None:
        notes.append(f"the background is group {summary['background']}")
    for motion in summary.get("motions", []):
        if motion["kind"] != "general":
            notes.append(f"group {motion['label']} is {motion['kind']}: {motion['note']}")
    return notes


def run(options: Namespace) -> None:
    paths = [options.path, options.second] if options.second else [options.path]
    if options.static_masks:
        if options.second or not holds_frames(options.path):
            raise InputError(options.path, "--static-masks needs a video or a folder of frames")
        check_static_folder(options.static_masks, paths)
    with working(options, paths):
        source = tuple(paths) if options.second else options.path
        outcome: Any = segment_motion(source, **arguments_of(options, "second", "static_masks"))
        save_and_tell(outcome, options, *_notes(outcome.summary))
        if options.static_masks:
            outcome.save_static_masks(options.static_masks)
            say(f"  a mask of the static scene for each frame is in {options.static_masks}")

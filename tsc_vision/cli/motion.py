"""`tsc-vision motion`."""

from argparse import Namespace
from typing import Any

from ..io.errors import InputError
from ..io.exports.colmap import check_picture_folder
from ..io.video.frames import holds_frames
from ..workflows.motion import segment_motion
from .calls import arguments_of, save_and_tell, working
from .console import say


def _notes(summary: dict[str, Any]) -> list[str]:
    notes = []
    if "camera" in summary:
        notes.append(f"the camera is {summary['camera']}; objects.csv has each object's boxes")
        if "n_moving" in summary:
            notes.append("detections.csv says of each detection whether it moves")
    elif summary["background"] is not None:
        notes.append(f"the background is group {summary['background']}")
    for motion in summary.get("motions", []):
        if motion["kind"] != "general":
            notes.append(f"group {motion['label']} is {motion['kind']}: {motion['note']}")
    return notes


def run(options: Namespace) -> None:
    paths = [options.path, options.second] if options.second else [options.path]
    for flag, folder in (
        ("--static-masks", options.static_masks),
        ("--save-frames", options.save_frames),
    ):
        if folder and (options.second or not holds_frames(options.path)):
            raise InputError(options.path, f"{flag} needs a video or a folder of frames")
        if folder:
            check_picture_folder(folder, paths, flag)
    if options.save_frames and options.path.is_dir():
        raise InputError(options.path, "already has a file per frame; drop --save-frames")
    with working(options, [*paths, *filter(None, [options.detections])]):
        source = tuple(paths) if options.second else options.path
        arguments = arguments_of(options, "second", "static_masks", "save_frames", "refine_model")
        arguments["refine"] = options.refine_model or options.refine
        outcome: Any = segment_motion(source, **arguments)
        save_and_tell(outcome, options, *_notes(outcome.summary))
        if options.static_masks:
            outcome.save_static_masks(options.static_masks)
            say(f"  a mask of the static scene for each frame is in {options.static_masks}")
        if options.save_frames:
            outcome.save_frames(options.save_frames)
            say(f"  the frames are in {options.save_frames}")

"""`tsc-vision motion`."""

from argparse import Namespace
from typing import Any

from ..io.errors import InputError
from ..io.exports.colmap import check_picture_folder
from ..io.video.frames import holds_frames
from ..progress import announce
from ..workflows.motion.job import segment_motion
from ..workflows.options import MotionOptions
from .calls import arguments_for, save_and_tell, working


def _notes(summary: dict[str, Any]) -> list[str]:
    notes = []
    if "camera" in summary:
        notes.append(f"the camera is {summary['camera']}; objects.csv has each object's boxes")
        if "n_moving" in summary:
            notes.append("detections.csv says of each detection whether it moves")
    elif "n_objects" in summary:
        notes.append("objects.csv has each object's boxes, and labels.csv each given box's object")
    elif summary["background"] is not None:
        notes.append(f"the background is group {summary['background']}")
    for motion in summary.get("motions", []):
        if motion["kind"] != "general":
            notes.append(f"group {motion['label']} is {motion['kind']}: {motion['note']}")
    return notes


def run(flags: Namespace) -> None:
    paths = list(filter(None, [flags.path, flags.second]))
    for name in filter(vars(flags).get, ("static_masks", "save_frames")):
        if len(paths) != 1 or not holds_frames(flags.path):
            cause = f"`{name}` needs a video or a folder of frames"
            raise InputError(flags.path, cause) if paths else ValueError(cause)
        check_picture_folder(getattr(flags, name), paths)
    if flags.save_frames and flags.path.is_dir():
        raise InputError(flags.path, "already has a file per frame; drop --save-frames")
    with working(flags, [*paths, *filter(None, [flags.detections])]):
        source = tuple(paths) if flags.second else flags.path
        arguments = arguments_for(MotionOptions, flags)
        arguments["refine"] = flags.refine_model or flags.refine
        outcome: Any = segment_motion(source, **arguments)
        save_and_tell(outcome, flags, *_notes(outcome.summary))
        if flags.static_masks:
            outcome.save_static_masks(flags.static_masks)
            announce(f"  a mask of the static scene for each frame is in {flags.static_masks}")
        if flags.save_frames:
            outcome.save_frames(flags.save_frames)
            announce(f"  the frames are in {flags.save_frames}")

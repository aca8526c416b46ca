"""The command line. Imports nothing heavy, so that --help is instant."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..times import seconds_in

BENCHMARKS = (
    "extended-yale-b",
    "att-faces",
    "georgia-tech",
    "umist",
    "lfw-sample",
    "coil20",
    "hopkins155",
    "kt3dmoseg",
    "mtpv",
    "adelaidermf",
    "videos",
    "davis2016",
    "sbi2015",
    "paper",
)
EXPORTS = ("mot", "coco", "davis")
OUT = Path("tsc-vision-out")


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tsc-vision: error: {message} (see {self.prog} --help)\n")


def whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number, not {text!r}")
    return int(text)


def positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def seconds(text: str) -> float:
    try:
        return seconds_in(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def moment(text: str) -> int | str:
    """A frame's number, or a time as it was typed."""
    if text.isdecimal():
        return int(text)
    seconds(text)
    return text


def shape(text: str) -> tuple[int, int]:
    height, _, width = text.lower().partition("x")
    return positive(height), positive(width)


def _out(parser: Any) -> None:
    parser.add_argument(
        "--out", type=Path, default=OUT, metavar="DIR", help=f"where results go (default: {OUT})"
    )


def _grouping(parser: Parser, groups: str, outliers: str) -> None:
    add = parser.add_argument
    add(
        "-k",
        dest="n_clusters",
        type=positive,
        metavar="N",
        help=f"number of {groups} (default: find it)",
    )
    add("--min-k", dest="min_clusters", type=positive, metavar="N", help="find at least this many")
    add("--max-k", dest="max_clusters", type=positive, metavar="N", help="find at most this many")
    add("--outliers", action="store_true", help=f"label -1 {outliers}")
    _out(parser)
    add("--jobs", dest="n_jobs", type=positive, metavar="N", help="cores to use (default: all)")


def _neighbors(parser: Parser) -> None:
    add = parser.add_argument
    add(
        "-q",
        dest="n_neighbors",
        type=positive,
        metavar="N",
        help="neighbours kept per item (default: choose)",
    )
    _scheduler(add)


def _scheduler(add: Any) -> None:
    add("--scheduler", metavar="ADDRESS", help="do the heavy work on this Dask cluster")


def _reading(parser: Parser, *, text: bool, images: bool) -> Any:
    add = parser.add_argument_group("reading, for files that leave something open").add_argument
    add("--variable", metavar="NAME", help="the array to use in a .mat or .npz file")
    if text:
        add("--encoding", metavar="NAME", help="of a text file, such as cp1251 or shift_jis")
        add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    limit = parser.add_argument_group("limits, past which a file is refused").add_argument
    limit("--max-array-bytes", type=positive, metavar="N", help="per array (default: 8 GiB)")
    if images:
        limit("--max-pixels", type=positive, metavar="N", help="per image (default: 250 million)")
        add(
            "--strict",
            action="store_true",
            help="stop at a file that cannot be read, rather than skip it",
        )
    if images and text:
        limit(
            "--max-frame-span",
            type=positive,
            metavar="N",
            help="last frame number less the first (default: 10 million)",
        )
    return add


def _pictures(parser: Parser) -> None:
    parser.add_argument(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="folders, images, or .npy or .mat stacks",
    )
    add = parser.add_argument_group("files").add_argument
    add("--sort-into", type=Path, metavar="DIR", help="copy the files into a folder per group")
    add("--link", action="store_true", help="with --sort-into, make links rather than copies")
    add(
        "--exclude",
        action="append",
        default=[],
        metavar="GLOB",
        help="skip files and folders whose name or relative path matches; may be repeated",
    )
    add(
        "--cache",
        type=Path,
        metavar="DIR",
        help="where results per file are kept between runs (default: your user cache)",
    )
    add("--no-cache", action="store_true", help="neither read nor write the cache")
    add = _reading(parser, text=False, images=True)
    add(
        "--image-shape",
        type=shape,
        metavar="HxW",
        help="of the images in a matrix (default: square)",
    )


def _device(add: Any) -> None:
    add(
        "--device", metavar="NAME", help="cpu, cuda, cuda:1 or mps (default: a GPU if there is one)"
    )


def _export(add: Any, formats: tuple[str, ...], what: str) -> None:
    purpose = f"also write {what} for other programs" + "; may be repeated" * (len(formats) > 1)
    add("--export", action="append", default=[], choices=formats, help=purpose)


def _stored_export(parser: Parser) -> None:
    add = parser.add_argument
    add("result", type=Path, metavar="RESULT", help="of motion --label-images or faces --detect")
    add("formats", nargs="+", choices=EXPORTS, metavar="FORMAT", help=", ".join(EXPORTS))
    add("--out", type=Path, metavar="DIR", help="where the files go (default: into the result)")


def _images(parser: Parser) -> None:
    _grouping(parser, "kinds", "the pictures that resemble no group")
    add = parser.add_argument
    add(
        "--model",
        default="facebook/dinov2-small",
        metavar="PLACE",
        help="an image encoder, by hub id or folder (default: %(default)s)",
    )
    _device(add)
    add("--save-embeddings", action="store_true", help="write embeddings.npy, a row per picture")
    add(
        "--audit",
        action="store_true",
        help="take the folders as your labels and splits, and list what is wrong in audit.csv",
    )
    _scheduler(add)
    _pictures(parser)


def _faces(parser: Parser) -> None:
    _grouping(parser, "people", "the images that are not faces")
    _neighbors(parser)
    add = parser.add_argument_group("aligned faces").add_argument
    add(
        "--masks",
        type=Path,
        metavar="DIR",
        help="a mask per image, with its relative path and stem; non-zero is erased",
    )
    add(
        "--no-damage-detection",
        dest="detect_damage",
        action="store_false",
        help="do not look for scratches and patches",
    )
    add(
        "--face-network",
        action=argparse.BooleanOptionalAction,
        help="whether a network helps (default: if it is on this machine and doubt remains)",
    )
    add("--restore", action="store_true", help="write damaged faces, filled in, to restored/")
    add = parser.add_argument_group("ordinary photos").add_argument
    add("--detect", action="store_true", help='find the faces first (needs the "photos" extra)')
    _export(add, ("coco",), "the boxes by person")
    add = parser.add_argument_group("both").add_argument
    add(
        "--model",
        type=Path,
        metavar="FILE",
        help="people from an earlier run, who keep their labels",
    )
    add("--save-model", type=Path, metavar="FILE", help="store all people seen so far")
    add(
        "--replace-model",
        action="store_true",
        help="let --save-model erase the names and corrections in that file",
    )
    add(
        "--write-xmp", type=Path, metavar="DIR", help="with --detect, write named faces as sidecars"
    )
    add(
        "--face-models",
        metavar="PLACE",
        help="folders or hub ids, joined by commas, with a face detector, an embedder or both",
    )
    add("--features", metavar="NAME", help="a feature extractor from an installed plugin")
    _pictures(parser)


def _motion(parser: Parser) -> None:
    parser.add_argument(
        "path",
        type=Path,
        metavar="PATH",
        help="a video, a folder of frames, a file of tracks or matches, or a photo",
    )
    parser.add_argument(
        "second", nargs="?", type=Path, metavar="PHOTO", help="a second photo of the same scene"
    )
    _grouping(
        parser,
        "rigid motions, the background included",
        "wrong matches, and tracks that drift or jump",
    )
    add = parser.add_argument_group("video").add_argument
    add(
        "--start",
        type=moment,
        default=0,
        metavar="N",
        help="first frame, counted from 0; or a time such as 90.5s or 1:30",
    )
    add("--end", type=moment, metavar="N", help="stop before this frame or time")
    add("--stride", type=positive, default=1, metavar="N", help="use every N-th frame")
    add("--label-images", action="store_true", help="write a label per pixel and frame to masks/")
    add("--ignore", type=Path, metavar="MASK", help="a picture whose non-zero pixels are erased")
    add(
        "--static-masks",
        type=Path,
        metavar="DIR",
        help="write a mask per frame for COLMAP, with movers black",
    )
    add("--save-frames", type=Path, metavar="DIR", help="write the frames that the masks belong to")
    add("--no-tracks", dest="tracks", action="store_false", help="do not track corners")
    _export(add, EXPORTS, "the objects")
    add = parser.add_argument_group("your own detections").add_argument
    add(
        "--detections",
        type=Path,
        metavar="PATH",
        help="track these, and tell which move: MOTChallenge text, COCO JSON or a YOLO folder",
    )
    add(
        "--detections-from",
        type=int,
        choices=(0, 1),
        help="the number that they give the first frame, if their files leave it open",
    )
    add(
        "--detections-stride",
        type=positive,
        metavar="N",
        help="they were made of every Nth frame and numbered without gaps, as with vid_stride",
    )
    add("--moving-only", action="store_true", help="keep only the objects that move at some time")
    add = parser.add_argument_group('exact outlines (needs the "models" extra)').add_argument
    add("--refine", action="store_true", help="let SAM 2.1 complete and part the objects")
    add(
        "--refine-model",
        metavar="PLACE",
        help="another SAM 2, by hub id or folder (default: facebook/sam2.1-hiera-tiny)",
    )
    _device(add)
    add = _reading(parser, text=True, images=True)
    add(
        "--axes",
        choices=("tracks,frames", "frames,tracks"),
        metavar="ORDER",
        help="tracks,frames or frames,tracks",
    )
    add(
        "--flags",
        type=Path,
        metavar="FILE",
        help="visibility flags, or occlusion flags if its key or its name says so",
    )
    add(
        "--columns",
        type=lambda text: text.split(","),
        metavar="LIST",
        help="a table's columns in order, as in track,frame,x,y",
    )
    add(
        "--min-likelihood",
        type=float,
        default=0.6,
        metavar="P",
        help="less likely points are unseen (default: 0.6)",
    )


def _events(parser: Parser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="PATH", help="videos, or folders of them")
    add("--clips", action="store_true", help="cut each event into clips/, at full size")
    add("--ignore", type=Path, metavar="MASK", help="a picture whose non-zero pixels are erased")
    add("--min-length", type=seconds, default=0, metavar="SECONDS", help="drop shorter events")
    add(
        "--padding",
        type=seconds,
        default=1,
        metavar="SECONDS",
        help="that a clip shows before and after its event (default: 1)",
    )
    _out(parser)
    add("--jobs", dest="n_jobs", type=positive, metavar="N", help="cores to use (default: all)")
    _scheduler(add)
    add("--strict", action="store_true", help="stop at a file that cannot be read")
    add("--max-pixels", type=positive, metavar="N", help="per frame (default: 250 million)")


def _cluster(parser: Parser) -> None:
    parser.add_argument(
        "path",
        type=Path,
        metavar="MATRIX",
        help=".npy, .npz, .mat, .mtx, CSV or TSV, one vector a row",
    )
    _grouping(parser, "groups", "the rows that lie in no shared subspace")
    _neighbors(parser)
    parser.add_argument(
        "--search",
        choices=("auto", "exact", "approximate"),
        default="auto",
        help="auto takes whichever should be quicker",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--published", action="store_true", help="exactly the paper's algorithm; needs -q")
    add(
        "--embeddings",
        action="store_true",
        help="rows are face embeddings: group them as --detect would",
    )
    add = _reading(parser, text=True, images=False)
    add(
        "--missing",
        type=float,
        action="append",
        default=[],
        metavar="VALUE",
        help="a number that stands for a missing entry, such as -9999; may be repeated",
    )
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether a first row of numbers is a header",
    )
    add(
        "--id-column",
        action=argparse.BooleanOptionalAction,
        help="whether the first column names the rows",
    )


def destination(text: str) -> int | str:
    return text if text in ("new", "none") else whole(text)


def _people(parser: Parser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a file from --save-model")
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def action(name: str, purpose: str, labelled: bool = False) -> Any:
        add = actions.add_parser(name, help=purpose, description=purpose).add_argument
        if labelled:
            add("label", type=whole, metavar="LABEL")
        return add

    action("list", "print each person's label, name and number of faces")
    action("name", "name a person", labelled=True)("name", metavar="NAME")
    add = action("merge", "give several people the first one's label", labelled=True)
    add("others", type=whole, nargs="+", metavar="LABEL")
    add = action("split", "part a group that holds several people", labelled=True)
    add("-k", dest="count", type=positive, metavar="N", help="how many (default: find it)")
    add = action("find", "list the stored photos of whoever is in a photo")
    add("photo", type=Path, metavar="PHOTO")
    add("--face-models", metavar="PLACE", help="those that the model was made with, if any")
    add = action("move", "put faces where they belong, for good")
    add("items", nargs="+", metavar="ITEM", help="as in labels.csv; ITEM@X,Y for one of several")
    add("--to", type=destination, required=True, metavar="LABEL|new|none")
    add = action("forget", "remove a person from the model and the cache", labelled=True)
    add("--cache", type=Path, metavar="DIR", help="a cache that the model does not know of")
    add = action("prune", "list and drop the faces whose files are gone")
    add("--dry-run", action="store_true", help="only list them")
    add("--force", action="store_true", help="also if a whole folder is gone")
    add = action("apply", "make the corrections that a report saved")
    add("corrections", type=Path, metavar="CORRECTIONS")


def _benchmark(parser: Parser) -> None:
    parser.add_argument("name", choices=BENCHMARKS, metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument(
        "--data",
        type=Path,
        metavar="DIR",
        help="the folder that holds the sets (default: $TSC_VISION_DATA)",
    )
    parser.add_argument(
        "--trials",
        type=positive,
        default=3,
        metavar="N",
        help="for paper: draws per grid cell (default: 3)",
    )
    parser.add_argument(
        "--figure",
        choices=("errors", "erasures", "intersections", "outliers"),
        help="for paper: make only this one",
    )
    _out(parser)


def build_parser() -> Parser:
    parser = Parser(
        prog="tsc-vision",
        description="Group faces by person, video by moving object and pictures by kind.",
        epilog="Results are labels.csv, summary.json and report.html. Try: tsc-vision demo",
    )
    parser.add_argument("--version", action="version", version=f"tsc-vision {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, describe, purpose in (
        ("faces", _faces, "group face images or photos by person"),
        ("images", _images, 'group any pictures by kind (needs the "models" extra)'),
        ("people", _people, "find, name, merge, split and forget the people of a saved model"),
        ("motion", _motion, "find what moves in a video, in given tracks, or between two photos"),
        ("events", _events, "list when something moves in long recordings, and cut clips"),
        ("cluster", _cluster, "group the rows of a matrix, such as embeddings"),
        ("export", _stored_export, "write a stored result as MOTChallenge, COCO or DAVIS"),
        ("demo", _out, "run on bundled and generated data; nothing is downloaded"),
        ("benchmark", _benchmark, "measure error and time beside other methods"),
    ):
        description = purpose[0].upper() + purpose[1:] + "."
        describe(commands.add_parser(name, help=purpose, description=description))
    return parser

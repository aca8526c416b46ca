"""What a table's column names mean, for a file and for a DataFrame alike."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

TRACK = ("track", "trackid", "particle", "id", "trackno", "trajectory", "point", "pointid")
FRAME = ("frame", "frameid", "frameno", "framenumber", "frameindex", "t", "time")
X = ("x", "posx", "positionx", "xpos", "col", "column", "u")
Y = ("y", "posy", "positiony", "ypos", "row", "v")
POINTS = {"track": TRACK, "frame": FRAME, "x": X, "y": Y}
# Each dialect's roles with their names, the most telling first. The first that fits is taken.
DIALECTS: dict[str, dict[str, tuple[str, ...]]] = {
    "MOTChallenge": {
        "frame": FRAME,
        "track": (*TRACK, "objectid", "targetid"),
        "left": ("bbleft", "bboxleft", "left", "bbx", "bboxx", "xmin", "x"),
        "top": ("bbtop", "bboxtop", "top", "bby", "bboxy", "ymin", "y"),
        "width": ("bbwidth", "bboxwidth", "width", "bbw", "bboxw", "w"),
        "height": ("bbheight", "bboxheight", "height", "bbh", "bboxh", "h"),
    },
    "TrackMate": {
        "track": ("trackid",),
        "frame": ("frame",),
        "x": ("positionx",),
        "y": ("positiony",),
    },
    "points": POINTS,
    "corners": {"track": TRACK, "frame": FRAME}
    | {name: (name,) for name in ("x1", "y1", "x2", "y2")},
    "matches": {
        f"{axis}{view}": (f"{axis}{view}", f"{other}{view}")
        for view in "12"
        for axis, other in ("xu", "yv")
    },
    "matches from 0": {"x1": ("x0",), "y1": ("y0",), "x2": ("x1",), "y2": ("y1",)},
}
SEEN = ("visible", "visibility", "vis", "likelihood", "isvisible")
HIDDEN = ("occluded", "occlusion", "isoccluded")
RATINGS = ("conf", "confidence", "score", "scores", "prob", "probability", "valid", "hidden")
MOT_FLAG = 6  # the column that is 0 for a box that is not to be considered


@dataclass(frozen=True)
class Columns:
    """A table's `dialect`, the column of each role, and every column's bare name."""

    dialect: str
    roles: dict[str, int]
    names: list[str]


def bare_names(header: Sequence[object]) -> list[str]:
    """Without case, units in brackets, or punctuation."""
    short = (str(name).lower().split("(")[0].split("[")[0] for name in header)
    return ["".join(filter(str.isalnum, name)) for name in short]


def roles_in(names: list[str], dialect: Mapping[str, tuple[str, ...]]) -> dict[str, int]:
    return {
        role: names.index(next(name for name in known if name in names))
        for role, known in dialect.items()
        if set(known) & set(names)
    }


def recognise(header: Sequence[object]) -> Columns | None:
    names = bare_names(header)
    for name, dialect in DIALECTS.items():
        roles = roles_in(names, dialect)
        # Beside a width, a plain x may be a centre; only MOTChallenge's own order says it is not.
        unsure = (
            "left" in roles and names[roles["left"]] == "x" and list(roles.values()) != [*range(6)]
        )
        if len(roles) == len(dialect) and not unsure:
            return Columns(name, roles, names)
    return None


def _unseen(
    columns: Columns, read: Callable[[int], np.ndarray], least: float, count: int
) -> np.ndarray:
    unseen = np.zeros(count, bool)
    boxes = columns.dialect == "MOTChallenge"
    for column, name in enumerate(columns.names):
        if boxes and column == MOT_FLAG and name not in SEEN + HIDDEN:
            flags = read(column)
            unseen |= (flags == 0) & bool(flags.any())
        elif name in SEEN + HIDDEN and not (boxes and name == "visibility"):
            unseen |= (1 - read(column) if name in HIDDEN else read(column)) < least
        elif name in RATINGS + SEEN and not (boxes and np.ptp(read(column)) == 0):
            warnings.warn(
                f"the column {name!r} looks like a confidence and was not used; name it"
                " likelihood to have unlikely points count as unseen",
                stacklevel=4,
            )
    return unseen


def places_in(columns: Columns, read: Callable[[int], np.ndarray], least: float) -> np.ndarray:
    """Each row's (x, y), or a match's (x1, y1, x2, y2); NaN where it is flagged as unseen.

    `read` gives a column as numbers. A box stands for its centre.
    """
    values = np.column_stack(
        [read(column) for role, column in columns.roles.items() if role not in ("track", "frame")]
    )
    if columns.dialect == "MOTChallenge":
        values = values[:, :2] + values[:, 2:] / 2
    elif columns.dialect == "corners":
        values = (values[:, :2] + values[:, 2:]) / 2
    return np.where(_unseen(columns, read, least, len(values))[:, None], np.nan, values)

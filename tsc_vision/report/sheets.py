"""Contact sheets for the page. All text goes through `escape`."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from ..io.images.folders import Source
from ..io.store.results import Result
from ..pixels import THUMBNAIL
from .pictures import chip, jpeg_url, least_certain_first, tiled

SHEET = 16  # thumbnails along a side of one embedded picture
FOLDED = 40  # faces of a person that show before "Show all"
HINT = "<p>To name, merge and move people here, run with <code>--save-model FILE</code>.</p>"
MOST_FACES = 20_000


@dataclass(frozen=True)
class Editing:
    """For saving corrections: the model's `identity` and `path`, and face `ids`."""

    identity: str
    path: str
    ids: list[str]


def _toolbar(editing: Editing) -> str:
    command = f"tsc-vision people {shlex.quote(editing.path)} apply corrections.json"
    return (
        "<p>Click faces to choose them, or use Tab, the arrow keys and Space. Tick people to merge"
        f" them. Then save, and run <code>{escape(command)}</code></p>"
        f'<div id="tools" data-model="{escape(editing.identity)}">'
        '<button id="merge" disabled>Merge ticked people</button>'
        '<label>Move chosen faces to <select id="target"></select></label>'
        '<button id="move" disabled>Move</button>'
        '<button id="undo" disabled>Undo</button>'
        '<button id="save" disabled>Save corrections</button>'
        '<output id="status" aria-live="polite"></output></div>'
    )


def _heading(title: str, name: str, editable: bool) -> str:
    if not editable:
        return f"{title} <b>{escape(name)}</b>"
    return (
        f'<label><input type="checkbox" class="tick"> {title}</label> <input class="name"'
        f' value="{escape(name)}" placeholder="Name" aria-label="Name of {title}">'
    )


def contact_sheets(
    result: Result,
    thumbnails: Any,
    reasons: dict[int, str],
    noun: str,
    editing: Editing | None = None,
    sources: Sequence[Source] = (),
) -> str:
    """A sheet per group. Thumbnails share a few large pictures, so that thousands load quickly.

    A picture opens larger from its one of `sources`, if that is a file.
    """
    groups = least_certain_first(result.labels, result.confidence)
    each = MOST_FACES if len(result.labels) <= MOST_FACES else max(1, MOST_FACES // len(groups))
    shown: list[np.ndarray] = []
    sections = []
    for label, members in groups.items():
        tiles = []
        for item in members[:each].tolist():
            sheet, place = divmod(len(shown), SHEET * SHEET)
            top, left = (THUMBNAIL * step for step in divmod(place, SHEET))
            note = reasons.get(item, f"confidence {result.confidence[item]:.2f}")
            face = f' data-face="{editing.ids[item]}"' if editing and editing.ids[item] else ""
            has_file = sources and sources[item].array is None and sources[item].root
            file = f' data-file="{sources[item].path.absolute().as_uri()}"' if has_file else ""
            tiles.append(
                f'<i class="s{sheet}" data-item="{item}"'
                f' style="background-position:-{left}px -{top}px"'
                f' title="{escape(result.items[item])}&#10;{escape(note)}"{face}{file}></i>'
            )
            shown.append(thumbnails[item])
        title = "No group" if label < 0 else f"{noun} {label}"
        name = result.names[members[0]] if result.names and label >= 0 else ""
        heading = _heading(title, name, editing is not None and label >= 0)
        count = f"{len(members):,}" if len(members) <= each else f"{each} of {len(members):,}"
        button = f'<button class="unfold"{" hidden" * (len(tiles) <= FOLDED)}>Show all</button>'
        sections.append(
            f'<section class="group" data-label="{label}"><h3>{chip(label)}{heading}'
            f" <small>{count}</small> {button}</h3>"
            f'<div class="tiles">{"".join(tiles)}</div></section>'
        )
    styles = [f".group:not(.open) .tiles i:nth-child(n+{FOLDED + 1}){{display:none}}"]
    for sheet, start in enumerate(range(0, len(shown), SHEET * SHEET)):
        stop = min(len(shown), start + SHEET * SHEET)
        rows = [shown[first : first + SHEET] for first in range(start, stop, SHEET)]
        styles.append(f".s{sheet}{{background-image:url({jpeg_url(tiled(rows))})}}")
    return (
        f"<style>{''.join(styles)}</style><h2>Groups</h2><p>The least certain come first."
        f"{' Erased pixels are vermilion.' * (noun == 'Person')}"
        " Point at a picture for its name, and double-click it to see it larger.</p><p><input"
        ' id="find" type="search" placeholder="Find a file or a name"'
        ' aria-label="Find by name"></p>'
        '<dialog id="larger"><img alt=""><i></i><form method="dialog"><span></span>'
        " <button>Close</button></form></dialog>"
        f"{_toolbar(editing) if editing else HINT * (noun == 'Person')}"
        f'<div id="groups" data-noun="{noun}" data-folded="{FOLDED}">{"".join(sections)}</div>'
    )

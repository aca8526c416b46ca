"""The control with which a reader of the page takes a runner-up, and saves its labels."""

import json
from html import escape

import numpy as np

from ..core.grouping import Grouping
from ..io.tables.text import guarded
from ..progress import counted
from .pictures import NO_GROUP, PALETTE

MOST_ITEMS = 50_000  # beyond this the page would be slow, and alternatives.csv serves instead


def alternatives_control(items: list[str], grouping: Grouping) -> str:
    if not grouping.alternatives:
        return ""
    if len(items) > MOST_ITEMS:
        return "<p>Coarser and finer groupings are in alternatives.csv.</p>"
    groupings = [grouping, *grouping.alternatives]
    choices = "".join(
        f'<option value="{index}">{counted(each.n_groups, "group")}{" (chosen)" * (index == 0)},'
        f" expected error {each.expected_error:.0%}</option>"
        for index, each in sorted(enumerate(groupings), key=lambda pair: pair[1].n_groups)
    ).replace('value="0"', 'value="0" selected')
    data = {
        "items": list(map(guarded, items)),
        "labels": [each.labels.tolist() for each in groupings],
        "confidence": [np.round(each.confidence, 4).tolist() for each in groupings],
        "palette": PALETTE,
        "none": NO_GROUP,
    }
    text = escape(json.dumps(data, separators=(",", ":")), quote=False)
    return (
        f'<p><label>Coarser or finer: <select id="alternative" autocomplete="off">{choices}'
        '</select></label> <button id="save-labels">Save these labels</button></p>'
        f'<div hidden id="alternatives">{text}</div>'
    )

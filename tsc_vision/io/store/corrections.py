"""The file of corrections that a report saves."""

import json
from pathlib import Path
from typing import Any

from ..errors import reading
from .results import check_version

FORMAT = "tsc-vision-corrections"
VERSION = 1
FIELDS: dict[str, dict[str, Any]] = {
    "name": {"person": int | str, "name": str},
    "merge": {"people": list},
    "move": {"faces": list, "to": int | str},
}


def _is_change(change: Any) -> bool:
    if not isinstance(change, dict) or str(change.get("do")) not in FIELDS:
        return False
    lists = [value for value in change.values() if isinstance(value, list)]
    simple = all(each and all(isinstance(one, int | str) for one in each) for each in lists)
    return simple and all(
        isinstance(change.get(k), kind) for k, kind in FIELDS[change["do"]].items()
    )


def read_corrections(path: Path, identity: str) -> tuple[list[dict[str, Any]], str]:
    """The changes in order and their report's id, if they are for the model `identity`."""
    with reading(path, "corrections"):
        content = json.loads(path.read_bytes())
        check_version(content if isinstance(content, dict) else {}, FORMAT, VERSION)
        if content["model"] != identity:
            raise ValueError("these corrections were made for another model")
        for number, change in enumerate(content["changes"], 1):
            if not _is_change(change):
                raise ValueError(f"change {number} is no whole naming, merge or move")
        return list(content["changes"]), str(content.get("report", ""))

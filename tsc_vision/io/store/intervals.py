"""intervals.csv: when each person is seen in each video."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..tables.text import guarded
from ..writing import write_csv


def write_intervals(
    folder: Path, videos: Sequence[dict[str, Any]], names: Mapping[int, str]
) -> None:
    """The `videos` are those of the summary."""
    rows = (
        (guarded(video["item"]), label, guarded(names.get(int(label), "")), *span)
        for video in videos
        for label, spans in video["people"].items()
        for span in spans
    )
    write_csv(folder / "intervals.csv", ("video", "label", "name", "start", "end"), rows)

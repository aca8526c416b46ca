"""individuals.csv: when each object was seen, and how far it went."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import dist
from pathlib import Path
from typing import Any

import numpy as np

from ...video.objects.measures import FrameObjects
from ..writing import write_csv

INDIVIDUALS = "individuals.csv"
COLUMNS = "label first_time last_time seconds_seen path_length mean_speed sureness"


@dataclass
class _Individual:
    """`travel_seconds` and `path_length` count only the steps between successive frames."""

    first_time: float
    last_time: float
    centre: list[float]
    n_visits: int = 0
    travel_seconds: float = 0
    path_length: float = 0


@contextmanager
def writing_individuals(
    folder: Path, swaps: list[dict[str, Any]] | None = None
) -> Iterator[Callable[[FrameObjects], None]]:
    """Yield a function that takes each frame's objects. The `swaps` are those of the summary."""
    known: dict[int, _Individual] = {}
    times: list[float] = []

    def add(objects: FrameObjects) -> None:
        for label, centre in zip(objects.labels.tolist(), objects.centres.tolist(), strict=True):
            each = known.setdefault(label, _Individual(objects.time, objects.time, centre))
            if each.n_visits and each.last_time == times[-1]:
                each.travel_seconds += objects.time - each.last_time
                each.path_length += dist(centre, each.centre)
            else:
                each.n_visits += 1
            each.last_time = objects.time
            each.centre = centre
        times.append(objects.time)

    yield add
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0
    by_chance = sorted(swaps or [], key=lambda swap: swap["chance"])
    doubts = {label: swap["chance"] for swap in by_chance for label in swap["labels"]}
    rows = []
    for label, each in sorted(known.items()):
        speed = each.path_length / each.travel_seconds if each.travel_seconds else 0
        seconds = each.travel_seconds + step * each.n_visits  # the last frame of a visit lasts too
        figures = each.first_time, each.last_time, seconds, each.path_length, speed
        sureness = "" if swaps is None else round(1 - doubts.get(label, 0), 2)
        rows.append([label, *(round(figure, 4) for figure in figures), sureness])
    write_csv(folder / INDIVIDUALS, COLUMNS.split(), rows)

"""Times as people type and read them."""

import re
from math import ceil, floor

TIME = re.compile(r"(\d+:){0,2}(\d+\.?\d*|\.\d+)s?", re.ASCII)
AXIS_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600)


def seconds_in(text: str) -> float:
    """Read 90.5, 90.5s, 1:30.5 or 0:01:30.5."""
    if not TIME.fullmatch(text):
        raise ValueError(f"expected a time such as 90.5s or 1:30, not {text!r}")
    parts = text.removesuffix("s").split(":")
    return sum(float(part) * 60**place for place, part in enumerate(reversed(parts)))


def clock(seconds: float) -> str:
    """As 1:30.5, or with hours as 2:01:30.5."""
    minutes, tenths = divmod(round(10 * seconds), 600)
    hours, minutes = divmod(minutes, 60)
    return (f"{hours}:{minutes:02}" if hours else f"{minutes}") + f":{tenths / 10:04.1f}"


def round_times(start: float, end: float) -> list[float]:
    """Up to five round times from `start` to `end`, for an axis.

    >>> round_times(7, 100)
    [30, 60, 90]
    """
    step = next((each for each in AXIS_STEPS if end - start < 4.5 * each), end - start)
    return [step * count for count in range(ceil(start / step), floor(end / step) + 1)]

"""Times as people type and read them."""

import re

TIME = re.compile(r"(\d+:){0,2}(\d+\.?\d*|\.\d+)s?", re.ASCII)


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

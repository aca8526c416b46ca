"""Messages, warnings and progress bars, all on standard error."""

import re
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..progress import announce, listening
from .flags import flag_for


def with_flags(message: str, flags: Namespace) -> str:
    """Respell the library's arguments, which a message has in backticks, as the command's flags."""

    def flag(match: re.Match[str]) -> str:
        name = f"no_{match[1]}" if match[2] else match[1]
        return flag_for(name) if match[1] in flags else match[0]

    return re.sub(r"`(\w+)(=False)?`", flag, message)


@contextmanager
def progress_bars() -> Iterator[None]:
    """A bar for each stage that takes more than a moment, if a terminal is watching."""
    from tqdm import tqdm

    bars: dict[str, Any] = {}

    def show(stage: str, done: int, total: int | None) -> None:
        if stage not in bars:
            bars[stage] = tqdm(None, stage, total, delay=0.5, leave=False, disable=None, unit="")
        bars[stage].update(done - bars[stage].n)
        if done == total:
            bars.pop(stage).close()

    try:
        with listening(show):
            yield
    finally:
        for bar in bars.values():
            bar.close()


@contextmanager
def plain_warnings(flags: Namespace) -> Iterator[list[str]]:
    """Print each warning as a plain line. Yield the list that collects them."""
    shown: list[str] = []

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if category is UserWarning:
            shown.append(with_flags(str(message), flags))
            announce(f"warning: {shown[-1]}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield shown


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say why the first run is slow, at the moment when it is."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                announce("Compiling for this machine, which takes up to a minute and is done once")

        def on_end(self, _: Any) -> None:
            """Nothing to say."""

    with event.install_listener("numba:compile", Notice()):
        yield

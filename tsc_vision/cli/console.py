"""Messages, warnings and progress bars, all on standard error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..progress import listening


def say(text: str) -> None:
    print(text, file=sys.stderr)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(len(row[column]) for row in [header, *rows]) for column in range(len(header))]
    for row in [header, ["-" * width for width in widths], *rows]:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


@contextmanager
def progress_bars() -> Iterator[None]:
    """A bar for each stage that takes more than a moment, if a terminal is watching."""
    from tqdm import tqdm

    bars: dict[str, Any] = {}

    def show(stage: str, done: int, total: int | None) -> None:
        if stage not in bars:
            bars[stage] = tqdm(
                desc=stage, total=total, delay=0.5, leave=False, disable=None, unit=""
            )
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
def plain_warnings() -> Iterator[list[str]]:
    """Print each warning as a plain line. Yield the list that collects them."""
    shown: list[str] = []

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if category is UserWarning:
            say(f"warning: {message}")
            shown.append(str(message))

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
                say("Compiling for this machine, which takes up to a minute and is done once")

        def on_end(self, _: Any) -> None:
            """Nothing to say."""

    with event.install_listener("numba:compile", Notice()):
        yield

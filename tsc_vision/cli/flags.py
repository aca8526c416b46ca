"""The kinds of flag, and the reading of their values."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from ..times import seconds_in

SHORT = {"n_clusters": "-k", "n_neighbors": "-q", "n_jobs": "--jobs"}
SHORT |= {"min_clusters": "--min-k", "max_clusters": "--max-k"}


def flag_for(argument: str) -> str:
    """A flag is spelled as the workflow's argument is, unless it has a shorter name."""
    return SHORT.get(argument, "--" + argument.replace("_", "-"))


def whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number, not {text!r}")
    return int(text)


def positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def seconds(text: str) -> float:
    try:
        return seconds_in(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def moment(text: str) -> int | str:
    """A frame's number, or a time as it was typed."""
    if text.isdecimal():
        return int(text)
    seconds(text)
    return text


def shape(text: str) -> tuple[int, int]:
    height, _, width = text.lower().partition("x")
    return positive(height), positive(width)


def destination(text: str) -> int | str:
    return text if text in ("new", "none") else whole(text)


# How a value is read, by the word that stands for it in the help. Any other value is text.
READERS: dict[str, Any] = dict.fromkeys(("DIR", "FILE", "MASK", "PATH", "PHOTO"), Path)
READERS |= dict.fromkeys(("MATRIX", "MODEL", "RESULT", "CORRECTIONS"), Path)
READERS |= {"N": positive, "LABEL": whole, "HxW": shape}
READERS |= dict.fromkeys(("P", "VALUE", "FPS"), float)
READERS |= {"SECONDS": seconds, "WHEN": moment, "LIST": lambda text: text.split(",")}


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tsc-vision: error: {message} (see {self.prog} --help)\n")


@dataclass(frozen=True)
class Flags:
    """Adds to a parser or to a section of its help. Each name is that of a workflow's argument."""

    parser: Any

    def section(self, title: str) -> "Flags":
        return Flags(self.parser.add_argument_group(title))

    def operand(self, name: str, word: str, text: str | None = None, **more: Any) -> None:
        self.parser.add_argument(name, metavar=word, type=READERS.get(word), help=text, **more)

    def value(self, name: str, word: str | None, text: str | None = None, **more: Any) -> None:
        more = {"dest": name, "metavar": word, "type": READERS.get(word or "")} | more
        self.parser.add_argument(flag_for(name), help=text, **more)

    def values(self, name: str, word: str | None, text: str, **more: Any) -> None:
        self.value(name, word, f"{text}; may be repeated", action="append", default=[], **more)

    def switch(self, name: str, text: str) -> None:
        self.parser.add_argument(flag_for(name), action="store_true", help=text)

    def switch_off(self, name: str, flag: str, text: str) -> None:
        self.parser.add_argument(flag, dest=name, action="store_false", help=text)

    def either_way(self, name: str, text: str) -> None:
        self.parser.add_argument(flag_for(name), action=argparse.BooleanOptionalAction, help=text)

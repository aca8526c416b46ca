"""Writing files whole or not at all, with errors that name the place."""

import csv
import glob
import hashlib
import os
import uuid
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..progress import counted

HIDDEN = ".tsc-vision-"  # how the name of every draft starts


@contextmanager
def writing_to(place: Path) -> Iterator[None]:
    """Name `place` in an error of the disk that names no file, or only a draft."""
    try:
        yield
    except OSError as error:
        named = error.filename and HIDDEN not in str(error.filename)
        if named or not error.strerror:
            raise
        raise OSError(error.errno, error.strerror, str(place)) from error


def check_writable(folder: Path) -> None:
    """Raise the error that writing into `folder` would raise. The folder need not exist yet."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.exists(each))
    # On Windows, tempfile would try other names for ever in a folder that denies access.
    trial = nearest / f"{HIDDEN}{uuid.uuid4().hex}"
    try:
        trial.write_bytes(b"\0")
    except OSError as error:
        raise OSError(error.errno, f"cannot be written: {error.strerror}", str(folder)) from error
    finally:
        with suppress(OSError):
            trial.unlink()


def warn_of_earlier_run(folder: Path, files: list[Path], noun: str) -> None:
    """Such files are never removed, since a user may collect several runs on purpose."""
    warnings.warn(
        f"{folder} also holds {counted(len(files), noun)} from an earlier run, such as"
        f" {files[0].relative_to(folder)}; use a new folder to keep the runs apart",
        stacklevel=4,
    )


def _draft_prefix(path: Path) -> str:
    return f"{HIDDEN}{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:8]}-"


def clear_drafts(path: Path) -> None:
    """Delete what killed runs left of `path`, whose lock the caller must hold."""
    unnamed = HIDDEN + "[0-9a-f]" * 12  # drafts of releases before 0.5 do not tell their file
    for start in (_draft_prefix(path) + "*", unnamed):
        for draft in path.parent.glob(start + glob.escape(path.suffix)):
            draft.unlink(missing_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write to, which takes the place of `path` only if all goes well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{_draft_prefix(path)}{uuid.uuid4().hex[:12]}{path.suffix}")
    with writing_to(path):
        try:
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with (
        replacing(path) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)

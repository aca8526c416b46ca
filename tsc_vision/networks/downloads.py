"""Model files that come from their publisher, each checked against its SHA-256."""

import bz2
import hashlib
import uuid
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

MOST_BYTES = 64 << 20
TIMEOUT = 15  # seconds


def download_folder() -> Path:
    return user_cache_path("tsc-vision", appauthor=False) / "models"


@cache
def _digest(path: Path, _changed: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum(path: Path) -> str:
    return _digest(path, path.stat().st_mtime_ns)


def download(address: str, path: Path, sha256: str) -> None:
    """Fetch a file whole or not at all, and unpack it if it is bzip2. A failure is a ValueError."""
    from http.client import HTTPException
    from urllib.request import urlopen

    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        with urlopen(address, timeout=TIMEOUT) as response:
            data = response.read(MOST_BYTES)
        if address.endswith(".bz2"):
            data = bz2.BZ2Decompressor().decompress(data, MOST_BYTES)
        if hashlib.sha256(data).hexdigest() != sha256:
            raise ValueError("it is cut short or damaged, as its checksum shows")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(data)
        draft.replace(path)
    except (OSError, ValueError, EOFError, HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise ValueError(f"{path.name} could not be downloaded: {cause}") from error
    finally:
        if draft.exists():
            draft.unlink()

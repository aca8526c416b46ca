"""`tsc-vision benchmark`: the part of the project's benchmarks that an installed copy can run."""

from .command import run

__all__ = ["run"]

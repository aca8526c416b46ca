"""The standard synthetic workload, and peak memory measured in a process of its own."""

import subprocess
import sys

import numpy as np

from tsc_vision.datasets import make_subspaces


def standard(n_points: int, n_subspaces: int = 20) -> tuple[np.ndarray, np.ndarray]:
    return make_subspaces(n_subspaces, 8, 128, n_points // n_subspaces, noise=0.3)


def peak_megabytes(code: str) -> float:
    """Linux only: the high-water mark of a fresh interpreter that runs `code`."""
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run([sys.executable, "-c", code + report], capture_output=True, check=True)
    return int(done.stdout.split()[-1]) / 1024


def command(*words: object, cwd: str | None = None) -> None:
    """Run tsc-vision in a process of its own; with `cwd`, the checkout that is there."""
    line = [sys.executable, "-m", "tsc_vision", *map(str, words)]
    subprocess.run(line, cwd=cwd, capture_output=True, check=True)

"""`tsc-vision benchmark paper` with the matching-pursuit baseline: python -m benchmarks paper"""

from pathlib import Path

from tsc_vision.cli.benchmark.command import run_paper
from tsc_vision.cli.benchmark.paper import METHODS

from .ssc_omp import SSCOMP


def main() -> None:
    run_paper(Path("out/paper"), 3, METHODS | {"SSC-OMP": SSCOMP})

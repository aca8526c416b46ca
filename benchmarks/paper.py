"""`tsc-vision benchmark paper` with the matching-pursuit baseline: python -m benchmarks.paper"""

from pathlib import Path

from tsc_vision.cli.benchmark import run_paper
from tsc_vision.evaluation.paper import METHODS

from .ssc_omp import SSCOMP

if __name__ == "__main__":
    run_paper(Path("out/paper"), 3, METHODS | {"SSC-OMP": SSCOMP})

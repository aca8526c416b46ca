"""Warnings and confidence on whole sets and random subsets: python -m benchmarks.reliability"""

import numpy as np
from joblib import Parallel, delayed

from tsc_vision.cli.console import print_table
from tsc_vision.evaluation import motion, reliability


def row(name: str, runs: list[reliability.Run]) -> list[str]:
    bad = [run.warned for run in runs if run.error > reliability.BAD]
    good = [run.warned for run in runs if run.error < reliability.GOOD]
    rankings = [run.ranking for run in runs if not np.isnan(run.ranking)]
    return [
        name,
        str(len(runs)),
        f"{np.mean([run.error for run in runs]):.1%}",
        f"{np.mean([run.hdbscan_error for run in runs]):.1%}",
        f"{sum(bad)} of {len(bad)}",
        f"{sum(good)} of {len(good)}",
        f"{np.mean(rankings):.2f}" if rankings else "",
    ]


def main() -> None:
    jobs = [
        delayed(reliability.matrix_run)(n, seed) for n in reliability.MATRICES for seed in range(16)
    ]
    jobs += [
        delayed(reliability.faces_run)(n, seed) for n in reliability.FACES for seed in range(10)
    ]
    for name, step in zip(motion.SETS, (3, 1, 1), strict=True):
        jobs += [
            delayed(reliability.motion_run)(name, each) for each in motion.loaded(name)[::step]
        ]
    runs = Parallel(-1)(jobs)
    names = dict.fromkeys(run.name for run in runs)
    rows = [row(name, [run for run in runs if run.name == name]) for name in names]
    header = ["Set", "Runs", "Error", "HDBSCAN", "Bad runs warned", "Good runs warned", "AUC"]
    print_table(header, [*rows, row("all", runs)])


if __name__ == "__main__":
    main()

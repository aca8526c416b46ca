"""Error against the share of outliers, drawn to out/outliers.png: python -m benchmarks.outliers"""

from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from matplotlib.figure import Figure

from tsc_vision.evaluation.motion import loaded
from tsc_vision.evaluation.outliers import SHARES, among_false_tracks, among_random_rows


def main() -> None:
    sample = loaded("hopkins155")[::6]
    curves = {}
    curves["subspaces among random rows"] = [
        np.mean([among_random_rows(share, seed) for seed in range(5)]) for share in SHARES
    ]
    curves["Hopkins 155 among random walks"] = [
        np.mean(Parallel(-1)(delayed(among_false_tracks)(each, share) for each in sample))
        for share in SHARES
    ]
    figure = Figure(figsize=(5.5, 3.4), layout="constrained")
    ax = figure.subplots()
    for (name, errors), marker in zip(curves.items(), "os", strict=True):
        print(name, *(f"{error:.2%}" for error in errors))
        ax.plot(
            100 * np.array(SHARES), 100 * np.array(errors), marker=marker, label=name, clip_on=False
        )
    ax.set(xlabel="outliers, % of all items", ylabel="error, %", ylim=(0, 5))
    ax.legend()
    Path("out").mkdir(exist_ok=True)
    figure.savefig("out/outliers.png", dpi=90)


if __name__ == "__main__":
    main()

"""Fit the selection's score, and judge it on families that the fit leaves out.

    python -m training.fit_selection FOLDER [--write]

FOLDER keeps the candidates of each problem between runs. This needs the `models` extra for PyTorch.
"""

import argparse
import json
import pickle
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from benchmarks.reliability import BAD, GOOD
from training.panel import MAKERS, VECTORS
from tsc_vision.cli.console import print_table
from tsc_vision.core import clustering
from tsc_vision.core.grouping import CountConstraint
from tsc_vision.core.points import distinct_points, is_centred
from tsc_vision.core.selection import score
from tsc_vision.core.selection.confidence import DOUBTFUL
from tsc_vision.core.selection.views import pool_of
from tsc_vision.metrics import clustering_error

N_PROBLEMS = 40
N_FOLDS = 6
N_NETWORKS = 4
N_HIDDEN = 16
N_STEPS = 1500
BATCH = 48
TEMPERATURE = 0.03
DECAY = 0.05
WHOLE_WEIGHT = 6.0  # a whole set is one of 40 problems, but the kind that users most often bring


@dataclass(frozen=True)
class Case:
    """A problem's candidates. If subspaces settle it, the score has no say and `settled` is set."""

    name: str
    seed: int
    given: bool
    features: list[dict[str, float]]
    errors: np.ndarray
    settled: float | None

    @property
    def family(self) -> str:
        return self.name.partition("/")[0]


def cases_of(name: str, seed: int) -> list[Case]:
    problem = MAKERS[name](seed)
    cases = []
    points = distinct_points(problem.rows, problem.options.signed)
    options = replace(problem.options, centred=is_centred(problem.rows))
    neighbors = clustering.first_search(points.unit, options)
    views = clustering.candidate_views(points.unit, neighbors, CountConstraint(), options)
    for count in (None, len(np.unique(problem.truth))):
        constraint = CountConstraint(count)
        settled = None
        flats = clustering.subspaces_in(points.unit, neighbors, constraint, options)
        if flats and clustering.are_settled(flats, points.unit, neighbors, options):
            settled = clustering_error(problem.truth, flats.labels[points.owner])
        pool = pool_of(points.unit, views, constraint, flats.labels if flats else None)
        errors = [clustering_error(problem.truth, c.labels[points.owner]) for c in pool.candidates]
        cases.append(Case(name, seed, bool(count), pool.features, np.array(errors), settled))
    return cases


def store(folder: Path, name: str, seed: int) -> None:
    path = folder / f"{name.replace('/', '+')}.{seed}.pickle"
    if not path.exists():
        with warnings.catch_warnings(action="ignore"):
            path.write_bytes(pickle.dumps([vars(case) for case in cases_of(name, seed)]))


def fit(cases: list[Case]) -> score.Score:
    """Minimise the error of a soft choice among each case's candidates, plus the log loss."""
    import torch

    torch.manual_seed(0)
    names = sorted({name for case in cases for each in case.features for name in each})
    width = max(len(case.errors) for case in cases)
    table = np.zeros((len(cases), width, len(names)), "f4")
    errors = np.full((len(cases), width), -1, "f4")
    for index, case in enumerate(cases):
        table[index, : len(case.errors)] = [[f.get(n, 0) for n in names] for f in case.features]
        errors[index, : len(case.errors)] = case.errors
    mean = table[errors >= 0].mean(axis=0)
    spread = table[errors >= 0].std(axis=0) + 0.05
    inputs = torch.tensor((table - mean) / spread)
    targets = torch.tensor(errors)
    first = torch.nn.Linear(len(names), N_NETWORKS * N_HIDDEN)
    last = torch.nn.Linear(N_HIDDEN, N_NETWORKS)
    optimizer = torch.optim.AdamW([*first.parameters(), *last.parameters()], weight_decay=DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, total_steps=N_STEPS)
    often = torch.tensor([WHOLE_WEIGHT if case.seed == 0 else 1.0 for case in cases])
    for _ in range(N_STEPS):
        batch = torch.multinomial(often, BATCH, replacement=True)
        real = targets[batch] >= 0
        own = real.nonzero()[:, 0]
        target = targets[batch][real][:, None]
        hidden = first(inputs[batch][real]).tanh().unflatten(1, (N_NETWORKS, N_HIDDEN))
        logits = (hidden * last.weight).sum(2) + last.bias
        odds = (-logits.sigmoid() / TEMPERATURE).exp()
        chance = odds / torch.zeros(BATCH, N_NETWORKS).index_add(0, own, odds)[own]
        log_loss = torch.nn.functional.softplus(logits) - target * logits
        weight = chance.detach() + 1 / real.sum(1)[own, None]
        optimizer.zero_grad()
        ((chance * target + weight * log_loss).sum() / BATCH).backward()
        optimizer.step()
        schedule.step()
    hidden_weights = first.weight.detach().numpy().T / spread[:, None]
    hidden_bias = first.bias.detach().numpy() - mean @ hidden_weights
    output = last.weight.detach().numpy().ravel() / N_NETWORKS
    return score.Score(
        names, hidden_weights, hidden_bias, output, last.bias.detach().numpy().mean()
    )


def judged(model: score.Score, case: Case) -> tuple[float, float]:
    """The error of the product's answer, and the error that it expects."""
    if case.settled is not None:
        return case.settled, 0
    order, expected = model.ranked(case.features)
    return case.errors[order[0]], expected[order[0]]


def report(cases: list[Case], errors: np.ndarray, expected: np.ndarray) -> None:
    given, whole = np.array([(case.given, case.seed == 0) for case in cases]).T
    best = np.array([case.errors.min() for case in cases])
    names = np.array([c.name for c in cases])
    chosen = {name: names == name for name in MAKERS}
    chosen |= {"the six matrices": np.isin(names, VECTORS), "all": names != ""}
    rows = []
    for name, own in chosen.items():
        columns = [own & whole & ~given, own & whole & given, own & ~given, own & given]
        means = [errors[each].mean() for each in columns] + [best[own & ~given].mean()]
        warned = [expected[own & kind] >= DOUBTFUL for kind in (errors > BAD, errors < GOOD)]
        rows.append([name, *(f"{x:.1%}" for x in means), *(f"{w.sum()}/{len(w)}" for w in warned)])
    header = ["Family", "Whole", "given", "Subsets", "given", "Best", "Bad warned", "Good warned"]
    print_table(header, rows)


def left_out(cases: list[Case]) -> tuple[np.ndarray, np.ndarray]:
    """Judge each case by a score that was fitted without its family."""
    families = list(dict.fromkeys(each.partition("/")[0] for each in MAKERS))
    folds = [families.index(case.family) % N_FOLDS for case in cases]
    models = [
        fit([case for case, own in zip(cases, folds, strict=True) if own != fold])
        for fold in range(N_FOLDS)
    ]
    return np.transpose([judged(models[f], case) for case, f in zip(cases, folds, strict=True)])


def stored_cases(folder: Path) -> list[Case]:
    files = sorted(folder.glob("*.pickle"))
    return [Case(**each) for file in files for each in pickle.loads(file.read_bytes())]


def write(model: score.Score) -> None:
    arrays = {
        k: np.round(np.float64(v), 5).tolist() for k, v in vars(model).items() if k != "names"
    }
    text = json.dumps({"names": model.names} | arrays).replace("], ", "],\n")
    Path(score.__file__).with_name(score.WEIGHTS).write_text(text + "\n", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help="replace the package's weights")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    Parallel(-1)(delayed(store)(options.folder, n, s) for s in range(N_PROBLEMS) for n in MAKERS)
    cases = stored_cases(options.folder)
    report(cases, *left_out(cases))
    if options.write:
        write(fit(cases))


if __name__ == "__main__":
    main()

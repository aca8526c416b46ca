"""Fit the selection's score, and judge it on families that the fit leaves out.

    python -m training.fit_selection FOLDER [--write]

FOLDER keeps the candidates of each problem between runs. This needs the `models` extra for PyTorch.
"""

import argparse
import json
import pickle
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from training.panel import GENERATED, MAKERS, TABLES, VECTORS
from training.sets import BAD, GOOD
from tsc_vision.cli.tables import print_table
from tsc_vision.core import clustering
from tsc_vision.core.grouping import CountConstraint
from tsc_vision.core.points import distinct_points, is_centred
from tsc_vision.core.rows import Space, spaces_of
from tsc_vision.core.selection import score
from tsc_vision.core.selection.confidence import DOUBTFUL
from tsc_vision.core.selection.views import pool_of
from tsc_vision.metrics import clustering_error

N_PROBLEMS = 40
N_FOLDS = 6
N_NETWORKS = 8
N_HIDDEN = 16
N_STEPS = 4000
BATCH = 48
TEMPERATURE = 0.03
DECAY = 0.05
LOG_LOSS_WEIGHT = 0.3  # beside the error of the choice
WHOLE_WEIGHT = 15.0  # a whole set is one of 40 problems, but the kind that users most often bring
TABLE_WEIGHT = 0.5  # tables are cheap to make, so there are many

# The features and the error of each candidate, and the error of subspaces that settle the problem.
Candidates = tuple[list[dict[str, float]], list[float], float | None]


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

    @property
    def weight(self) -> float:
        """How often the fit draws this case."""
        if self.family in TABLES:
            return TABLE_WEIGHT
        return WHOLE_WEIGHT if self.seed == 0 and self.family not in GENERATED else 1.0


def _judged_in(space: Space, truth: np.ndarray, counts: list[int | None]) -> Iterator[Candidates]:
    """The candidates of one space, for each of the `counts`."""
    unit = space.points.unit
    options = space.options

    def error(labels: np.ndarray) -> float:
        return clustering_error(truth, labels[space.points.owner])

    neighbors = clustering.first_search(unit, options)
    views = clustering.candidate_views(unit, neighbors, CountConstraint(), options)
    for constraint in map(CountConstraint, counts):
        flats = clustering.subspaces_in(unit, neighbors, constraint, options)
        is_settled = flats and clustering.are_settled(flats, unit, neighbors, options)
        pool = pool_of(unit, views, constraint, flats.labels if flats else None)
        errors = [error(each.labels) for each in pool.candidates]
        yield pool.features, errors, error(flats.labels) if is_settled else None


def cases_of(name: str, seed: int) -> list[Case]:
    problem = MAKERS[name](seed)
    points = distinct_points(problem.rows, problem.options.signed)
    options = replace(problem.options, centred=is_centred(problem.rows))
    spaces = spaces_of(problem.rows, Space(points, options), CountConstraint())
    counts = [None, len(np.unique(problem.truth))]
    by_space = [_judged_in(each, problem.truth, counts) for each in spaces]
    cases = []
    for count, *found in zip(counts, *by_space, strict=True):
        features, errors, settled = zip(*found, strict=True)
        features = list(chain(*features))
        cases.append(Case(name, seed, bool(count), features, np.concatenate(errors), settled[0]))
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
    tables = [
        np.float32([[each.get(name, 0) for name in names] for each in case.features])
        for case in cases
    ]
    mean = np.vstack(tables).mean(axis=0)
    spread = np.vstack(tables).std(axis=0) + 0.05
    inputs = [torch.tensor((table - mean) / spread) for table in tables]
    targets = [torch.tensor(case.errors, dtype=torch.float32) for case in cases]
    sizes = torch.tensor(list(map(len, tables)))
    first = torch.nn.Linear(len(names), N_NETWORKS * N_HIDDEN)
    last = torch.nn.Linear(N_HIDDEN, N_NETWORKS)
    optimizer = torch.optim.AdamW([*first.parameters(), *last.parameters()], weight_decay=DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, total_steps=N_STEPS)
    often = torch.tensor([case.weight for case in cases])
    for _ in range(N_STEPS):
        batch = torch.multinomial(often, BATCH, replacement=True)
        own = torch.repeat_interleave(sizes[batch])  # each candidate's place in the batch
        target = torch.cat([targets[index] for index in batch])[:, None]
        features = torch.cat([inputs[index] for index in batch])
        hidden = first(features).tanh().unflatten(1, (N_NETWORKS, N_HIDDEN))
        logits = (hidden * last.weight).sum(2) + last.bias
        odds = (-logits.sigmoid() / TEMPERATURE).exp()
        chance = odds / torch.zeros(BATCH, N_NETWORKS).index_add(0, own, odds)[own]
        log_loss = torch.nn.functional.softplus(logits) - target * logits
        weight = LOG_LOSS_WEIGHT * (chance.detach() + 1 / sizes[batch][own, None])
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
    families = np.array([c.family for c in cases])
    chosen = {name: names == name for name in MAKERS if name.partition("/")[0] not in GENERATED}
    chosen |= {family: families == family for family in GENERATED}
    chosen["the six matrices"] = np.isin(names, VECTORS)
    chosen["all tables"] = np.isin(families, list(TABLES))
    chosen["all but tables"] = ~chosen["all tables"]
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
    models = Parallel(-1)(
        delayed(fit)([case for case, own in zip(cases, folds, strict=True) if own != fold])
        for fold in range(N_FOLDS)
    )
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

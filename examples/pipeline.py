"""TSC as a preprocessing step: distances to the subspaces become a classifier's features.

Each class is a union of subspaces through the origin, which no linear classifier separates.
"""

from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from tsc_vision import TSC
from tsc_vision.datasets import make_subspaces

X, subspace = make_subspaces(6, 4, 40, 100, noise=0.3, n_erased=4)
y = subspace % 2

for name, step in (("imputed entries", SimpleImputer()), ("TSC distances", TSC())):
    accuracy = cross_val_score(make_pipeline(step, LogisticRegression()), X, y, cv=3).mean()
    print(f"{name}: {accuracy:.0%}")

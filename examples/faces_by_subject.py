"""Group aligned faces by person: python examples/faces_by_subject.py [FOLDER]

Without a folder, drawn faces are used.
"""

import sys
from pathlib import Path

import numpy as np

from tsc_vision import FaceClusterer
from tsc_vision.datasets import make_faces
from tsc_vision.io import read_image

if len(sys.argv) > 1:
    files = [
        path for path in Path(sys.argv[1]).rglob("*") if path.suffix in (".png", ".jpg", ".pgm")
    ]
    images = [read_image(path) for path in sorted(files)]
else:
    images = list(make_faces(n_people=5)[0])

model = FaceClusterer().fit(images)
print(f"{len(images)} images, {model.n_clusters_} people")
for person in range(model.n_clusters_):
    members = np.flatnonzero(model.labels_ == person)
    doubtful = members[model.confidence_[members].argmin()]
    print(f"person {person}: {len(members)} images; check image {doubtful} first")

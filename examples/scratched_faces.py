"""Group scratched faces without masks, and fill the scratches in."""

import numpy as np

from tsc_vision import FaceClusterer
from tsc_vision.datasets import make_faces, make_scratches
from tsc_vision.metrics import clustering_error

images, truth = make_faces(n_people=5, n_images=20)
scratches = np.array([make_scratches(images[0].shape, 0.25, seed=i) for i in range(len(images))])
damaged = np.where(scratches, np.uint8(255), images)

model = FaceClusterer().fit(damaged)
restored = np.array(model.restore(damaged))

print(f"grouping error: {clustering_error(truth, model.labels_):.1%}")
for name, version in (("scratched", damaged), ("restored", restored)):
    print(
        f"{name}: off by {np.abs(version - images.astype(int))[scratches].mean():.1f} grey levels"
    )

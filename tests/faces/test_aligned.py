import pickle

import cv2
import numpy as np
import pytest
from PIL import Image
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from tsc_vision import TSC, FaceClusterer, FaceVectorizer
from tsc_vision.datasets import make_faces, make_scratches
from tsc_vision.faces.crops.damage import find_damage
from tsc_vision.faces.crops.features import face_vector
from tsc_vision.metrics import clustering_error


class Tensor:
    """What the product uses of a CPU tensor that requires gradients."""

    def __init__(self, values, attached=True):
        self.values = values
        self.attached = attached

    def detach(self):
        return Tensor(self.values, attached=False)

    def __array__(self, dtype=None, copy=None):
        assert not self.attached
        return self.values


FORMS = {
    "PIL": Image.fromarray,
    "BGR": lambda image: cv2.cvtColor(image, cv2.COLOR_GRAY2BGR),
    "16-bit": lambda image: image.astype(np.uint16) * 257,
    "float": lambda image: image / 255,
    "channels-first tensor": lambda image: Tensor(np.stack([image / 255] * 3)),
    "mixed sizes": lambda image: cv2.resize(image, (70 + int(image[9, 9]) % 40, 110)),
}


@pytest.mark.parametrize("form", FORMS)
def test_people_are_found_in_every_form_of_image(faces, form):
    assert clustering_error(faces[1], FaceClusterer().fit_predict(map(FORMS[form], faces[0]))) == 0


def test_pipeline_clone_and_pickle(faces):
    pipeline = clone(make_pipeline(FaceVectorizer(), TSC(signed=True))).fit(faces[0][:36])
    predicted = pickle.loads(pickle.dumps(pipeline)).predict(faces[0][36:])
    assert clustering_error(faces[1], np.concatenate([pipeline[-1].labels_, predicted])) == 0
    model = clone(FaceClusterer(3)).fit(faces[0])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).labels_, model.labels_)


def test_erased_pixels_have_no_influence(faces):
    image = faces[0][0]
    mask = make_scratches((96, 84), 0.3)
    black, white = (face_vector(np.where(mask, paint, image), mask) for paint in (0, 255))
    np.testing.assert_array_equal(black, white)


def test_masks_nan_masked_arrays_and_transparency_are_the_same_erasure(faces):
    images = faces[0][:4]
    masks = np.array([make_scratches((96, 84), 0.3, seed=seed) for seed in range(4)])
    vectorizer = FaceVectorizer(detect_damage=False).fit(images)
    expected = vectorizer.transform(images, masks)
    assert not np.allclose(expected, vectorizer.transform(images), atol=1e-3)
    clear = np.stack([images, np.where(masks, 0, 255).astype(np.uint8)], axis=-1)
    for form in (np.where(masks, np.nan, images), np.ma.masked_array(images, masks), clear):
        np.testing.assert_allclose(vectorizer.transform(form), expected, atol=1e-4)


@pytest.mark.parametrize("paint", [0, 128, 255])
def test_scratches_and_patches_are_found_without_a_mask(faces, paint):
    mask = make_scratches((96, 84), 0.15)
    mask[20:40, 30:60] = True
    assert np.mean(find_damage(np.where(mask, np.uint8(paint), faces[0][0])) != mask) < 0.02


def test_a_burnt_highlight_is_not_damage():
    y, x = np.indices((96, 84))
    glare = 400 * np.exp(-((x - 42) ** 2 + (y - 48) ** 2) / 900) - 30
    assert find_damage(np.clip(glare, 0, 255).astype(np.uint8)) is None


def test_restoring_beats_inpainting_and_keeps_intact_pixels(faces):
    images = faces[0]
    mask = make_scratches((96, 84), 0.3)
    damaged = [np.where(mask, np.uint8(255), images[0]), *images[1:]]
    restored = FaceClusterer().fit(damaged).restore(damaged)[0]
    inpainted = cv2.inpaint(damaged[0], mask.astype(np.uint8), 3, cv2.INPAINT_NS)
    assert cv2.PSNR(restored, images[0]) > cv2.PSNR(inpainted, images[0]) + 3
    np.testing.assert_array_equal(restored[~mask], images[0][~mask])


def test_blank_and_nearly_erased_images_get_a_reason(faces):
    images = [np.zeros((96, 84), np.uint8), *faces[0]]
    masks = [None] * 43
    masks[5] = np.indices((96, 84))[0] > 3
    reasons = FaceClusterer().fit(images, masks=masks).reasons_
    assert reasons == {0: "the image is blank", 5: "nearly all of the image is erased"}


def test_bad_input_names_the_image(faces):
    with pytest.raises(ValueError, match="image 1: the mask is 5x4 but its image is 84x96"):
        FaceClusterer().fit(faces[0][:2], masks=[None, np.ones((4, 5))])
    with pytest.raises(ValueError, match="as many masks as images"):
        FaceClusterer().fit(faces[0], masks=[None])
    with pytest.raises(ValueError, match="sequence of images"):
        FaceClusterer().fit(faces[0][0])
    with pytest.raises(ValueError, match="no images"):
        FaceClusterer().fit([])


def test_known_people_keep_their_labels_and_new_ones_get_new_labels():
    images, truth = make_faces(4, 24)
    first = (truth < 3) & (np.arange(96) < 60)
    model = FaceClusterer()
    earlier = model.fit(images[first]).labels_
    later = model.partial_fit(images[~first]).labels_
    assert clustering_error([*truth[first], *truth[~first]], [*earlier, *later]) == 0
    assert set(later[truth[~first] == 3]) == {3}

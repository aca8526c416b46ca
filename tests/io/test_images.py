import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import io

from tests.io.samples import IMAGE, IMAGE_FORMATS, save
from tsc_vision.io import InputError, Limits, read_image
from tsc_vision.io.images.folders import list_images
from tsc_vision.pixels import to_bytes, to_gray

STACK = np.stack([IMAGE, IMAGE[::-1], 255 - IMAGE, IMAGE // 2, IMAGE // 3])


def grey(path):
    return to_gray(to_bytes(read_image(path)))


def loaded(path, **options):
    return [source.load(Limits()) for source in list_images([path], Limits(), **options).sources]


@pytest.mark.parametrize("name", IMAGE_FORMATS)
def test_every_format_round_trips_whatever_its_suffix(tmp_path, name):
    IMAGE_FORMATS[name](tmp_path / "image.txt", IMAGE)
    np.testing.assert_allclose(grey(tmp_path / "image.txt"), IMAGE, atol=2 * ("jpeg" in name))


def test_heic(tmp_path):
    pytest.importorskip("pillow_heif").from_pillow(Image.fromarray(IMAGE)).save(
        tmp_path / "a", quality=-1
    )
    np.testing.assert_allclose(grey(tmp_path / "a"), IMAGE, atol=2)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP"])
def test_exif_rotation_is_applied(tmp_path, kind):
    exif = Image.Exif()
    exif[0x0112] = 6
    quality = {} if kind == "TIFF" else {"quality": 99}
    Image.fromarray(np.rot90(IMAGE)).save(tmp_path / "a", kind, exif=exif, **quality)
    np.testing.assert_allclose(grey(tmp_path / "a"), IMAGE, atol=4)


def test_transparent_pixels_are_masked(tmp_path):
    Image.fromarray(np.dstack([IMAGE, 255 * (IMAGE > 50).astype(np.uint8)])).save(
        tmp_path / "a.png"
    )
    np.testing.assert_array_equal(read_image(tmp_path / "a.png").mask[..., 0], IMAGE <= 50)


def test_stacks_and_column_major_face_matrices(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", STACK)
    save(tmp_path / "a.npy", STACK)
    io.savemat(tmp_path / "a.mat", {"fea": [image.ravel("F") for image in STACK]})
    for name in ("a.tif", "a.npy", "a.mat"):
        np.testing.assert_array_equal(loaded(tmp_path / name, shape=(24, 32)), STACK)
    with pytest.raises(InputError, match="`image_shape`"):
        loaded(tmp_path / "a.mat")


def test_nested_folders_link_loops_and_clutter(tmp_path):
    for name in (
        "Zoë/10.png",
        "Zoë/2.png",
        "a/b/顔.png",
        "Zoë/._2.png",
        "__MACOSX/x.png",
        "Thumbs.db",
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(IMAGE).save(tmp_path / name, "PNG")
    (tmp_path / "a/b/loop").symlink_to(tmp_path)
    (tmp_path / "a/broken").symlink_to(tmp_path / "gone")
    listing = list_images([tmp_path], Limits())
    assert [source.name for source in listing.sources] == ["a/b/顔.png", "Zoë/2.png", "Zoë/10.png"]
    assert [name for name, _ in listing.skipped] == ["a/broken"]

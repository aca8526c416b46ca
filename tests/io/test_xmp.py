import json
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image, ImageOps
from skimage.data import astronaut

from tsc_vision.io import InputError, Limits
from tsc_vision.io.exports.xmp import (
    AREA,
    RDF,
    REGIONS,
    Layout,
    Region,
    read_regions,
    write_sidecar,
)

NAME = 'Zoë <&> "Z"'


def packet(name, x, y, w, h, nested=False):
    """With properties as attributes, or `nested` as elements."""
    values = {"x": x, "y": y, "w": w, "h": h}
    if nested:
        area = "".join(f"<a:{key}>{value}</a:{key}>" for key, value in values.items())
        region = f"<m:Name>{name}</m:Name><m:Area r:parseType='Resource'>{area}</m:Area>"
    else:
        area = " ".join(f"a:{key}='{value}'" for key, value in values.items())
        region = f"<r:Description m:Name='{name}' m:Type='Face'><m:Area {area}/></r:Description>"
    return (
        f"<?xpacket begin='\ufeff'?><x:xmpmeta xmlns:x='adobe:ns:meta/' xmlns:r='{RDF}'"
        f" xmlns:m='{REGIONS}' xmlns:a='{AREA}'><r:RDF><r:Description><m:Regions><m:RegionList>"
        f"<r:Bag><r:li>{region}</r:li></r:Bag></m:RegionList></m:Regions></r:Description></r:RDF>"
        "</x:xmpmeta><?xpacket end='w'?>"
    ).encode()


@pytest.mark.parametrize("kind", ["JPEG", "TIFF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_regions_are_in_the_stored_image_whatever_its_orientation(tmp_path, orientation, kind):
    pixels = np.zeros((100, 200), np.uint8)
    exif = Image.Exif()
    path = tmp_path / "a.pic"
    pixels[10:30, 20:60] = 255
    exif[0x0112] = orientation
    Image.fromarray(pixels).save(path, kind, exif=exif)
    (tmp_path / "a.xmp").write_bytes(packet("Ada", 0.2, 0.2, 0.2, 0.2, nested=orientation % 2))
    with path.open("rb") as file:
        rows, columns = np.nonzero(np.array(ImageOps.exif_transpose(Image.open(file))) > 128)
    box = [columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1]
    np.testing.assert_allclose(read_regions(path, Limits())[0].box, box)
    (tmp_path / "a.xmp").unlink()
    write_sidecar(tmp_path / "a.pic.xmp", Layout.of(path, Limits()), [Region(NAME, np.array(box))])
    written = (tmp_path / "a.pic.xmp").read_text("utf-8")
    assert 'stArea:x="0.200000" stArea:y="0.200000"' in written
    assert 'stDim:w="200" stDim:h="100"' in written
    assert read_regions(path, Limits())[0].name == NAME


def test_entities_are_refused(tmp_path):
    Image.new("L", (8, 8)).save(tmp_path / "a.png")
    (tmp_path / "a.xmp").write_bytes(b"<!DOCTYPE x [<!ENTITY a 'b'>]>" + packet("&a;", 0, 0, 1, 1))
    with pytest.raises(InputError, match="a.xmp: it declares entities"):
        read_regions(tmp_path / "a.png", Limits())


def test_an_embedded_name_starts_a_person_and_foreign_sidecars_are_kept(run, tmp_path):
    pytest.importorskip("dlib")
    photos = tmp_path / "photos"
    face = (0.44, 0.25, 0.22, 0.26)
    photos.mkdir()
    Image.fromarray(astronaut()).save(photos / "a.jpg", xmp=packet("Eileen", *face))
    Image.fromarray(astronaut()[:, ::-1]).save(photos / "b.jpg")
    (photos / "a.jpg.xmp").write_text("<theirs/>")
    before = (photos / "a.jpg").read_bytes()
    result = run("faces", photos, "--detect", "--write-xmp", photos)
    assert np.array(result.names)[result.boxes[:, 1] < 150].tolist() == ["Eileen", "Eileen"]
    assert [region.name for region in read_regions(photos / "b.jpg", Limits())] == ["Eileen"]
    assert "another program's sidecar" in run.said
    assert ((photos / "a.jpg.xmp").read_text(), (photos / "a.jpg").read_bytes()) == (
        "<theirs/>",
        before,
    )


def exiftool(*words):
    if not shutil.which("exiftool"):
        pytest.skip("exiftool is not installed")
    return subprocess.run(["exiftool", *map(str, words)], capture_output=True, check=True).stdout


def test_exiftool_reads_both_kinds_of_region_with_the_named_first(tmp_path):
    Image.new("L", (200, 100)).save(photo := tmp_path / "a.jpg")
    regions = [Region("", np.array([0, 0, 20, 20])), Region(NAME, np.array([100, 50, 40, 20]))]
    write_sidecar(tmp_path / "a.jpg.xmp", Layout.of(photo, Limits()), regions)
    [tags] = json.loads(exiftool("-json", "-struct", tmp_path / "a.jpg.xmp"))
    assert [each.get("Name") for each in tags["RegionInfo"]["RegionList"]] == [NAME, None]
    [microsoft] = tags["RegionInfoMP"]["Regions"]
    assert microsoft["PersonDisplayName"] == NAME
    assert list(map(float, microsoft["Rectangle"].split(","))) == [0.5, 0.5, 0.2, 0.2]
    assert [each.name for each in read_regions(photo, Limits())] == [NAME, ""]


def test_microsofts_regions_are_read(tmp_path):
    Image.new("L", (200, 100)).save(photo := tmp_path / "a.jpg")
    exiftool("-RegionPersonDisplayName=Ada", "-RegionRectangle=0.1, 0.2, 0.3, 0.4", photo)
    [region] = read_regions(photo, Limits())
    assert (region.name, region.box.round().tolist()) == ("Ada", [20, 20, 60, 40])


@pytest.mark.parametrize("theirs", ["a.xmp", "a.jpg.XMP"])
def test_our_sidecar_never_hides_another_programs(tmp_path, theirs):
    Image.new("L", (8, 8)).save(photo := tmp_path / "a.jpg")
    write_sidecar(tmp_path / "a.jpg.xmp", Layout.of(photo, Limits()), [])
    (tmp_path / theirs).write_text("<rating/>")
    with pytest.raises(InputError, match=f"{theirs}: is another program's"):
        write_sidecar(tmp_path / "a.jpg.xmp", Layout.of(photo, Limits()), [])
    assert {each.name for each in tmp_path.iterdir()} == {"a.jpg", theirs}


def test_the_users_tags_beat_ours_and_are_carried_over(run, tmp_path):
    pytest.importorskip("dlib")
    (photos := tmp_path / "photos").mkdir()
    face = 0.44, 0.25, 0.22, 0.26
    Image.fromarray(astronaut()).save(photos / "a.jpg", xmp=packet("Old", *face))
    Image.fromarray(astronaut()[:, ::-1]).save(
        photos / "b.jpg", xmp=packet("Unseen", 0.8, 0.8, 0.1, 0.1)
    )
    Image.fromarray(astronaut()[:400]).save(photos / "c.jpg")
    run("faces", photos, "--detect", "--write-xmp", photos)
    Image.fromarray(astronaut()).save(photos / "a.jpg", xmp=packet("New", *face))
    run("faces", photos, "--detect", "--write-xmp", photos)
    [tags] = json.loads(exiftool("-json", "-RegionName", photos / "b.jpg.xmp"))
    assert tags["RegionName"] == ["New", "Unseen"]

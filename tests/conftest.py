import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings
from PIL import Image

from tsc_vision.cli import main
from tsc_vision.datasets import make_faces, make_video
from tsc_vision.io import read_result
from tsc_vision.io.video.encoding import write_video
from tsc_vision.networks import face_models

USER_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
SLOW_FIXTURES = {"data", "browser", "publisher", "video_file"}
SLOW_PLACES = (  # parts of a test's id
    "tests/images/",
    "test_examples",
    "test_distributed",
    *(f"cli/test_{name}" for name in ("commands", "people")),
    *(f"io/test_{name}" for name in ("safety", "nothing_lost", "exports", "clock")),
    *(f"video/test_{name}" for name in ("masks", "objects", "forward", "refinement", "events")),
    "video/test_parallax",
    "the_papers_",
    "erasing_a_few_entries",
    "clear_albums",
)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


collect_ignore = ["io/with_movement.py"]  # it runs only when it is named


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES & set(item.fixturenames) or any(
            each in item.nodeid for each in SLOW_PLACES
        ):
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every extra and has the data, so a skip there is a test that was lost."""
    report = yield
    lost = report.skipped and not hasattr(report, "wasxfail") and "array_api" not in report.nodeid
    if lost and os.environ.get("TSC_VISION_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("TSC_VISION_DATA"):
        pytest.skip("set TSC_VISION_DATA to the folder of the public sets (see datasets/)")
    return Path(os.environ["TSC_VISION_DATA"]).resolve()


@pytest.fixture(scope="session", autouse=True)
def models_folder(tmp_path_factory):
    """No test reaches a publisher. YuNet comes from the data, and without them HOG stands in."""
    folder = tmp_path_factory.mktemp("user-cache") / "tsc-vision" / "models"
    folder.mkdir(parents=True)
    for model in Path(os.environ.get("TSC_VISION_DATA", folder)).glob("yunet/*.onnx"):
        shutil.copy(model, folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HF_HOME", os.environ.get("HF_HOME") or str(USER_CACHE / "huggingface"))
        patch.setenv("XDG_CACHE_HOME", str(folder.parents[1]))
        patch.setattr(face_models, "download_folder", lambda: folder)
        for name in ("DLIB_PUBLISHER", "YUNET_HUB", "YUNET_PUBLISHER"):
            patch.setattr(face_models, name, (folder / "absent").as_uri())
        yield folder


@dataclass
class Command:
    """Runs the command line in this process, writing to `out`."""

    out: Path
    capsys: pytest.CaptureFixture
    said: str = ""

    def status(self, *words):
        words = [*map(str, words), *(() if "--out" in words else ("--out", str(self.out)))]
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
        self.said = self.capsys.readouterr().err
        return status

    def __call__(self, *words):
        assert self.status(*words) == 0, self.said
        return read_result(words[words.index("--out") + 1] if "--out" in words else self.out)

    def refusal(self, *words):
        """The one line of an error."""
        assert self.status(*words) == 2, self.said
        [line] = [line for line in self.said.splitlines() if not line.startswith("warning: ")]
        assert line.startswith("tsc-vision: error: ")
        return line


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user-cache"))
    return Command(tmp_path / "out", capsys)


@pytest.fixture(scope="session")
def faces():
    images, truth = make_faces(3, 14)
    images.setflags(write=False)
    return images, truth


@pytest.fixture
def face_folder(tmp_path, faces):
    """Files 0.png, 1.png, ..., in the order of `faces`."""
    folder = tmp_path / "faces"
    folder.mkdir()
    for index, image in enumerate(faces[0]):
        Image.fromarray(image).save(folder / f"{index}.png")
    return folder


@pytest.fixture(scope="session")
def video():
    frames, truth = make_video(16, (320, 240))
    frames.setflags(write=False)
    return frames, truth


@pytest.fixture(scope="session")
def video_file(tmp_path_factory, video):
    path = tmp_path_factory.mktemp("video") / "vidéo 動画.mp4"
    write_video(path, video[0], 25)
    return path

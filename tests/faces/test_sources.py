"""Where face models come from, and that they give what dlib gives."""

import bz2
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import cv2
import numpy as np
import pytest
from PIL import Image
from skimage.data import astronaut

from tsc_vision import FaceClusterer
from tsc_vision.networks import face_models as sources
from tsc_vision.networks.faces import load_network

dlib = pytest.importorskip("dlib")
onnx = pytest.importorskip("onnx")


@pytest.fixture(scope="module")
def installed():
    return sources.models_at_hand() or pytest.skip("pip install face-recognition-models")


@pytest.fixture(scope="module")
def packed(installed):
    paths = installed.embedder.with_name(sources.LANDMARKS), installed.embedder
    return {f"{path.name}.bz2": bz2.compress(path.read_bytes(), 1) for path in paths}


@pytest.fixture
def publisher(packed, tmp_path, monkeypatch):
    """A folder served on this machine in the author's place, with no models installed."""
    folder = tmp_path / "served"
    locate = sources.find_spec
    folder.mkdir()
    for name, data in packed.items():
        (folder / name).write_bytes(data)
    monkeypatch.setattr(SimpleHTTPRequestHandler, "log_message", lambda *_: None)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in ("DLIB_PUBLISHER", "YUNET_HUB", "YUNET_PUBLISHER"):
        monkeypatch.setattr(sources, name, f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setattr(sources, "download_folder", lambda: tmp_path / "models")
    monkeypatch.setattr(sources, "find_spec", lambda name: "_models" not in name and locate(name))
    yield folder
    server.shutdown()
    server.server_close()


@pytest.fixture
def photo(tmp_path):
    Image.fromarray(astronaut()).save(tmp_path / "a.png")
    return tmp_path / "a.png"


def test_embeddings_match_those_of_dlib(installed):
    network = load_network(installed)
    pixels = astronaut()
    face = network.embedder.aligned(pixels, network.detector.find(pixels, 0.7)[0])
    faces = [face, face[::-1].copy(), 255 - face]
    theirs = dlib.face_recognition_model_v1(str(installed.embedder)).compute_face_descriptor(faces)
    np.testing.assert_allclose(network.embedder.embed(faces), np.array(theirs), atol=1e-5)


def test_the_first_detect_downloads_once_and_says_so(publisher, run, photo, tmp_path, data):
    shutil.copy(data / "yunet" / sources.YUNET, publisher)
    assert len(run("faces", photo, "--detect").items) >= 1
    assert "Downloading dlib's two face models" in run.said
    assert "Downloading the face detector YuNet" in run.said
    assert {path.name for path in (tmp_path / "models").iterdir()} == set(sources.CHECKSUMS)
    run("faces", photo, "--detect")
    assert "Downloading" not in run.said


def test_the_hubs_offline_switch_stops_every_download(publisher, run, photo, tmp_path, monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    assert run.status("faces", photo, "--detect") == 2
    assert "HF_HUB_OFFLINE" in run.said
    assert not list((tmp_path / "models").glob("*.dat"))


@pytest.mark.parametrize("fault", ["missing", "cut short", "changed"])
def test_a_failed_download_says_what_to_put_where(publisher, run, photo, tmp_path, fault):
    served = publisher / f"{sources.LANDMARKS}.bz2"
    served.write_bytes(served.read_bytes()[:99_999] if fault == "cut short" else bz2.compress(b"x"))
    if fault == "missing":
        served.unlink()
    assert run.status("faces", photo, "--detect") == 2
    assert all(
        str(part) in run.said for part in (sources.LANDMARKS, sources.RESNET, tmp_path / "models")
    )
    assert not list(tmp_path.glob("models/*"))


@pytest.mark.filterwarnings("ignore")
def test_crops_never_download(publisher, faces, tmp_path):
    assert FaceClusterer(7).fit(faces[0]).confidence_.mean() < 0.9
    assert not (tmp_path / "models").exists()


def test_a_folder_of_dlibs_files(installed, publisher, run, photo, tmp_path):
    folder = tmp_path / "mine"
    folder.mkdir()
    shutil.copy(installed.embedder.with_name(sources.LANDMARKS), folder)
    assert sources.RESNET in run.refusal("faces", photo, "--detect", "--face-models", folder)
    shutil.copy(installed.embedder, folder)
    result = run("faces", photo, "--detect", "--face-models", folder)
    assert result.summary["features"] == sources.EMBEDDING
    assert not (tmp_path / "models").exists()


def save_onnx(path, nodes, weights, side, outputs):
    helper = onnx.helper
    floats = onnx.TensorProto.FLOAT
    graph = helper.make_graph(
        nodes,
        path.stem,
        [helper.make_tensor_value_info("input", floats, [1, 3, *side])],
        [helper.make_tensor_value_info(name, floats, shape) for name, shape in outputs.items()],
        [onnx.numpy_helper.from_array(value, name) for name, value in weights.items()],
    )
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 11)], ir_version=7), path
    )


def save_detector(path):
    """With YuNet's outputs: a cell of 32 pixels that is bright all over is a face of 32."""
    node = onnx.helper.make_node
    nodes = []
    weights = {}
    outputs = {}
    marks = [0.3, 0.4, 0.7, 0.4, 0.5, 0.6, 0.35, 0.8, 0.65, 0.8]
    for stride in (8, 16, 32):
        window = {"kernel_shape": [stride] * 2, "strides": [stride] * 2}
        nodes.append(node("AveragePool", ["input"], [f"mean{stride}"], **window))
        for head, bias in (("cls", [0]), ("obj", [1]), ("bbox", [0.5, 0.5, 0, 0]), ("kps", marks)):
            name = f"{head}_{stride}"
            gain = (head == "cls" and stride == 32) / 600
            weights |= {
                f"w{name}": np.full((len(bias), 3, 1, 1), gain, "f4"),
                f"b{name}": np.array(bias, "f4"),
                f"s{name}": np.array([1, -1, len(bias)]),
            }
            nodes += [
                node(
                    "Conv",
                    [f"mean{stride}", f"w{name}", f"b{name}"],
                    [f"c{name}"],
                    kernel_shape=[1, 1],
                ),
                node("Transpose", [f"c{name}"], [f"t{name}"], perm=[0, 2, 3, 1]),
                node("Reshape", [f"t{name}", f"s{name}"], [name]),
            ]
            outputs[name] = [1, f"cells{stride}", len(bias)]
    save_onnx(path, nodes, weights, ["height", "width"], outputs)


def save_embedder(path):
    """With SFace's input: the mean colour, less its grey."""
    node = onnx.helper.make_node
    nodes = [
        node("GlobalAveragePool", ["input"], ["mean"]),
        node("Flatten", ["mean"], ["flat"]),
        node("MatMul", ["flat", "mix"], ["vector"]),
    ]
    mix = (np.eye(3) - 1 / 3) @ np.linalg.qr(np.random.default_rng(0).normal(size=(128, 3)))[0].T
    save_onnx(path, nodes, {"mix": mix.astype("f4")}, [112, 112], {"vector": [1, 128]})


@pytest.mark.parametrize("place", ["folder", "hub"])
def test_an_onnx_detector_and_embedder(run, tmp_path, monkeypatch, place):
    for name in ("detector", "embedder", "photos"):
        (tmp_path / name).mkdir()
    save_detector(tmp_path / "detector/a.onnx")
    save_embedder(tmp_path / ("embedder" if place == "hub" else "detector") / "b.onnx")
    rng = np.random.default_rng(0)
    for index in range(24):
        picture = np.zeros((128, 160, 3), np.uint8)
        picture[32:64, 64:96] = np.roll([245, 170, 170], index % 3) + rng.integers(-3, 4, 3)
        Image.fromarray(picture).save(tmp_path / "photos" / f"{index}.png")

    def snapshot(name, local_files_only=False, **_):
        if local_files_only:
            raise FileNotFoundError(name)
        return tmp_path / name.partition("/")[2]

    monkeypatch.setattr("huggingface_hub.snapshot_download", snapshot)
    monkeypatch.setattr("tsc_vision.workflows.workers.n_threads", lambda: 1)
    chosen = "maker/detector,maker/embedder" if place == "hub" else tmp_path / "detector"
    words = "faces", tmp_path / "photos", "--detect"
    result = run(*words, "--face-models", chosen, "--save-model", tmp_path / "m")
    assert ("Downloading" in run.said) == (place == "hub")
    assert result.boxes.tolist() == [[64, 32, 32, 32]] * 24
    assert result.labels.tolist() == result.labels[:3].tolist() * 8
    assert result.summary["n_clusters"] == 3
    assert "other features: onnx-" in run.refusal(*words, "--model", tmp_path / "m")


@pytest.mark.parametrize("served", [None, b"another file"])
def test_without_yunet_hog_works_and_warns(publisher, run, photo, tmp_path, served):
    if served:
        (publisher / sources.YUNET).write_bytes(served)
    result = run("faces", photo, "--detect")
    assert (result.summary["detector"], len(result.items) > 0) == ("HOG", True)
    assert "HOG detector was used" in result.summary["warnings"][0]
    assert not (tmp_path / "models" / sources.YUNET).exists()


def test_yunet_gives_what_opencv_gives_also_from_a_path_that_is_not_ascii(data, tmp_path):
    (folder := tmp_path / "модели").mkdir()
    model = shutil.copy(data / "yunet" / sources.YUNET, folder)
    [ours] = load_network(sources.models_for_photos(folder)).detector.find(astronaut(), 0.7)
    [theirs] = cv2.FaceDetectorYN.create(model, "", (512, 512), 0.7).detect(
        astronaut()[..., ::-1].copy()
    )[1]
    found = [*ours.box[:2], *ours.box[2:] - ours.box[:2], *ours.landmarks.ravel(), ours.score]
    np.testing.assert_allclose(found, theirs, atol=0.01)


@pytest.mark.parametrize("scales_itself", [False, True], ids=["arcface", "sface"])
def test_an_embedder_alone_gets_the_range_that_it_expects(tmp_path, scales_itself):
    node = onnx.helper.make_node
    first = (
        node("Mul", ["input", "one"], ["x"])
        if scales_itself
        else node("Identity", ["input"], ["x"])
    )
    nodes = [
        first,
        node("GlobalAveragePool", ["x"], ["mean"]),
        node("Flatten", ["mean"], ["vector"]),
    ]
    save_onnx(tmp_path / "a.onnx", nodes, {"one": np.ones(1, "f4")}, [112, 112], {"vector": [1, 3]})
    embedder = load_network(sources.models_for_crops(tmp_path, False)).embedder
    red = np.full((112, 112, 3), (255, 0, 0), np.uint8)
    np.testing.assert_allclose(
        embedder.embed([red])[0], [255, 0, 0] if scales_itself else [1, -1, -1]
    )


@pytest.mark.parametrize("has_it", ["hub", "github", "both"])
def test_yunet_comes_from_the_hub_first_and_from_github_second(
    publisher, run, photo, tmp_path, monkeypatch, has_it
):
    save_detector(model := tmp_path / sources.YUNET)
    monkeypatch.setitem(sources.CHECKSUMS, sources.YUNET, sources.checksum(model))
    monkeypatch.setattr(sources, "YUNET_HUB", f"{sources.YUNET_PUBLISHER}/hub")
    monkeypatch.setattr("tsc_vision.workflows.workers.n_threads", lambda: 1)
    (publisher / "hub").mkdir()
    (publisher / "hub" / sources.YUNET).write_text("another file")
    places = {"hub": ["hub"], "github": ["."], "both": ["hub", "."]}
    for place in places[has_it]:
        shutil.copy(model, publisher / place)
    assert sources.models_for_photos(None).detector == tmp_path / "models" / sources.YUNET
    tried = [line for line in run.capsys.readouterr().err.splitlines() if "YuNet" in line]
    assert tried[0].endswith("/hub")
    assert len(tried) == (2 if has_it == "github" else 1)


def test_insightfaces_models_are_told_by_their_shapes(tmp_path, capsys):
    shapes = {
        "1k3d68": (192, [3309]),
        "2d106det": (192, [212]),
        "genderage": (96, [3]),
        "det_10g": (640, [1] * 9),
        "w600k_r50": (112, [512]),
    }
    for name, (side, widths) in shapes.items():
        outputs = {str(place): [1, width] for place, width in enumerate(widths)}
        save_onnx(tmp_path / f"{name}.onnx", [], {}, [side, side], outputs)
    models = sources.models_for_crops(tmp_path, may_download=False)
    assert (models.detector, models.embedder.name) == (None, "w600k_r50.onnx")
    assert "w600k_r50.onnx as the embedder" in capsys.readouterr().err


def test_telemetry_is_off_before_the_runtime_is_imported(tmp_path):
    save_embedder(tmp_path / "a.onnx")
    (tmp_path / "onnxruntime.py").write_text(
        "import os; print(os.environ['ORT_DISABLE_TELEMETRY'])"
    )
    code = "from tsc_vision.networks.onnx_runtime import session_for; session_for(b'', None)"
    others = {name: value for name, value in os.environ.items() if not name.startswith("ORT_")}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=others, capture_output=True
    )
    assert done.stdout.strip() == b"1"

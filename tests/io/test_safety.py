import os
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest

from tests.io import samples
from tsc_vision.io import (
    InputError,
    Limits,
    load_model,
    read_frames,
    read_image,
    read_matrix,
    read_tracks,
)
from tsc_vision.io.video.encoding import write_video

READERS = {
    "tracks": (samples.TRACK_FORMATS, samples.TRACKS, read_tracks),
    "matrix": (samples.MATRIX_FORMATS, samples.MATRIX, read_matrix),
    "image": (samples.IMAGE_FORMATS, samples.IMAGE, read_image),
    "video": (
        {"a.mp4": lambda path, frames: write_video(path, frames, 25)},
        [np.dstack([samples.IMAGE] * 3)] * 4,
        lambda path, limits: list(read_frames(path, limits=limits)),
    ),
}


def mutations(data, rng):
    for _ in range(40):
        at, other = sorted(rng.integers(len(data), size=2))
        yield data[:at] + rng.bytes(1) + data[at + 1 :]
        yield [data[:at], data[:at] + data[other:], data[:other] + data[at:]][rng.integers(3)]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in READERS for name in READERS[k][0]])
def test_a_mutated_file_gives_a_result_or_our_own_error(tmp_path, kind, name):
    formats, value, read = READERS[kind]
    path = tmp_path / name
    refused = []
    formats[name](path, value)
    for data in mutations(path.read_bytes(), np.random.default_rng(0)):
        path.write_bytes(data)
        try:
            read(path, limits=Limits(10**6, 10**7))
        except InputError as error:
            refused.append(error.path)
    assert set(refused) == {str(path)}


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize("read", [read_matrix, read_tracks, load_model])
def test_nothing_is_unpickled(tmp_path, read):
    samples.save(tmp_path / "a.npz", header=np.array([Trap(tmp_path / "sprung")]))
    samples.save(tmp_path / "a.npy", np.array([Trap(tmp_path / "sprung")]))
    for name in ("a.npz", "a.npy"):
        with pytest.raises(InputError, match="pickled|not a tsc-vision model"):
            read(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def huge_png(path):
    samples.IMAGE_FORMATS["png"](path, samples.IMAGE)
    data = bytearray(path.read_bytes())
    data[16:24] = struct.pack(">II", 20_000, 20_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    path.write_bytes(data)


def huge_npy(path):
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)


def huge_v73(path):
    samples.save_v73(path)
    with samples.h5py.File(path, "r+") as file:
        file.create_dataset("X", (10**6, 10**5), "f8", chunks=(100, 100))


def huge_span(path):
    samples.lines(path, "track,frame,x,y", "a,0,1,1", "a,4000000000,1,1")


CAPPED = """
import resource, sys
import h5py, tsc_vision.cli.faces, tsc_vision.cli.motion, tsc_vision.cli.cluster
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (300 << 20),) * 2)
sys.exit(tsc_vision.cli.main(sys.argv[1:]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is set through /proc")
@pytest.mark.parametrize(
    ("write", "command", "flag"),
    [
        (huge_png, "faces", "--max-pixels"),
        (huge_npy, "cluster", "--max-array-bytes"),
        (huge_v73, "cluster", "--max-array-bytes"),
        (huge_span, "motion", "--max-frame-span"),
    ],
)
def test_limits_refuse_before_memory_is_taken(tmp_path, write, command, flag):
    write(tmp_path / "huge")
    words = [sys.executable, "-c", CAPPED, command, "huge"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert flag in done.stderr
    assert done.stderr.count("\n") == 1


def test_limits_can_be_moved(tmp_path, run, face_folder):
    huge_span(tmp_path / "t.csv")
    assert read_tracks(tmp_path / "t.csv", limits=Limits(max_frame_span=2**40)).frame[-1] == 4e9
    assert "over the limit of 100" in run.refusal("faces", face_folder, "--max-pixels", 100)

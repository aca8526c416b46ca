"""Each program's export gives the same four tracks, or the same matrix."""

import pickle
import struct
import warnings
from contextlib import suppress

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, sparse
from sklearn.pipeline import make_pipeline

from tsc_vision import TSC, FaceVectorizer, MotionVectorizer
from tsc_vision.core.points import dense
from tsc_vision.datasets import make_rigid_scene, make_subspaces
from tsc_vision.io import InputError, Limits, read_matrix, read_tracks
from tsc_vision.metrics import clustering_error
from tsc_vision.motion.tracks import as_tracks

TRACK, FRAME = np.indices((4, 6))
PLACES = np.dstack([20.0 + 40 * TRACK + 2 * FRAME, 30 + 25 * TRACK + FRAME])
SEEN = ~((TRACK == 1) & np.isin(FRAME, (2, 3)))
GAPPED = np.where(SEEN[..., None], PLACES, np.nan)
ROWS = [(k, f, *PLACES[k, f].tolist(), int(SEEN[k, f])) for f in range(6) for k in range(4)]
MATRIX = np.array([[1.5, 0, 2.5], [0, -3.5, 0], [4.5, 0, 0], [0, 5.5, 6.5]])
PARTS = [("net", part, axis) for part in "abcd" for axis in ("x", "y", "likelihood")]
POSES = np.dstack([PLACES, np.where(SEEN, 0.9, 0.1)]).swapaxes(0, 1).reshape(6, 12)


def text(head, row, only_seen=False):
    lines = [row(*each) for each in ROWS if each[4] or not only_seen]
    return lambda path: path.write_text("\n".join([head, *lines]))


def archive(**arrays):
    def write(path):
        with path.open("wb") as file:
            np.savez(file, tracks=PLACES, **arrays)

    return write


def sleap(path):
    with h5py.File(path, "w") as file:
        file["tracks"] = GAPPED.transpose(2, 0, 1)[None]
        file["point_scores"] = 0.9 * SEEN[None]
        file["node_names"] = [b"a", b"b", b"c", b"d"]
        file["track_names"] = [b"mouse"]


def deeplabcut_table(path, names=PARTS):
    rows = np.array(list(enumerate(POSES)), [("index", "i8"), ("values_block_0", "f8", 12)])
    with h5py.File(path, "w") as file:
        file.create_group("df").attrs["pandas_type"] = "frame_table"
        file["df/table"] = rows
        file["df/table"].attrs["values_block_0_kind"] = np.bytes_(pickle.dumps(names, 0))


def deeplabcut_fixed(path):
    with h5py.File(path, "w") as file:
        group = file.create_group("df")
        group.attrs.update(pandas_type="frame", nblocks=1, block0_items_nlevels=3)
        group["block0_values"] = POSES
        group["axis1"] = np.arange(6)
        for level, names in enumerate(zip(*PARTS, strict=True)):
            found = np.unique(np.array(names, "S"), return_inverse=True)
            group[f"block0_items_level{level}"], group[f"block0_items_label{level}"] = found


def box(k, f, x, y, seen):
    return f"{f},{k},{x - 5},{y - 10},10,20,{seen}"


TRACKMATE = (
    "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME\n"
    + "Label,Spot,Track,X,Y,T,Frame\n" * 2
)
EXPORTS = {
    "mot": text(
        "frame,id,bb_left,bb_top,bb_width,bb_height,conf,x,y,z", lambda *r: box(*r) + ",-1,-1,-1"
    ),
    "mot-xywh": text("FrameId,Id,X,Y,Width,Height,Confidence", box),
    "corners": text(
        "frame,id,x1,y1,x2,y2",
        lambda k, f, x, y, _: f"{f},{k},{x - 3},{y - 4},{x + 3},{y + 4}",
        True,
    ),
    "savetxt": text("# a note\n# track frame x y visible", lambda *row: " ".join(map(str, row))),
    "dashes": text("track,frame,x,y,visible\n-,-,-,-,-", lambda *row: ",".join(map(str, row))),
    "trackmate": text(
        TRACKMATE + ",,,(px),(px),(sec),",
        lambda k, f, x, y, seen: f"ID{k}{f},{k}{f},{k if seen else ''},{x},{y},{f / 2},{f}",
    ),
    "cotracker": archive(visibilities=SEEN),
    "tapir": archive(occlusion=np.full((4, 6), -0.5), expected_dist=np.where(SEEN, -5, 0)),
    "tapnext": archive(visible_logits=np.where(SEEN, 0.2, -0.2)),
    "sleap": sleap,
    "deeplabcut-table": deeplabcut_table,
    "deeplabcut-fixed": deeplabcut_fixed,
}


def matrix_market(path):
    with path.open("wb") as file:
        io.mmwrite(file, sparse.coo_array(MATRIX))


MATRICES = {
    "savetxt": lambda path: np.savetxt(path, MATRIX, header="x y z"),
    "savetxt-commas": lambda path: np.savetxt(path, MATRIX, delimiter=",", header="x,y,z"),
    "dashes": lambda path: np.savetxt(
        path, MATRIX, delimiter=",", header="x,y,z\n-,-,-", comments=""
    ),
    "matrix-market": matrix_market,
    "version-4": lambda path: io.savemat(path, {"X": MATRIX}, appendmat=False, format="4"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_the_tracks_with_their_gap(tmp_path, name, recwarn):
    EXPORTS[name](tmp_path / "file")
    np.testing.assert_allclose(read_tracks(tmp_path / "file").to_array(), GAPPED)
    assert not recwarn


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_is_read_whole(tmp_path, name):
    MATRICES[name](tmp_path / "file")
    np.testing.assert_array_equal(dense(read_matrix(tmp_path / "file").values), MATRIX)


def test_flags_go_by_whole_words_and_by_keys(tmp_path):
    np.save(tmp_path / "t.npy", PLACES)
    np.save(tmp_path / "soccer_visible.npy", SEEN)
    np.save(tmp_path / "predOcc.npy", ~SEEN)
    np.savez(tmp_path / "flags.npz", scores=np.ones((4, 6)), visibility=SEEN)
    for name in ("soccer_visible.npy", "predOcc.npy", "flags.npz"):
        tracks = read_tracks(tmp_path / "t.npy", flags=tmp_path / name)
        np.testing.assert_allclose(tracks.to_array(), GAPPED)


@pytest.mark.parametrize(
    "write",
    [archive(confidence=SEEN), text("id,frame,x,y,score", lambda *r: ",".join(map(str, r)))],
)
def test_a_confidence_that_goes_unused_earns_a_warning(tmp_path, write):
    write(tmp_path / "file")
    with pytest.warns(UserWarning, match="was not used"):
        assert len(read_tracks(tmp_path / "file").xy) == 24


def test_a_pickle_in_a_pose_file_is_not_run(tmp_path):
    deeplabcut_table(tmp_path / "a.h5", [struct.calcsize])
    with pytest.raises(InputError, match="not plain text"):
        read_tracks(tmp_path / "a.h5")


@pytest.mark.parametrize("name", ["sleap", "deeplabcut-table", "matrix-market", "version-4"])
def test_the_size_limit_covers_every_reader(tmp_path, name):
    (EXPORTS | MATRICES)[name](tmp_path / "file")
    read = read_tracks if name in EXPORTS else read_matrix
    with pytest.raises(InputError, match="`max_array_bytes`"):
        read(tmp_path / "file", limits=Limits(max_array_bytes=40))


@pytest.mark.parametrize("name", ["mot", "corners"])
def test_a_dataframe_and_its_csv_give_the_same_tracks(tmp_path, name):
    EXPORTS[name](tmp_path / "file")
    np.testing.assert_allclose(as_tracks(pd.read_csv(tmp_path / "file")).to_array(), GAPPED)


def test_a_dataframes_flags_count():
    table = pd.DataFrame(ROWS, columns=["track", "frame", "x", "y", "visible"])
    for flags in (table.visible, table.visible > 0, table.visible.map({0: "no", 1: "Yes"})):
        np.testing.assert_allclose(as_tracks(table.assign(visible=flags)).to_array(), GAPPED)


def test_a_masked_dask_array_keeps_its_mask():
    array = pytest.importorskip("dask.array")
    rows, truth = make_subspaces(3, 4, 30, 80, n_erased=3)
    masked = array.ma.masked_equal(array.from_array(np.nan_to_num(rows, nan=-999), 50), -999)
    model = TSC(3).fit(masked)
    assert clustering_error(truth, model.labels_) == 0
    np.testing.assert_array_equal(model.predict(masked), model.labels_)


def test_the_vectorizers_give_dataframes(faces):
    for kind, items in ((FaceVectorizer, faces[0]), (MotionVectorizer, make_rigid_scene(1)[0])):
        table = make_pipeline(kind()).set_output(transform="pandas").fit_transform(items)
        np.testing.assert_array_equal(table.to_numpy(), kind().fit_transform(items))


@pytest.mark.parametrize("name", [*EXPORTS, "matrix-market", "version-4"])
@given(st.lists(st.tuples(st.floats(0, 1), st.binary(max_size=3), st.integers(0, 4)), max_size=4))
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path_factory, name, edits):
    path = tmp_path_factory.mktemp("damaged") / "file"
    (MATRICES | EXPORTS)[name](path)
    data = bytearray(path.read_bytes())
    for share, new, n_replaced in edits:
        at = int(share * len(data))
        data[at : at + n_replaced] = new
    path.write_bytes(data)
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        small = Limits(max_array_bytes=1 << 20)
        assert (
            len(read_tracks(path, limits=small).xy)
            if name in EXPORTS
            else read_matrix(path, limits=small).values.ndim == 2
        )

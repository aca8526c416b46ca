import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.io.samples import TRACK_FORMATS, TRACKS, lines, save, seen
from tsc_vision import Tracks
from tsc_vision.io import InputError, read_tracks, write_tracks


@pytest.mark.parametrize("name", TRACK_FORMATS)
@given(shift=st.integers(-9999, 9999), n_tracks=st.integers(4, 7))
def test_every_format_round_trips(tmp_path_factory, name, shift, n_tracks):
    path = tmp_path_factory.getbasetemp() / f"tracks-{name}"
    tracks = TRACKS[:n_tracks] + shift / 8
    TRACK_FORMATS[name](path, tracks)
    np.testing.assert_allclose(read_tracks(path).to_array(), tracks)


@given(
    st.lists(
        st.text("=+-@'\",; 0aé名\n", min_size=1).map(str.strip).filter(bool),
        min_size=7,
        max_size=7,
        unique=True,
    )
)
def test_ids_come_back_as_typed(tmp_path_factory, ids):
    path = tmp_path_factory.getbasetemp() / "ids.csv"
    tracks = Tracks.from_array(TRACKS)
    write_tracks(path, Tracks(np.array(ids), tracks.track, tracks.frame, tracks.xy))
    assert read_tracks(path).ids.tolist() == ids


def test_unsorted_rows_and_any_first_frame(tmp_path):
    lines(tmp_path / "t.csv", "Y,X,Frame,ID", "4,3,1001,007", "6,5,1000,b", "2,1,1000,007")
    tracks = read_tracks(tmp_path / "t.csv")
    assert tracks.ids.tolist() == ["007", "b"]
    np.testing.assert_array_equal(tracks.to_array(), [[[1, 2], [3, 4]], [[5, 6], [np.nan] * 2]])


def test_a_mot_box_stands_for_its_centre(tmp_path):
    lines(tmp_path / "gt.txt", "1,4,10,20,6,8,1,1,1", "2,4,10,20,6,8,0,1,1")
    assert read_tracks(tmp_path / "gt.txt").xy.tolist() == [[13, 24]]


def test_flags_in_a_second_file(tmp_path):
    save(tmp_path / "tracks.npy", np.nan_to_num(TRACKS))
    for name, flags in (("visible.npy", seen(TRACKS)), ("occluded.npy", ~seen(TRACKS))):
        save(tmp_path / name, flags)
        tracks = read_tracks(tmp_path / "tracks.npy", flags=tmp_path / name)
        np.testing.assert_array_equal(tracks.to_array(), TRACKS)


def test_an_axis_order_that_cannot_be_told_is_asked_for(tmp_path):
    save(tmp_path / "t.npz", tracks=np.random.default_rng(0).random((1, 20, 30, 2)))
    with pytest.raises(InputError, match="`axes`"):
        read_tracks(tmp_path / "t.npz")
    assert len(read_tracks(tmp_path / "t.npz", axes="frames,tracks")) == 30


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["a,b,c,d", "1,2,3,4"], "`columns`"),
        (["track,frame,x,y", "1,2,3,4", "1,2,5,6"], "track 1 appears twice in frame 2"),
        (["track,frame,x,y", "1,2,3,4", "1,3,oops,6"], "line 3, column 3: 'oops'"),
        (["track,frame,x,y", "1,0.5,3,4"], "line 2: the frame must be a whole number"),
        (["track,frame,x,y", "1,0,inf,4"], "infinity"),
        (["track,frame,x,y"], "no rows"),
        (["1,-1,10,20,6,8,0.9,-1,-1,-1"], "no track ids"),
    ],
)
def test_a_bad_table_names_the_file_and_the_cause(tmp_path, rows, cause):
    lines(tmp_path / "bad.csv", *rows)
    with pytest.raises(InputError, match=f"bad.csv: .*{cause}"):
        read_tracks(tmp_path / "bad.csv")

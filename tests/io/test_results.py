import csv
import errno
import subprocess
import sys

import numpy as np
import pytest

from tsc_vision.datasets import make_subspaces
from tsc_vision.io import read_result
from tsc_vision.io.exports.sorting import sort_into

KILLED = """
import os, pathlib, sys
from tsc_vision.cli import main
pathlib.Path.{} = lambda *_: os._exit(9)
main(sys.argv[1:])
"""


def content(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


@pytest.fixture
def matrix(tmp_path):
    np.save(tmp_path / "m.npy", make_subspaces(3, 3, 20, 20)[0])
    return tmp_path / "m.npy"


def test_names_stay_text_in_a_spreadsheet_and_come_back(run, tmp_path):
    names = ["=1+1", "+x", "-x", "@x", "'quoted", 'a,"b"', "plain"]
    with (tmp_path / "m.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [name, *row] for name, row in zip(names, np.eye(7) + 1, strict=True)
        )
    assert run("cluster", tmp_path / "m.csv").items == names
    with (run.out / "labels.csv").open() as file:
        assert not [row for row in csv.reader(file) if row[0][0] in "=+-@"]


@pytest.mark.parametrize(
    ("failure", "status"), [(KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "No space left"), 2)]
)
def test_ctrl_c_or_a_full_disk_leaves_the_earlier_result_whole(
    run, matrix, monkeypatch, failure, status
):
    run("cluster", matrix)
    before = content(run.out)

    def fail(*_):
        raise failure

    monkeypatch.setattr("pathlib.Path.write_text", fail)
    assert run.status("cluster", matrix, "-k", 2) == status
    assert content(run.out) == before
    assert len(list(run.out.iterdir())) == 3


def test_a_kill_while_writing_leaves_the_earlier_result_whole(run, matrix):
    run("cluster", matrix)
    before = content(run.out)
    words = ["cluster", matrix, "-k", "2", "--out", run.out]
    assert (
        subprocess.run([sys.executable, "-c", KILLED.format("write_text"), *words]).returncode == 9
    )
    assert content(run.out) == before
    assert run(*words).summary["n_clusters"] == 2
    assert len(list(run.out.iterdir())) == 3


def test_files_that_we_did_not_write_are_left_alone(run, matrix):
    run.out.mkdir()
    (run.out / "notes.txt").write_text("mine")
    run("cluster", matrix)
    run("cluster", matrix)
    assert (run.out / "notes.txt").read_text() == "mine"
    (run.out / "summary.json").write_text("{}")
    assert "was not written by tsc-vision" in run.refusal("cluster", matrix)
    assert (run.out / "summary.json").read_text() == "{}"


def test_a_result_from_a_newer_release_is_refused(run, matrix):
    run("cluster", matrix)
    summary = run.out / "summary.json"
    summary.write_text(summary.read_text().replace('"version": 1', '"version": 99'))
    with pytest.raises(ValueError, match="newer release"):
        read_result(run.out)


@pytest.mark.parametrize("link", [False, True])
def test_sorting_neither_moves_nor_overwrites(tmp_path, link):
    files = [tmp_path / folder / "x.jpg" for folder in "ab"]
    for file in files:
        file.parent.mkdir()
        file.write_text(file.parent.name)
    for _ in range(2):
        sort_into(tmp_path / "sorted", [(file, 0, "") for file in files], link)
    copies = sorted((tmp_path / "sorted/person-000").glob("*.jpg"))
    assert {copy.name: copy.read_text() for copy in copies} == {"x.jpg": "a", "x-2.jpg": "b"}
    assert [copy.is_symlink() for copy in copies] == [link, link]
    assert [file.read_text() for file in files] == ["a", "b"]

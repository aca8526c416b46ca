"""The audit's findings in real Chromium."""

import numpy as np
import pytest
from PIL import Image

from tests.report.pages import downloaded, show, table_in
from tsc_vision.images.audit import Finding
from tsc_vision.io.images.folders import Source
from tsc_vision.workflows.images.audit import Labelling, audit_cells, audit_rows

LABELLING = Labelling(["<dog>", "car", "car", "car", "<dog>"], np.arange(5) // 3, ["train", "val"])
FINDINGS = [
    Finding(3, "leak", 0.99, 1),
    Finding(4, "leak", 0.95, 2, "<dog>"),
    Finding(0, "label", 0.8, 1, "car"),
    Finding(2, "outlier", 0.7, 1),
]


@pytest.fixture
def audit(screen, tmp_path):
    items = [f"{number}.jpg" for number in range(5)]
    Image.new("RGB", (900, 600)).save(tmp_path / "a.png")
    values = {
        "sources": [Source(item, tmp_path / "a.png", root=tmp_path) for item in items],
        "findings": FINDINGS,
        "labelling": LABELLING,
        "cells": list(audit_cells(audit_rows(FINDINGS, items))),
        "typical": lambda _: [],
        "duplicates": [],
        "map": (np.arange(2), np.eye(2)),
    }
    show(screen, tmp_path, "images", [0] * 5, **values)
    return screen


def test_each_finding_has_its_action_and_the_meaning_of_its_score(audit):
    assert audit.locator(".action b").all_text_contents() == [
        "delete the copy in val/car",
        "delete the copy in val/<dog>, and move the other to train/<dog>",
        "move to train/car",
        "delete it if it does not belong in the set",
    ]
    second = " ".join(audit.locator("#audit figure").nth(1).text_content().split())
    assert "under two labels, <dog> and car" in second
    assert "Score 0.95: how well the pixels agree" in second
    assert audit.get_by_text("any finding may be wrong").is_visible()


def test_a_picture_opens_large(audit):
    audit.locator(".picture").nth(1).click()
    audit.locator("#larger img").wait_for()
    assert audit.locator("#larger img").bounding_box()["width"] > 280
    assert audit.inner_text("#larger form span") == "1.jpg"


def test_findings_are_counted_filtered_and_searched(audit):
    shown = audit.locator("#audit figure:visible")
    audit.get_by_label("Kind of finding").select_option(label="Leaks (2)")
    assert shown.count() == 2
    audit.get_by_label("Find a finding").fill("DOG")
    assert (shown.count(), audit.inner_text("#tally")[:12]) == (1, "1 of 4 shown")
    audit.get_by_label("Find a finding").fill("hen")
    assert audit.inner_text("#tally").startswith("No finding matches")


def test_decisions_are_saved_as_a_table(audit):
    is_held = "!dispatchEvent(new Event('beforeunload', {cancelable: true}))"
    audit.get_by_label("Reject").nth(0).check()
    audit.get_by_label("Accept").nth(2).check()
    assert audit.evaluate(is_held)
    rows = table_in(downloaded(audit, "#save-decisions"))
    assert [row["decision"] for row in rows] == ["rejected", "", "accepted", ""]
    assert list(rows[2].values())[:5] == ["0.jpg", "label", "car", "0.800", "move to train/car"]
    assert not audit.evaluate(is_held)

"""Pages from made-up results, which need no fit."""

import csv

import numpy as np

from tsc_vision.core.grouping import Grouping
from tsc_vision.faces.gallery.gallery import Gallery
from tsc_vision.io import Result
from tsc_vision.report.page import Page
from tsc_vision.report.sheets import contact_sheets

PHONE = {"width": 360, "height": 700}
FITS = "document.documentElement.scrollWidth <= innerWidth"
SUMMARY = {"inputs": [], "warnings": [], "skipped": [], "unassigned": [], "settings": {}}


def show(page, folder, job, labels, summary=(), sources=(), boxes=None, **values):
    """Open the page of a result whose items are 0.jpg, 1.jpg, ..., with black thumbnails."""
    grouping = Grouping(np.asarray(labels, int), np.ones(len(labels)))
    items = [f"{number}.jpg" for number in range(len(labels))]
    summary = SUMMARY | {"command": job} | dict(summary)
    values |= {
        "result": Result(items, grouping.labels, grouping.confidence, boxes, summary),
        "grouping": grouping,
        "summary": summary,
    }
    if job != "motion":
        thumbnails = np.zeros((len(labels), 64, 64, 3), np.uint8)
        values["sheets"] = contact_sheets(grouping, thumbnails, sources)
    if job == "faces":
        values.setdefault("gallery", Gallery.first("", np.eye(1), np.zeros(1, int)))
    Page(job, "Made up", values).write(folder)
    page.goto((folder / "report.html").as_uri())


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value.path()


def table_in(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def leave_and_come_back(page):
    page.goto("data:text/html,elsewhere")
    page.go_back()

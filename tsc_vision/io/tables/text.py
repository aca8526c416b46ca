"""Text tables as people, spreadsheets and other programs save them."""

import csv
import gc
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import compress, islice
from pathlib import Path

import numpy as np
from charset_normalizer import from_path

# Tables have too few words to tell one code page from another, so only the commonest is tried.
ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
DELIMITERS = ("\t", ";", ",", "|", " ")
MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "?", "<na>", "\\n"}
MOST_UNIT_ROWS = 3  # TrackMate has long names, short names and units below its keys
TOTALS = {"total", "totals", "grand total", "sum"}
NUMBER = re.compile(r"[-+−]?(([.,]?\d+([.,'’ \xa0\u202f]\d+)*[.,]?)([eE][-+]?\d+)?|[iI]nf(inity)?)")
GROUPED = {mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
CLEANED = str.maketrans({"−": "-"} | dict.fromkeys("'’ \xa0\u202f"))


def decode(path: Path, encoding: str | None) -> str:
    if encoding:
        return path.read_bytes().decode(encoding).lstrip("\ufeff")
    # With so small a sample, the mark and validity decide. A larger one would be judged as prose.
    match = from_path(path, steps=1, chunk_size=1, threshold=np.inf, cp_isolation=ENCODINGS).best()
    text = str(match).lstrip("\ufeff").rstrip("\x1a\0")
    if match is None or "\0" in text:
        raise ValueError("it is neither a known format nor text; if it is text, give `encoding`")
    if match.encoding == "cp1252":
        message = f"{path} is not UTF-8, and was read as Windows-1252"
        warnings.warn(f"{message}; if names look wrong, give `encoding`", stacklevel=2)
    return text


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def is_text(cell: str) -> bool:
    return not is_number(cell) and cell.lower() not in MISSING


def _is_title(row: list[str], below: list[str], width: int) -> bool:
    """Text that stops short of the table's width, above a header; it may have a number in it."""
    names = [cell for cell in below[1:] if cell]
    short = len(row) < width or not all(row[width - 1 :])
    return is_text(row[0]) and short and bool(names) and all(map(is_text, names))


def _holds_units(row: list[str]) -> bool:
    """Words or dashes, where a row of data that is all missing would have none or NaN."""
    marks = (is_text(cell) or cell == "-" for cell in row[1:])
    return any(marks) and not any(map(is_number, row))


@dataclass(frozen=True)
class Table:
    """The rows that are not blank, with trimmed cells, and the line that each starts on."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    decimal: str | None

    def first_data_row(self) -> int:
        """Below any title and header: the first row that is mostly numbers."""
        rows = self.rows
        width = Counter(map(len, rows)).most_common(1)[0][0]
        for index, row in enumerate(rows):
            if row[0].startswith("# ") or row[0] == "#" and len(row) != width:
                continue
            if index + 1 < len(rows) and _is_title(row, rows[index + 1], width):
                continue
            values = row[1:] if width > 1 else row
            numbered = len(row) == width and is_number(row[0])
            if sum(map(is_number, values)) > sum(map(is_text, values)) or (
                numbered and sum(map(is_number, row)) >= sum(map(is_text, row))
            ):
                return index
        raise ValueError("it has no row of numbers")

    def header_above(self, start: int) -> list[str]:
        """The row that names the columns of the data at `start`, above any row of units."""
        above = self.rows[max(start - 2, 0) : start]
        if len(above) == 2 and _holds_units(above[1]) and len(above[0]) == len(above[1]):
            unnamed = sum(
                cell in ("", "-") or cell[0] in "([" or set(cell) == {"-"} for cell in above[1]
            )
            if unnamed and all(above[0][1:]):
                return above[0]
        return above[-1] if above else []

    def where(self, kept: list[bool]) -> "Table":
        if not any(kept):
            raise ValueError("it has no rows of data")
        return replace(
            self, rows=list(compress(self.rows, kept)), lines=list(compress(self.lines, kept))
        )

    def below(self, start: int) -> "Table":
        """The rows from `start`, less comments, repeats of the header, units and a total."""
        header = self.rows[start - 1] if start else None
        kept = [
            index
            for index, row in enumerate(self.rows)
            if index >= start
            and not (row == header and any(map(is_text, row)))
            and not (row[0].startswith("#") and not any(map(is_number, row[1:])))
        ]
        for _ in range(MOST_UNIT_ROWS if header else 0):
            if len(kept) > 1 and _holds_units(self.rows[kept[0]]):
                del kept[0]
        if len(kept) > 1 and self.rows[kept[-1]][0].lower().rstrip(":") in TOTALS:
            total = kept.pop()
            warnings.warn(f"line {self.lines[total]} is a total and was left out", stacklevel=2)
        if not kept:
            raise ValueError("it has no rows of data")
        rows = [self.rows[i] for i in kept]
        lines = [self.lines[i] for i in kept]
        return Table(rows, lines, self.delimiter, self.decimal)

    def require_width(self, least: int, most: int) -> None:
        for line, row in zip(self.lines, self.rows, strict=True):
            if len(row) < least or any(row[most:]):
                raise ValueError(f"line {line} has {len(row)} cells where {most} are expected")

    def numbers(self, columns: list[int]) -> np.ndarray:
        """These columns as floats, with NaN for an empty cell."""
        cells = [
            row[column] if column < len(row) else "" for row in self.rows for column in columns
        ]
        decimal = self.decimal or self._decimal_mark(cells, len(columns))
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = _parse(cell, decimal)
            except ValueError:
                line = self.lines[index // len(columns)]
                column = columns[index % len(columns)]
                cause = f"line {line}, column {column + 1}: {cell[:40]!r} is not a number"
                raise ValueError(cause) from None
        return values.reshape(-1, len(columns))

    def _decimal_mark(self, cells: list[str], width: int) -> str:
        with_comma = [i for i, cell in enumerate(cells) if "," in cell and is_number(cell)]
        if not with_comma:
            return "."
        for cell in filter(is_number, cells):
            mark = "," if cell.rfind(",") > cell.rfind(".") else "."
            if mark in cell and not GROUPED[mark].fullmatch(cell):
                return mark
        if self.delimiter == ";" and not any("." in cell for cell in cells):
            return ","
        raise ValueError(
            f"line {self.lines[with_comma[0] // width]}: the comma in {cells[with_comma[0]]!r} may"
            " mark decimals or thousands; give the decimal mark with `decimal`"
        )


def _parse(cell: str, decimal: str) -> float:
    grouping = "," if decimal == "." else "."
    if grouping in cell:
        if not GROUPED[grouping].fullmatch(cell.partition(decimal)[0]):
            raise ValueError(cell)
        cell = cell.replace(grouping, "")
    try:
        if "_" not in cell:
            return float(cell.replace(",", "."))
    except ValueError:
        if cell.lower() in MISSING:
            return np.nan
    if not is_number(cell) or re.search(r"[^\d.,eE+−-](?!\d{3}(\D|$))", cell):
        raise ValueError(cell)
    return float(cell.translate(CLEANED).replace(",", "."))


def _rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = [line.strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells):
            yield reader.line_num, cells


def _delimiter(lines: list[str]) -> str:
    """The one that cuts the first rows into cells that are most often numbers."""

    def fitness(delimiter: str) -> tuple[bool, float, int]:
        try:
            rows = [row for _, row in islice(_rows(lines[:200], delimiter), 60)]
        except csv.Error:
            return False, 0, 0
        width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        cells = (cell for row in rows for cell in row if not cell.endswith(","))
        numbers = sum(len(cell) + 1 for cell in cells if is_number(cell))
        return width > 1 and numbers > 0, numbers, 0 if numbers else width

    return max(DELIMITERS, key=fitness)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Rows hold no cycles, and the garbage collector would scan them over and over."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _uncomment_header(rows: list[list[str]]) -> None:
    """`numpy.savetxt` and gnuplot name the columns in the last comment above the data."""
    start = next((i for i, row in enumerate(rows) if not row[0].startswith("#")), 0)
    if start and any(map(is_number, rows[start])):
        first, *rest = rows[start - 1]
        names = [first[1:].strip(), *rest] if first != "#" else rest
        if len(names) == len(rows[start]) and not any(map(is_number, names)):
            rows[start - 1] = names


def read_table(path: Path, encoding: str | None = None, decimal: str | None = None) -> Table:
    lines = re.findall(r"[^\r\n]*(?:\r+\n|\r|\n)|[^\r\n]+", decode(path, encoding))
    lines = [line.rstrip("\r\n") + "\n" for line in lines]
    declared = re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.IGNORECASE) if lines else None
    if declared:
        lines[0] = "\n"
    delimiter = declared[1] if declared else _delimiter(lines)
    rows = []
    numbers = []
    with _without_collection():
        for number, row in _rows(lines, delimiter):
            rows.append(row)
            numbers.append(number)
    if not rows:
        raise ValueError("it has no rows of data")
    _uncomment_header(rows)
    return Table(rows, numbers, delimiter, decimal)


def guarded(name: str) -> str:
    """A cell that a spreadsheet shows as text and never runs as a formula."""
    may_run = name.lstrip().startswith(tuple("=+-@'")) or name[:1] in tuple("\t\r")
    return "'" + name if may_run else name


def unguarded(cell: str) -> str:
    return cell.removeprefix("'")

"""Compiled loops that keep each point's best correlations."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

LANES = 32  # entries compared at once: two AVX-512 registers, four AVX2, eight NEON
SET_TILE = 384  # rows and columns of a cell that are multiplied at once
# For loops whose sums may be reordered, so that they vectorise. NaN keeps its meaning.
vectorized = njit(cache=True, nogil=True, fastmath={"contract", "reassoc"}, error_model="numpy")


@intrinsic
def _contenders(
    _typing: Any, row: Any, floors: Any, start: Any, row_floor: Any, keep_bits: Any
) -> Any:
    """Bit mask of the LANES entries from `start` that reach their row's or column's floor.

    Numba has no spelling for a vector comparison that yields a mask, hence the portable LLVM.
    `keep_bits` is and-ed onto each float, which takes its absolute value or leaves it.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        floats = ir.VectorType(ir.FloatType(), LANES)
        integers = ir.VectorType(ir.IntType(32), LANES)

        def load(which: int, kind: Any) -> Any:
            array = context.make_array(signature.args[which])(context, builder, args[which])
            address = builder.gep(array.data, [args[2]])
            return builder.load(builder.bitcast(address, kind.as_pointer()), align=4)

        def spread(value: Any, kind: Any) -> Any:
            first = builder.insert_element(kind(ir.Undefined), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, integers(None))

        values = builder.bitcast(builder.and_(load(0, integers), spread(args[4], integers)), floats)
        reached = builder.or_(
            builder.fcmp_ordered(">=", values, load(1, floats)),
            builder.fcmp_ordered(">=", values, spread(args[3], floats)),
        )
        return builder.zext(builder.bitcast(reached, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(row, floors, types.int64, types.float32, types.int32), generate


@njit(inline="always", cache=True)
def offer(best: np.ndarray, who: np.ndarray, point: int, value: float, other: int) -> float:
    """Insert into a point's descending list and return the list's new floor.

    Ties go to the lower index, so the result does not depend on the order of the offers.
    """
    row, one = np.uint64(point), np.uint64(1)  # unsigned indices are not checked for wrapping
    slot = last = np.uint64(best.shape[1] - 1)
    if value < best[row, last] or (value == best[row, last] and other > who[row, last]):
        return best[row, last]
    while slot and best[row, slot - one] < value:
        best[row, slot] = best[row, slot - one]
        who[row, slot] = who[row, slot - one]
        slot -= one
    while slot and best[row, slot - one] == value and who[row, slot - one] > other:
        best[row, slot] = value
        who[row, slot] = who[row, slot - one]
        slot -= one
    best[row, slot] = value
    who[row, slot] = other
    return best[row, last]


@njit(nogil=True, cache=True)
def scan_tile(
    tile: np.ndarray,
    row_ids: np.ndarray,
    column_ids: np.ndarray,
    row_lists: tuple[np.ndarray, np.ndarray],
    column_lists: tuple[np.ndarray, np.ndarray],
    both_ways: bool,
    signed: bool,
) -> None:
    """Offer a tile of correlations to its rows' lists and, if `both_ways`, to its columns'."""
    n_rows, n_columns = tile.shape
    row_best, row_who = row_lists
    column_best, column_who = column_lists
    floors = np.full(n_columns, np.inf, np.float32)
    if both_ways:
        for j in range(n_columns):  # a slice assignment would take seconds to compile
            floors[j] = column_best[j, -1]
    keep_bits = np.int32(-1 if signed else 0x7FFFFFFF)
    for i in range(n_rows):
        row = tile[i]
        floor = row_best[i, -1]
        for start in range(0, n_columns, LANES):
            if start + LANES <= n_columns:
                mask = _contenders(row, floors, start, floor, keep_bits)
            else:
                mask = (1 << (n_columns - start)) - 1
            while mask:
                j = start + trailing_zeros(mask)
                mask &= mask - 1
                value = row[j] if signed else abs(row[j])
                if row_ids[i] == column_ids[j]:
                    continue
                if value >= floor:
                    floor = offer(row_best, row_who, i, value, column_ids[j])
                if value >= floors[j]:
                    floors[j] = offer(column_best, column_who, j, value, row_ids[i])


@njit(nogil=True, cache=True)
def _taken(source: np.ndarray, rows: np.ndarray) -> np.ndarray:
    taken = np.empty((len(rows), source.shape[1]), source.dtype)
    for i in range(len(rows)):
        row = source[rows[i]]
        copy = taken[i]
        for j in range(len(row)):
            copy[j] = row[j]
    return taken


@njit(nogil=True, cache=True)
def scan_sets(
    points: np.ndarray,
    queries: tuple[np.ndarray, np.ndarray],
    targets: np.ndarray,
    offered: tuple[np.ndarray, np.ndarray],
    lists: tuple[np.ndarray, np.ndarray],
    skip_self: bool,
    signed: bool,
) -> None:
    """Offer sets of `targets` to sets of `points`, one to one; both come as items and starts."""
    row_items, row_starts = queries
    column_items, column_starts = offered
    best, who = lists
    nobody = np.full(SET_TILE, -1, np.int32)
    for index in range(len(row_starts) - 1):
        all_rows = row_items[row_starts[index] : row_starts[index + 1]]
        all_columns = column_items[column_starts[index] : column_starts[index + 1]]
        for left in range(0, len(all_columns), SET_TILE):
            columns = all_columns[left : left + SET_TILE]
            others = _taken(targets, columns)
            for top in range(0, len(all_rows), SET_TILE):
                rows = all_rows[top : top + SET_TILE]
                tile = _taken(points, rows) @ others.T
                own = _taken(best, rows), _taken(who, rows)
                row_ids = rows if skip_self else nobody
                scan_tile(tile, row_ids, columns, own, own, both_ways=False, signed=signed)
                for i in range(len(rows)):
                    for j in range(best.shape[1]):
                        best[rows[i], j] = own[0][i, j]
                        who[rows[i], j] = own[1][i, j]


@njit(nogil=True, cache=True)
def merge_lists(best: np.ndarray, who: np.ndarray, values: np.ndarray, others: np.ndarray) -> None:
    """Offer each point a second descending list, skipping neighbours that it already holds."""
    for point in range(len(best)):
        for slot in range(values.shape[1]):
            other = others[point, slot]
            if other < 0 or values[point, slot] < best[point, -1]:
                break
            held = False
            for place in range(who.shape[1]):
                held |= who[point, place] == other
            if not held:
                offer(best, who, point, values[point, slot], other)


@vectorized
def scan_second_neighbors(
    points: np.ndarray,
    rows: np.ndarray,
    before: np.ndarray,
    lists: tuple[np.ndarray, np.ndarray],
    signed: bool,
) -> None:
    """Offer each of `rows` the neighbours of its neighbours, as they stood in `before`."""
    best, who = lists
    met = np.full(len(points), -1, np.int32)
    for point in rows:
        met[point] = point
        for other in before[point]:
            met[other] = point
        for other in before[point]:
            for second in before[other]:
                if met[second] != point:
                    met[second] = point
                    value = np.float32(0)
                    for axis in range(points.shape[1]):
                        value += points[point, axis] * points[second, axis]
                    offer(best, who, point, value if signed else abs(value), second)

"""Cells: the units of one group that have identical covariates, searched as one point."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from nnmatch_cli.numerics.arrays import Array, Floats, Ints
from nnmatch_cli.numerics.workers import WORTH_THREADS, in_parallel

_MIXER = np.uint64(0x9E3779B97F4A7C15)
_BLOCK = 1 << 15
_CURVE_BITS = 30
"""The leading bits of a row's key give its place on a curve through space; the rest, its hash."""


@dataclass(frozen=True, eq=False)
class Partition:
    """The units of one group, divided into c cells.

    With one variable they are in ascending order. With more, cells that are near in the list tend
    to be near in space.
    """

    units: Ints
    """The group's rows of the sample, listed cell by cell."""
    starts: Ints
    """Cell c holds `units[starts[c] : starts[c + 1]]`."""

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def firsts(self) -> Ints:
        """(c,): each cell's earliest unit."""
        return self.units[self.starts[:-1]]

    @property
    def counts(self) -> Ints:
        """(c,): the number of units in each cell. To save memory, it is computed each time."""
        return np.diff(self.starts)

    def spread(self, values: Array) -> Array:
        """Repeat each cell's value (c,) for each of its units, to line up with `units`."""
        return values if len(self) == len(self.units) else np.repeat(values, self.counts)

    def reduce(self, values: Array, how: np.ufunc = np.add) -> Array:
        """Sum values, one for each of `units`, within each cell, giving (c,); or apply `how`."""
        return values if len(self) == len(self.units) else how.reduceat(values, self.starts[:-1])


@dataclass(frozen=True, eq=False)
class Cells(Partition):
    """The cells with their places in space, which only a search needs."""

    points: Floats
    """(k, c): each cell's covariates."""
    strata: Ints | None = None
    """(c,): each cell's stratum, if units may match only within theirs."""

    @classmethod
    def of(cls, partition: Partition, x: Floats, strata: Ints | None = None) -> Cells:
        """The cells that `collapse` found in x (N, k) and strata (N,)."""
        firsts = partition.firsts
        points = gather(x.T, firsts, threaded=len(firsts) > WORTH_THREADS)
        strata = None if strata is None else strata[firsts]
        return cls(partition.units, partition.starts, points, strata)


def gather(table: Floats, columns: Ints, threaded: bool = False) -> Floats:
    """`table[:, columns]` of a table (k, n) with contiguous rows, which the result has too."""
    taken = np.empty((len(table), len(columns)))

    def take(row: int) -> None:
        table[row].take(columns, out=taken[row], mode="clip")

    in_parallel(take, range(len(table)), threaded=threaded)
    return taken


def collapse(
    x: Floats, units: Ints, scales: Floats, strata: Ints | None = None, axis: Floats | None = None
) -> Partition:
    """Group the rows `units` of x (N, k) into cells of equal covariates and equal strata (N,).

    `scales` (k,), each variable's weight in the distance, affects only the order of the cells.
    So does `axis` (k,), as in `Metric`.
    """
    columns = [x[:, j] for j in range(x.shape[1])]
    if len(columns) == 1:
        keys = columns[0][units]
    elif axis is None:
        keys = _keys(columns, units, scales)
    else:
        # Column by column, so that equal rows get the very same index.
        index = reduce(np.add, map(np.multiply, axis, columns))
        keys = _keys([index, *columns], units, np.append(1, np.maximum(scales - axis**2, 0)))
    order = np.argsort(keys) if strata is None else np.lexsort((keys, strata[units]))
    units, keys = units[order], keys[order]
    opens = np.ones(len(units), bool)
    opens[1:] = keys[1:] != keys[:-1]
    # Equal keys are only a hint. Were two rows to share one by chance, a cell might be split
    # in two, which changes no match.
    alike = np.flatnonzero(~opens)
    if len(alike):
        these, those = units[alike], units[alike - 1]
        for column in columns if strata is None else [*columns, strata]:
            opens[alike[column[these] != column[those]]] = True
        # The quick sort is not stable; sums must not depend on the processor's way of sorting.
        units = np.sort((np.cumsum(opens) << 32) | units, kind="stable") & 0xFFFFFFFF
    return Partition(units, np.flatnonzero(np.append(opens, True)))


def combination_codes(x: Floats) -> Ints:
    """(N,): a number from 0 for each distinct row of x (N, k), in ascending order of the rows."""
    codes = np.zeros(len(x), np.intp)
    for place, column in enumerate(x.T):
        levels, found = np.unique(column, return_inverse=True)
        codes = np.unique(codes * len(levels) + found, return_inverse=True)[1] if place else found
    return codes


def _keys(columns: list[Floats], units: Ints, scales: Floats) -> Array:
    """A key for each unit: equal for equal rows, and ordered along a Z-shaped curve.

    Searching in that order keeps the memory in use within the processor's cache.
    """
    probe = units[:: max(1, len(units) // 2000)]
    grids = _grids([column[probe] for column in columns], scales)
    keys = np.empty(len(units), np.uint64)
    for start in range(0, len(units), _BLOCK):
        rows = units[start : start + _BLOCK]
        place, hashed = np.zeros((2, len(rows)), np.uint64)
        for column, (low, step, codes) in zip(columns, grids, strict=True):
            values = column.take(rows) + 0.0  # Minus zero becomes zero.
            hashed ^= values.view(np.uint64)
            hashed ^= hashed >> np.uint64(32)
            hashed *= _MIXER
            if len(codes) > 1:
                place |= codes.take(np.clip((values - low) / step, 0, len(codes) - 1).astype(int))
        keys[start : start + _BLOCK] = place | (hashed >> np.uint64(_CURVE_BITS))
    return keys


def _grids(samples: list[Floats], scales: Floats) -> list[tuple[float, float, Array]]:
    """For each variable, its grid along the curve: the origin, the step, and each step's bits.

    The key's bits are dealt out one by one, each to the variable whose steps are then widest.
    """
    if not samples:
        return []
    lows, highs = np.quantile(samples, [0.001, 0.999], axis=1)
    levels = [len(np.unique(sample)) for sample in samples]
    widths = (highs - lows) * np.sqrt(scales)
    owned: list[list[int]] = [[] for _ in samples]
    for bit in range(63, 63 - _CURVE_BITS, -1):
        widest = int(widths.argmax())
        if widths[widest] <= 0:
            break
        owned[widest].append(bit)
        widths[widest] *= 0.5 if 2 ** len(owned[widest]) < levels[widest] else 0
    grids = []
    for low, high, bits in zip(lows, highs, owned, strict=True):
        steps = np.arange(1 << len(bits), dtype=np.uint64)
        codes = np.zeros_like(steps)
        for depth, bit in enumerate(reversed(bits)):
            codes |= ((steps >> np.uint64(depth)) & np.uint64(1)) << np.uint64(bit)
        grids.append((low, (high - low) / len(steps), codes))
    return grids

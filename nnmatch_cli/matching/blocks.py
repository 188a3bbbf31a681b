"""The two ways to store the matches of q consecutive queries: `Lists` of cells, or `Runs` of them.

Both have the same methods, documented on `Lists`. Their arguments are per cell (c,) or per query
(q,).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nnmatch_cli.matching.totals import WAYS, CellTotals, Totals
from nnmatch_cli.numerics.arrays import Array, Floats, Ints

_SHORT = 10


class Moments(NamedTuple):
    """The total weight, weighted mean and sum of squares of each of several sets."""

    weight: Floats
    mean: Floats
    squares: Floats
    """The weighted sum of squared deviations from the mean."""


def consecutive(starts: Ints, counts: Ints) -> Ints:
    """Ranges joined end to end: starts [5, 0] and counts [2, 3] give [5, 6, 0, 1, 2]."""
    ends = np.cumsum(counts)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(starts - (ends - counts), counts)


@dataclass(frozen=True, eq=False)
class Lists:
    """Query i matches the cells `cells[starts[i] : starts[i + 1]]`, at least one."""

    queries: slice
    """Which of the match set's queries these are."""
    starts: Ints
    cells: Array

    def lists(self) -> Lists:
        """These matches as `Lists`."""
        return self

    def part(self, queries: slice) -> Lists:
        """The matches of some of these queries."""
        first = self.queries.start
        starts = self.starts[queries.start - first : queries.stop - first + 1]
        return Lists(queries, starts - starts[0], self.cells[starts[0] : starts[-1]])

    def repeat(self, values: Array) -> Array:
        """Repeat each query's value (q,) once for each of its cells, to line up with `cells`."""
        return np.repeat(values, np.diff(self.starts))

    def reduce(self, values: Array) -> Array:
        """Sum the cells' values (c,) or (c, k) over each query's matches, giving (q,) or (q, k)."""
        return self._combine(lambda cells: [values.take(cells, axis=0)], [np.add])[0]

    def totals(self, cells: CellTotals) -> Totals:
        """From each cell's totals, those (q, k) of each query's matches."""
        return Totals(*self._combine(cells.at, WAYS))

    def _combine(
        self, look_up: Callable[[Array], Sequence[Array]], ways: Sequence[np.ufunc]
    ) -> list[Array]:
        """Reduce over each query's matches in several ways, each with its values from `look_up`."""
        if (rectangle := self._table()) is None:
            listed = zip(ways, look_up(self.cells), strict=True)
            return [how.reduceat(values, self.starts[:-1]) for how, values in listed]
        table, longer, rest, starts = rectangle
        results = []
        for how, first, further in zip(ways, look_up(table), look_up(rest), strict=True):
            result = how.reduce(first, axis=0)
            result[longer] = how(result[longer], how.reduceat(further, starts))
            results.append(result)
        return results

    def _table(self) -> tuple[Ints, Ints, Ints, Ints] | None:
        """The lists as a rectangle, which reduces faster; None if they are long or ragged.

        Returns each query's first few cells (few, q); the queries that have more; those further
        cells, joined; and where each query's begin.
        """
        lengths = np.diff(self.starts)
        shortest = int(lengths.min())
        if len(self.cells) > len(lengths) * min(_SHORT, shortest + 1):
            return None
        table = self.cells[self.starts[:-1] + np.arange(shortest)[:, None]].astype(np.intp)
        longer = np.flatnonzero(lengths > shortest)
        extra = lengths[longer] - shortest
        rest = self.cells[consecutive(self.starts[longer] + shortest, extra)]
        return table, longer, rest, np.cumsum(extra) - extra

    def pool(self, cells: Moments) -> Moments:
        """From each cell's moments (c,), the moments (q,) of each query's matches."""
        starts, index = self.starts[:-1], self.cells.astype(np.intp)
        weights, means, squares = (values.take(index) for values in cells)
        weight = np.add.reduceat(weights, starts)
        mean = np.add.reduceat(weights * means, starts) / weight
        squares += weights * (means - self.repeat(mean)) ** 2
        return Moments(weight, mean, np.add.reduceat(squares, starts))

    def scatter(self, amounts: Floats, received: Floats) -> None:
        """Add each query's amount (q,) to `received` (c,) at every cell that it matches."""
        np.add.at(received, self.cells, self.repeat(amounts))

    def count_agreeing(self, codes: Ints, cell_codes: Ints, cell_counts: Ints) -> Ints:
        """(q,): how many matches have the query's code, given each cell's code and size."""
        agreeing = cell_counts[self.cells] * (cell_codes[self.cells] == self.repeat(codes))
        return np.add.reduceat(agreeing, self.starts[:-1])


@dataclass(frozen=True, eq=False)
class Runs:
    """Query i matches cells `low[i]` up to `high[i]`. Work and memory ignore the runs' length."""

    queries: slice
    low: Ints
    high: Ints

    def lists(self) -> Lists:
        counts = self.high - self.low
        return Lists(self.queries, np.append(0, np.cumsum(counts)), consecutive(self.low, counts))

    def reduce(self, values: Array, how: np.ufunc = np.add) -> Array:
        """For `totals`, `how` may ask for the minimum or the maximum instead of the sum."""
        # A run is cut into pieces whose lengths are powers of two. Differences of running sums
        # would be shorter to write, but one huge value would spoil every run after it.
        # A sum starts from zero, and a least or greatest value from any one of the run's.
        result = values[self.low] * (how is not np.add)
        for rows, pieces, level in self._pieces():
            values = _coarsen(values, how) if level else values
            for some, piece in zip(rows, pieces, strict=True):
                result[some] = how(result[some], values[piece])
        return result

    def totals(self, cells: CellTotals) -> Totals:
        return Totals(*map(self.reduce, cells.whole, WAYS))

    def pool(self, cells: Moments) -> Moments:
        result = np.zeros((3, len(self.low)))
        table = np.array(cells)
        for rows, pieces, level in self._pieces():
            if level:
                even = table.shape[1] // 2 * 2
                table = _merge(table[:, 0:even:2], table[:, 1:even:2])
            for some, piece in zip(rows, pieces, strict=True):
                result[:, some] = _merge(result[:, some], table[:, piece])
        return Moments(*result)

    def scatter(self, amounts: Floats, received: Floats) -> None:
        for rows, pieces, level in self._pieces():
            count = len(received) >> level
            shares = np.bincount(np.concatenate(pieces), amounts[np.concatenate(rows)], count)
            received[: count << level] += np.repeat(shares, 1 << level)

    def count_agreeing(self, codes: Ints, cell_codes: Ints, cell_counts: Ints) -> Ints:
        size = len(cell_codes) + 1
        keys = cell_codes * size + np.arange(size - 1)
        order = np.argsort(keys)
        running = np.append(0, np.cumsum(cell_counts[order]))
        low, high = (
            np.searchsorted(keys[order], codes * size + end) for end in (self.low, self.high)
        )
        return running[high] - running[low]

    def _pieces(self) -> Iterator[tuple[tuple[Ints, Ints], tuple[Ints, Ints], int]]:
        """For each level: the queries whose run has a piece of 2^level cells at its lower and
        at its upper end, and those pieces' numbers."""
        low, high, level = self.low, self.high, 0
        while (alive := low < high).any():
            lower, upper = (np.flatnonzero(alive & (end & 1 == 1)) for end in (low, high))
            yield (lower, upper), (low[lower], high[upper] - 1), level
            low, high, level = (low + 1) >> 1, high >> 1, level + 1


def _coarsen(values: Array, how: np.ufunc) -> Array:
    """Combine neighbouring entries in pairs, which halves the length."""
    even = len(values) // 2 * 2
    return how(values[0:even:2], values[1:even:2])


def _merge(a: Floats, b: Floats) -> Floats:
    """Join two (3, n) tables of moments."""
    weight, gap = a[0] + b[0], b[1] - a[1]
    share = b[0] / weight
    return np.array([weight, a[1] + gap * share, a[2] + b[2] + gap**2 * a[0] * share])

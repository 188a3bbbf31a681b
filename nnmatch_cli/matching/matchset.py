"""Who is matched to whom, and sums over those matches that never list the pairs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias, TypeVar

import numpy as np

from nnmatch_cli.matching.blocks import Lists, Moments, Runs, consecutive
from nnmatch_cli.matching.cells import Partition
from nnmatch_cli.matching.totals import CellTotals, Totals
from nnmatch_cli.numerics.arrays import Array, Floats, Ints
from nnmatch_cli.numerics.workers import WORTH_THREADS, in_parallel

Block: TypeAlias = Lists | Runs
Stored: TypeAlias = Block | Callable[[], Block]
"""A block, or the way to find it again when keeping it would take too much memory."""
R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class MatchSet:
    """The matches J(i) of n units i (Abadie, Drukker, Herr and Imbens 2004, section 3.1).

    Arguments named `values`, `weights` or `codes` are (N,), with an entry for each row of the
    sample. Results are (n,), in the order of `units`, unless said otherwise.
    """

    units: Ints
    """(n,): the rows of the sample that are matched."""
    query_of: Ints
    """(n,), ascending: each unit's query. Units that must have the same matches share one."""
    candidates: Partition
    """The cells of the group that supplies the matches."""
    blocks: Sequence[Stored]
    """The matched cells of each query, for one stretch of queries after another."""
    last: Floats | None
    """Each query's distance to its last needed match; None where none was computed."""

    @cached_property
    def counts(self) -> Ints:
        """The number of rows that each unit is matched to."""
        return self._sum_over_cells(self.candidates.counts)

    def total(self, weights: Floats | None) -> Floats:
        """The sum of the weights over J(i); without weights, the number of matches."""
        if weights is None:
            return self.counts.astype(float)
        return self._sum_over_cells(self.candidates.reduce(weights[self.candidates.units]))

    def summaries(
        self, table: Floats, weights: Floats | None, digest: Callable[[slice, Totals], R]
    ) -> list[R]:
        """Pass the `Totals` of a table (N, k) over J(i) to `digest`, and list what it returns.

        To save memory, `digest` is called for one slice of `units` at a time, with that slice and
        its totals.
        """
        by_cell = CellTotals(self.candidates, table, weights)

        def summarise(block: Block) -> R:
            some, queries = self._served_by(block)
            parts = (part.take(queries, axis=0) for part in block.totals(by_cell))
            return digest(some, Totals(*parts))

        return self._each(summarise)

    def moments(self, values: Floats, weights: Floats | None) -> Moments:
        """The weight of J(i), and the weighted mean and sum of squares of the values over it."""
        own, pooled = _moments(self.candidates, values, weights), np.empty((3, len(self.units)))

        def pool(block: Block) -> None:
            some, queries = self._served_by(block)
            for row, part in zip(pooled, block.pool(own), strict=True):
                row[some] = part[queries]

        self._each(pool)
        return Moments(*pooled)

    def received(self, amounts: Floats) -> Floats:
        """Hand each unit's amount (n,) to every one of its matches, and total what each receives.

        The result is in the order of `candidates.units`. Amounts of 1 / #J(i) give K, the times
        that each is used.
        """
        by_query = np.bincount(self.query_of, amounts).astype(float, copy=False)
        received = np.zeros(len(self.candidates))
        for block in map(_load, self.blocks):
            block.scatter(by_query[block.queries], received)
        return self.candidates.spread(received)

    def count_agreeing(self, codes: Ints) -> int:
        """The number of pairs whose units have equal codes, which must not vary in a cell."""
        cells = self.candidates
        cell_codes = codes[cells.firsts]
        own = np.empty(self.query_of.max() + 1, np.intp)
        own[self.query_of] = codes[self.units]
        counts = cells.counts
        parts = self._each(
            lambda block: block.count_agreeing(own[block.queries], cell_codes, counts)
        )
        return int(np.concatenate(parts)[self.query_of].sum())

    def pairs(self) -> tuple[Ints, Ints]:
        """Every pair (i, j), as two arrays of sample rows, each of length `counts.sum()`.

        A unit's pairs are consecutive, and units come in the order of `units`.
        """
        cells = self.candidates
        lists = self._each(lambda block: block.lists())
        lengths = np.concatenate([np.diff(part.starts) for part in lists])
        starts = np.cumsum(lengths) - lengths
        listed = np.concatenate([part.cells for part in lists])
        listed = listed[consecutive(starts[self.query_of], lengths[self.query_of])]
        matches = cells.units[consecutive(cells.starts[listed], cells.counts[listed])]
        return np.repeat(self.units, self.counts), matches

    def _served_by(self, block: Block) -> tuple[slice, Ints]:
        """The slice of `units` whose matches a block holds, and each one's query in the block."""
        some = slice(*np.searchsorted(self.query_of, [block.queries.start, block.queries.stop]))
        return some, self.query_of[some] - block.queries.start

    def _sum_over_cells(self, values: Array) -> Array:
        return np.concatenate(self._each(lambda block: block.reduce(values)))[self.query_of]

    def _each(self, function: Callable[[Block], R]) -> list[R]:
        large = len(self.units) > WORTH_THREADS
        return in_parallel(lambda stored: function(_load(stored)), self.blocks, threaded=large)


def ordered_pairs(sets: Sequence[MatchSet]) -> tuple[Ints, Ints]:
    """The `pairs` (i, j) of several match sets together, in order of i and then of j."""
    keys = np.concatenate(
        [np.empty(0, np.intp), *((i << 32) | j for i, j in map(MatchSet.pairs, sets))]
    )
    keys.sort()
    return keys >> 32, keys & 0xFFFFFFFF


def _moments(cells: Partition, values: Floats, weights: Floats | None) -> Moments:
    """The `Moments` of each cell."""
    v = values[cells.units]
    w = np.ones(len(v)) if weights is None else weights[cells.units]
    weight = cells.reduce(w)
    mean = cells.reduce(w * v) / weight
    return Moments(weight, mean, cells.reduce(w * (v - cells.spread(mean)) ** 2))


def _load(stored: Stored) -> Block:
    return stored() if callable(stored) else stored

"""The sum and the extremes of a table's columns within cells."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from nnmatch_cli.matching.cells import Partition
from nnmatch_cli.numerics.arrays import Array, Floats

WAYS = np.add, np.minimum, np.maximum
"""How each of the `Totals` of several sets combine."""


class Totals(NamedTuple):
    """The weighted sum, minimum and maximum of k columns over each of several sets: (sets, k)."""

    total: Floats
    least: Floats
    greatest: Floats


class CellTotals:
    """The `Totals` of a table (N, k) in each cell, under weights (N,).

    Most cells hold one unit, whose row is read from the table when it is needed. Only the crowded
    cells are reduced and stored.
    """

    def __init__(self, cells: Partition, table: Floats, weights: Floats | None) -> None:
        self._table, self._weights, self._firsts = table, weights, cells.firsts
        crowded = cells.counts > 1
        self._places = np.where(crowded, np.cumsum(crowded) - 1, -1)
        counts, members = cells.counts[crowded], cells.units[cells.spread(crowded)]
        starts, rows = np.cumsum(counts) - counts, table.take(members, axis=0)
        self._crowded = Totals(
            np.add.reduceat(rows if weights is None else rows * weights[members, None], starts),
            np.minimum.reduceat(rows, starts),
            np.maximum.reduceat(rows, starts),
        )
        # The matching variables do not vary within a cell, which saves a copy.
        self._varies = not np.array_equal(self._crowded.least, self._crowded.greatest)

    def at(self, cells: Array) -> Totals:
        """Those of some cells, given in any shape; the k columns are the last axis."""
        firsts, places = self._firsts[cells], self._places[cells]
        crowded = np.nonzero(places >= 0)
        places = places[crowded]
        least = greatest = self._table.take(firsts, axis=0)
        total = least.copy() if self._weights is None else least * self._weights[firsts, None]
        total[crowded] = self._crowded.total[places]
        if self._varies:
            greatest = least.copy()
            least[crowded] = self._crowded.least[places]
            greatest[crowded] = self._crowded.greatest[places]
        return Totals(total, least, greatest)

    @cached_property
    def whole(self) -> Totals:
        """Those of all cells."""
        return self.at(np.arange(len(self._firsts)))

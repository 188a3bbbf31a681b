"""A fixed number of neighbours on a score, where the order of the rows settles ties.

These are the rules of Leuven and Sianesi's psmatch2. *Seekers* need matches, and *donors* supply
them. Both come sorted by score, and are numbered by their place in that order.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from nnmatch_cli.matching.blocks import Lists, Moments, Runs, consecutive
from nnmatch_cli.matching.cells import Partition
from nnmatch_cli.matching.line import nearest_gap, within
from nnmatch_cli.matching.matchset import MatchSet, Stored
from nnmatch_cli.numerics.arrays import Bools, Floats, Ints, sum_by
from nnmatch_cli.numerics.linalg import quotient

_ENTRIES_AT_ONCE = 1 << 21


@dataclass(frozen=True, eq=False)
class Listed:
    """Each seeker's list of donors: seeker `owner[i]` has the donors `low[i]` up to `high[i]`.

    A seeker may own several such runs, none of them empty. A donor listed twice counts twice.
    """

    donors: int
    owner: Ints
    low: Ints
    high: Ints
    firsts: Ints
    """(k, seekers): the first k entries of each list, or -1."""
    arbitrary: Bools
    """The seekers for whom the order of the rows chose among equally near donors."""
    divisor: int = 0
    """If given, each entry is worth one over this, and not one over its list's length."""

    @cached_property
    def counts(self) -> Floats:
        """The length of each seeker's list."""
        return self._by_seeker(self.high - self.low)

    @property
    def matched(self) -> Bools:
        return self.counts > 0

    def fit(self, values: Floats) -> Floats:
        """Each seeker's mean of the donors' values; NaN for an empty list."""
        return quotient(self._by_seeker(self._runs.reduce(values)), self.counts)

    def variances(self, values: Floats, own: Floats) -> Floats:
        """For each seeker, the variance of its `own` value and its donors' values together."""
        pieces = self._runs.pool(Moments(np.ones(len(values)), values, np.zeros(len(values))))
        gaps = pieces.mean - own[self.owner]
        squares = self._by_seeker(pieces.squares + pieces.weight * gaps**2)
        squares -= self._by_seeker(pieces.weight * gaps) ** 2 / (self.counts + 1)
        return quotient(squares, self.counts)

    def weights(self) -> Floats:
        """What each donor gains from all lists; NaN for one that is in none."""
        gained = np.zeros(self.donors)
        self._runs.scatter(1 / np.maximum(self.counts, self.divisor)[self.owner], gained)
        return np.where(gained > 0, gained, np.nan)

    def match_set(self, seekers: Ints, donors: Ints) -> MatchSet:
        """The lists as the diagnostics take them, given the rows that the numbers stand for."""
        order, lengths = (
            np.argsort(self.owner, kind="stable"),
            self.counts[self.matched].astype(int),
        )
        low, high, size = self.low[order], self.high[order], len(lengths)
        runs = np.append(np.flatnonzero(np.diff(self.owner[order], prepend=-1)), len(order))

        def spelled_out(first: int, end: int) -> Lists:
            some, starts = (
                slice(runs[first], runs[end]),
                np.append(0, np.cumsum(lengths[first:end])),
            )
            return Lists(slice(first, end), starts, consecutive(low[some], high[some] - low[some]))

        blocks: list[Stored] = [Runs(slice(0, size), low, high)]
        if len(order) > size:
            cuts = np.flatnonzero(np.diff(np.cumsum(lengths) // _ENTRIES_AT_ONCE, prepend=-1))
            blocks = [partial(spelled_out, *ends) for ends in pairwise([*cuts.tolist(), size])]
        cells = Partition(donors, np.arange(len(donors) + 1))
        return MatchSet(seekers[self.matched], np.arange(size), cells, blocks, None)

    @property
    def _runs(self) -> Runs:
        return Runs(slice(0, len(self.owner)), self.low, self.high)

    def _by_seeker(self, values: Floats | Ints) -> Floats:
        return sum_by(self.owner, values, len(self.arbitrary))


def nearest_run(donors: Floats, seekers: Floats, own: bool = False) -> tuple[Floats, Ints, Ints]:
    """Each seeker's distance to its nearest donor, and the donors so near: from and up to.

    With `own`, seeker i is donor i. It is not its own nearest, though it may lie inside its run.
    """
    gap = nearest_gap(donors, seekers, own)
    low, high = within(donors, seekers, gap)
    return gap, low + (own and low == np.arange(len(seekers))), high


def with_replacement(
    donors: Floats, seekers: Floats, number: int, caliper: float, ties: bool, own: bool = False
) -> Listed:
    """List the first of the nearest donors, with `ties` the rest of them, then `number - 1` more.

    Those spread outward from the first, downward on a draw, and take no notice of `ties`. A donor
    must be strictly inside the caliper. With `own`, seeker i is donor i and never takes itself.
    """
    gap, first, end = nearest_run(donors, seekers, own)
    everyone = np.arange(len(seekers))
    itself = everyone if own else np.full(len(seekers), -2)
    matched = gap < caliper
    padded = np.concatenate([donors, [np.inf] * 3])  # Place -1 is beyond reach too.
    tied = np.where(matched & ties, end - first - 1 - ((first < itself) & (itself < end)), 0)
    firsts = np.full((number, len(seekers)), -1)
    for entry in range(min(number, int(tied.max()) + 1)):
        place = first + entry + ((first < itself) & (itself <= first + entry))
        firsts[entry] = np.where(matched & (entry <= tied), place, -1)

    below, above, last, going = first - 1, first + 1, gap, matched
    for entry in range(1, number + 1):
        below, above = below - (below == itself), above + (above == itself)
        down, up = np.abs(padded[below] - seekers), np.abs(padded[above] - seekers)
        following = np.minimum(down, up)
        going = going & (following < caliper)
        if entry == number or not going.any():
            break
        downward = going & (down <= up)
        room = np.flatnonzero(going & (tied + entry < number))
        firsts[tied[room] + entry, room] = np.where(downward, below, above)[room]
        below, above = below - downward, above + (going & ~downward)
        last = np.where(going, following, last)

    runs = [(below + 1, above), (first + 1, end)][: 1 + ties]
    if number == 1 and ties:
        runs = [(first, end)]
    if own:
        sides = [(low, np.minimum(high, itself)) for low, high in runs]
        runs = sides + [(np.maximum(low, itself + 1), high) for low, high in runs]
    low, high = np.concatenate(runs, axis=1)
    owner = np.tile(everyone, len(runs))
    kept = matched[owner] & (low < high)
    arbitrary = going & (following == last) & (number > 1 or not ties)
    return Listed(len(donors), owner[kept], low[kept], high[kept], firsts, arbitrary)

"""The nearest few free controls of many seekers at once, under all the constraints.

There are two ways to find them. A search of the engine proposes near cells, and those that are
taken or outside the limits are struck out. Or the seeker's window is read whole. Each seeker goes
the cheaper way, so loose constraints and tight ones are both quick.
"""

from __future__ import annotations

from dataclasses import replace
from math import ulp
from typing import NamedTuple

import numpy as np

from nnmatch_cli.matching.cells import Cells, combination_codes
from nnmatch_cli.matching.choice import Method, Searches
from nnmatch_cli.matching.problem import Problem, Queries
from nnmatch_cli.matching.resolve import PROPOSALS
from nnmatch_cli.matching.sets.rules import Rules, ranks
from nnmatch_cli.matching.sets.windows import MANY, Windows
from nnmatch_cli.matching.ties import RelativeTies
from nnmatch_cli.numerics.arrays import Floats, Ints
from nnmatch_cli.numerics.workers import in_parallel

# Rough costs, in units of one proposed cell.
_QUERY, _PASS, _READ = 8, 500, 0.003
_WIDENING = 4
_SAMPLE, _PROBE = 32, 2000


class Shortlists(NamedTuple):
    """Some seekers' best cells, each seeker's together and in order of z and head."""

    seekers: Ints
    """(q,)."""
    owner: Ints
    """(n,): each entry's place in `seekers`."""
    cells: Ints
    z: Floats
    floor: Floats
    """(q,): no free control outside the list is nearer. Infinite if there is no other."""
    floor_row: Ints
    """(q,): nor is one that is just as near in an earlier row than this."""


class Shortlister:
    """Makes `Shortlists`. To take a control, move its cell's entry of `heads` on, or to -1."""

    def __init__(self, rules: Rules, seekers: Cells, controls: Cells) -> None:
        assert seekers.strata is not None and controls.strata is not None
        self.rules, self.heads = rules, controls.firsts
        self._strata = controls.strata, seekers.strata
        self._stratified = bool(rules.strata.any())
        k = rules.x.shape[1]
        self._origins, self._points = seekers.points[:k], controls.points[:k]
        alike = not np.ptp(self._points, axis=1).any()
        self._windows = Windows(rules, seekers, controls, self.heads, alike)
        # Where all cells tie, a search could rule none out.
        self._cost_of_reading = 0.0 if alike else self._estimate_reading()
        self._twins = None if alike else self._twin_windows(seekers, controls)
        self._method: Method | None = None
        self._head_start = 1
        self._compact()

    def find(self, seekers: Ints, least: int, most: int) -> list[Shortlists]:
        """For each of the seekers, ascending, from `least` to `most` cells, or all that it has."""
        found: list[Shortlists] = []
        if self._twins and len(seekers):
            lists = self._read(self._twins, seekers, most, floor=ulp(0))
            found, seekers = _settled(lists, least)
        count, asked = most * self._head_start, len(seekers)
        while len(seekers):
            if self._waste + _READ * self._windows.stepped_over > len(self._listed) + _PASS:
                self._compact()
            sizes = self._windows.sizes(seekers)
            reads = (sizes * self._cost_of_reading <= count + _QUERY) | (sizes <= 4 * count)
            found += self._read(self._windows, seekers[reads], most, floor=np.inf)
            seekers = seekers[~reads]
            if len(seekers):
                settled, seekers = _settled(self._search(seekers, count, most), least)
                found += settled
                self._waste += _PASS * bool(len(seekers) and self._waste)
            # Where limits strike out most proposals, later seekers start with more.
            if asked > _SAMPLE and 2 * len(seekers) > asked and self.rules.limited.size:
                self._head_start *= _WIDENING
            count *= _WIDENING
        return found

    def _compact(self) -> None:
        """Leave out the empty cells. It pays once stepping over them has cost as much as this."""
        self._windows.compact()
        self._listed = np.flatnonzero(self.heads >= 0)
        self._searches: tuple[Searches, Problem] | None = None
        self._waste = 0

    def _estimate_reading(self) -> float:
        """The cost of each cell of a window, which grows with the share that passes the limits."""
        k, size = self._origins.shape
        sample = np.arange(0, size, size // _SAMPLE + 1)
        passing = sum(len(self._windows.allowed(seeker)) for seeker in sample)
        share = passing / max(1, self._windows.sizes(sample).sum())
        return _READ * (max(1, self.rules.limited.shape[1]) + (10 + 2 * k) * share)

    def _twin_windows(self, seekers: Cells, controls: Cells) -> Windows | None:
        """Windows on the cells at distance zero, if limits split many such cells apart.

        A search would have to propose them all before it could tell which comes first.
        """
        probe = self._points[:, :: len(controls) // _PROBE + 1].T
        if not self.rules.limited.size or combination_codes(probe).max() > 0.9 * len(probe):
            return None
        columns = [np.concatenate(self._strata), *np.hstack([self._points, self._origins])]
        theirs, own = np.split(combination_codes(np.array(columns).T), [len(controls)])
        cells = replace(seekers, strata=own), replace(controls, strata=theirs)
        return Windows(self.rules, *cells, self.heads, alike=True)

    def _read(self, windows: Windows, seekers: Ints, most: int, floor: float) -> list[Shortlists]:
        """The lists from windows that hold every allowed cell whose z is under `floor`."""
        found = []
        for some in _pieces(seekers, np.minimum(windows.sizes(seekers), MANY + most) + 1):
            lists = [windows.best(seeker, most + 1) for seeker in some.tolist()]
            owner = np.repeat(np.arange(len(some)), [len(cells) for cells in lists])
            floors = np.full(len(some), floor)
            found.append(self._ranked(some, owner, np.concatenate(lists), floors, most))
        return found

    def _search(self, seekers: Ints, count: int, most: int) -> list[Shortlists]:
        """The lists that `count` proposals for each seeker give."""
        searches, problem = self._searches = self._searches or self._set_up_searches()
        if self._method is None:
            fastest = searches.fastest(problem, self._queries(np.arange(self._origins.shape[1])))
            self._method = "tree" if fastest == "line" else fastest
        search = searches.get(self._method)

        def attempt(some: Ints) -> tuple[Shortlists, int]:
            chosen, floor = search.propose(problem, self._queries(some), count)
            cells = self._listed[chosen.T]
            free = self.heads[cells] >= 0
            allowed = free & self._windows.inside(some, cells)
            if self._stratified:
                allowed &= self._strata[0][cells] == self._strata[1][some, None]
            floor[floor > self.rules.caliper] = np.inf
            lists = self._ranked(some, np.nonzero(allowed)[0], cells[allowed], floor, most)
            return lists, int(np.count_nonzero(~free))

        results = in_parallel(attempt, _pieces(seekers, np.full(len(seekers), 4 * count)))
        self._waste += sum(taken for _, taken in results)
        return [lists for lists, _ in results]

    def _set_up_searches(self) -> tuple[Searches, Problem]:
        listed, metric = self._listed, self.rules.metric
        strata = self._strata[0][listed] if self._stratified else None
        cells = Cells(listed, np.arange(len(listed) + 1), self._points.take(listed, 1), strata)
        problem = Problem(cells, cells.counts, metric, RelativeTies().among(cells, metric))
        return Searches(cells, metric, drift=True), problem

    def _queries(self, seekers: Ints) -> Queries:
        strata = self._strata[1][seekers] if self._stratified else None
        return Queries(self._origins.take(seekers, 1), np.ones(len(seekers), np.intp), strata)

    def _ranked(
        self, seekers: Ints, owner: Ints, cells: Ints, floor: Floats, most: int
    ) -> Shortlists:
        """The lists, from allowed cells and a floor (q,) under the z of all other allowed cells."""
        z = self.rules.metric.distance(self._origins.take(seekers[owner], 1), self._points, cells)
        order = np.flatnonzero((z <= self.rules.caliper) & (z < floor[owner]))
        order = order[np.lexsort((self.heads[cells[order]], z[order], owner[order]))]
        rank, floor_row = ranks(owner[order]), np.full(len(seekers), -1)
        cut, kept = order[rank == most], order[rank < most]
        floor[owner[cut]], floor_row[owner[cut]] = z[cut], self.heads[cells[cut]]
        return Shortlists(seekers, owner[kept], cells[kept], z[kept], floor, floor_row)


def _settled(found: list[Shortlists], least: int) -> tuple[list[Shortlists], Ints]:
    """The lists that have `least` cells or are complete, and the seekers of the other lists."""
    settled, pending = [], []
    for seekers, owner, cells, z, floor, floor_row in found:
        done = (np.bincount(owner, minlength=len(seekers)) >= least) | np.isinf(floor)
        kept = done[owner]
        places = (np.cumsum(done) - 1)[owner[kept]]
        settled.append(
            Shortlists(seekers[done], places, cells[kept], z[kept], floor[done], floor_row[done])
        )
        pending.append(seekers[~done])
    return settled, np.concatenate(pending)


def _pieces(seekers: Ints, sizes: Ints) -> list[Ints]:
    """The seekers in stretches, each with so many cells as stay in the cache."""
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // PROPOSALS)) + 1
    return np.split(seekers, cuts) if len(seekers) else []

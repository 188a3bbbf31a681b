"""Runs a search over all queries, and stores their matches as blocks.

The search proposes a few cells for each query and `Problem.decide` picks among them. Where a cell
that was not proposed might still tie, the query is asked again with more.
"""

from __future__ import annotations

from functools import partial
from threading import Lock

import numpy as np

from nnmatch_cli.matching.blocks import Lists, Runs, consecutive
from nnmatch_cli.matching.line import Line
from nnmatch_cli.matching.matchset import Stored
from nnmatch_cli.matching.problem import Problem, Queries
from nnmatch_cli.matching.searches import Search
from nnmatch_cli.numerics.arrays import Array, Floats, Ints
from nnmatch_cli.numerics.workers import in_parallel

PROPOSALS = 1 << 16
"""Candidates in hand at once: the arrays of one step stay in a core's own cache."""
LARGEST_BLOCK = 1 << 23
KEPT_AT_LEAST, KEPT_PER_CELL = 1 << 28, 256
"""Matched cells that stay in memory. Further blocks are searched again whenever they are read."""
SHORT_RUN = 16
_WIDENING = 3
_BLOCK, _BATCH = 1024, 4096
"""The fewest queries that are stored together, and searched together, if `PROPOSALS` allows.
The last bits of a sum can depend on where blocks end; batches only save calls of numpy."""


def first_count(problem: Problem, queries: Queries) -> int:
    """How many cells to propose at first: one more than usually meets a query's need."""
    masses, needs = (a[:: max(1, len(a) // 1000)] for a in (problem.masses, queries.needs))
    return int(np.ceil(np.median(needs) / max(1, np.quantile(masses, 1 / 3)))) + 1


def resolve(
    problem: Problem, search: Search, queries: Queries, some: slice, count: int, batch: bool = False
) -> tuple[Lists, Floats] | None:
    """Match the slice `some` of the queries, starting with `count` proposals for each.

    Returns their matches and each one's distance to its last needed match, or None if the matches
    exceed `LARGEST_BLOCK`. A `batch` of several blocks gives None as soon as they might, since
    the work up to then is lost.
    """
    queries, size = queries[some], len(problem.cells)
    last, pending = np.empty(len(queries)), np.arange(len(queries))
    lengths, found = np.empty(len(queries), np.intp), list[tuple[Ints, Array]]()
    total = 0
    while len(pending):
        if batch and total + len(pending) * min(count, size) > LARGEST_BLOCK:
            return None
        unsettled, step = [], max(1, PROPOSALS // min(count, size))
        for start in range(0, len(pending), step):
            rows = pending[start : start + step]
            asking = queries if len(rows) == len(queries) else queries[rows]
            # Ranking a large share of the cells costs more than judging them all.
            if everyone := count * 4 > size:
                chosen = np.broadcast_to(np.arange(size)[:, None], (size, len(rows)))
            else:
                chosen, floors = search.propose(problem, asking, count)
            matched, last[rows], limit = problem.decide(asking, chosen)
            if not everyone:
                settled = limit < floors
                matched &= settled
                unsettled.append(rows[~settled])
            lengths[rows] = counts = np.count_nonzero(matched, axis=0)
            # In order of cell, so that later sums do not depend on the search.
            listed = np.where(matched, chosen, size).T.astype(np.int32, order="C")
            listed.sort()
            found.append((rows[counts > 0], listed[listed < size]))
            total += counts.sum()
            if total > LARGEST_BLOCK and len(queries) > 1:
                return None
        pending = np.concatenate(unsettled) if unsettled else pending[:0]
        count *= _WIDENING
    starts, cells = np.append(0, np.cumsum(lengths)), np.empty(total, np.int32)
    for rows, listed in found:
        cells[consecutive(starts[rows], lengths[rows])] = listed
    return Lists(some, starts, cells), last


def by_search(
    problem: Problem, search: Search, queries: Queries, task: str
) -> tuple[list[Stored], Floats]:
    """Match all q queries in parallel, reporting progress as `task`.

    Returns the `blocks` and the `last` distances (q,) of a `MatchSet`.
    """
    count = first_count(problem, queries)
    step = max(16, min(PROPOSALS // count, max(_BLOCK, len(queries) // 32)))
    last = np.empty(len(queries))
    room, lock = max(KEPT_AT_LEAST, KEPT_PER_CELL * (len(queries) + len(problem.cells))), Lock()

    def again(some: slice) -> Lists:
        resolved = resolve(problem, search, queries, some, count)
        assert resolved is not None
        return resolved[0]

    def work(some: slice) -> list[Stored]:
        nonlocal room
        pending, stored = [some], list[Stored]()
        while pending:
            some = pending.pop()
            length = some.stop - some.start
            if resolved := resolve(problem, search, queries, some, count, length > step):
                found, last[some] = resolved
                for part in _slices(some.start, some.stop, step):
                    block = found.part(part)
                    with lock:
                        room -= len(block.cells)
                        stored.append(block if room >= 0 else partial(again, part))
            else:
                # A batch falls into its blocks, and a block into eighths.
                shorter = step if length > step else -(-length // 8)
                pending += _slices(some.start, some.stop, shorter)[::-1]
        return stored

    batch = step * max(1, min(_BATCH, PROPOSALS // count) // step)
    parts = in_parallel(work, _slices(0, len(queries), batch), task)
    return [stored for part in parts for stored in part], last


def on_line(problem: Problem, queries: Queries, task: str) -> tuple[list[Stored], Floats]:
    """What `by_search` returns, for a problem with one variable, found by bisection."""
    line, slices = Line(problem), _slices(0, len(queries), PROPOSALS // 2)
    parts = in_parallel(lambda some: line.match(queries[some]), slices, task)
    low, high, last = (np.concatenate(part) for part in zip(*parts, strict=True))
    if (high - low).mean() > SHORT_RUN:
        return [Runs(slice(0, len(queries)), low, high)], last
    return [Runs(some, low[some], high[some]).lists() for some in slices], last


def _slices(start: int, stop: int, step: int) -> list[slice]:
    return [slice(first, min(first + step, stop)) for first in range(start, stop, step)]

"""Matching on one variable: the matches are a run of the sorted cells, found by bisection."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from nnmatch_cli.matching.problem import Problem, Queries
from nnmatch_cli.numerics.arrays import Bools, Floats, Ints


class Line:
    """The search for a problem with one variable. It relies on z growing with |x - x'|."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.running = np.append(0, np.cumsum(problem.masses))
        self.lightest = int(problem.masses.min())

    def match(self, queries: Queries) -> tuple[Ints, Ints, Floats]:
        """`low`, `high` and z_m, each (q,): a query matches the cells from `low` up to `high`."""
        size = len(self.problem.cells)
        place = np.searchsorted(self.problem.cells.points[0], queries.points[0])
        enough = int(queries.needs.max()) // self.lightest + 1 if self.lightest else size
        enough = min(enough, size)

        def z(rows: Ints, cells: Ints) -> Floats:
            inside = self.problem.distance(queries[rows], np.clip(cells, 0, size - 1))
            return np.where((cells >= 0) & (cells < size), inside, np.inf)

        def left(rows: Ints, first: Ints) -> Floats:
            """How far left a run reaches that starts at `first`."""
            return np.where(first < place[rows], z(rows, first), 0)

        def right(rows: Ints, first: Ints) -> Floats:
            """How far right it must reach to meet the need."""
            end = np.searchsorted(self.running, self.running[first] + queries.needs[rows])
            return np.where(end > place[rows], z(rows, end - 1), 0)

        everyone = np.arange(len(queries))
        near, far = np.maximum(place - enough, 0), np.minimum(place + enough, size)
        first = bisect(lambda rows, at: right(rows, at) >= left(rows, at), near, place)
        last = np.minimum(right(everyone, first), left(everyone, first - 1))
        limit = self.problem.limit(queries.points, last)
        # Only ties can carry a run beyond the cells that are always enough.
        near[z(everyone, near - 1) <= limit] = 0
        far[z(everyone, far) <= limit] = size
        low = bisect(lambda rows, at: z(rows, at) <= limit[rows], near, place)
        high = bisect(lambda rows, at: z(rows, at) > limit[rows], place, far)
        return low, high, last


def bisect(holds: Callable[[Ints, Ints], Bools], low: Ints, high: Ints) -> Ints:
    """For each row, the first place from `low` at which a condition starts to hold, or `high`."""
    low, high = low.copy(), high.copy()
    rows = np.flatnonzero(low < high)
    while len(rows):
        below, above = low[rows], high[rows]
        middle = (below + above) >> 1
        found = holds(rows, middle)
        low[rows] = below = np.where(found, below, middle + 1)
        high[rows] = above = np.where(found, middle, above)
        rows = rows[below < above]
    return low


def settle(holds: Callable[[Ints, Ints], Bools], guess: Ints, size: int) -> Ints:
    """`bisect` over `size` places, from a guess that only rounding can have made wrong."""
    rows = np.arange(len(guess))
    early = (guess < size) & ~holds(rows, np.minimum(guess, size - 1))
    late = (guess > 0) & holds(rows, np.maximum(guess - 1, 0))
    return bisect(holds, np.where(late, 0, guess), np.where(early, size, guess))


def within(line: Floats, points: Floats, reach: Floats | float) -> tuple[Ints, Ints]:
    """For each point, the run of a sorted line with |line - point| <= reach: from and up to.

    The differences decide, as they would pair by pair; `point + reach` may round the other way.
    """
    far, size = np.broadcast_to(reach, points.shape), len(line)
    low, high = np.searchsorted(line, points - far), np.searchsorted(line, points + far, "right")
    return (
        settle(lambda rows, at: points[rows] - line[at] <= far[rows], low, size),
        settle(lambda rows, at: line[at] - points[rows] > far[rows], high, size),
    )


def nearest_gap(line: Floats, points: Floats, own: bool = False) -> Floats:
    """Each point's distance to the nearest of a sorted line. With `own`, the points are the line,
    and none is its own nearest."""
    padded = np.concatenate([[-np.inf], line, [np.inf]])
    place = np.arange(len(points)) if own else np.searchsorted(line, points)
    return np.minimum(points - padded[place], padded[place + 1 + own] - points)

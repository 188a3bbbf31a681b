"""The k-d tree for covariates with indicators, such as sex or a set of regions.

A tree prunes badly on an indicator: it cuts halfway between the two values, and so credits the
other side with a quarter of its z. Here the cells that agree on all indicators form a *pattern*,
whose distance from a query is known in full. Most queries need only their own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nnmatch_cli.matching.cells import Cells
from nnmatch_cli.matching.metrics import Metric
from nnmatch_cli.matching.problem import Problem, Queries
from nnmatch_cli.matching.searches import Embedding, kd_tree
from nnmatch_cli.numerics.arrays import Floats, Ints

_MOST_INDICATORS, _MOST_PATTERNS, _CELLS_FOR_EACH = 60, 256, 50
_WIDENING = 4
_CELLS_AT_ONCE = 1 << 19
"""Fewer patterns are asked together where their answers would hold more cells than this."""
_BLOCK = 1 << 13
_PROBE = 1000
_SPAN, _APART = 1e40, 1e100
"""The tree sets patterns `_APART`, and takes no coordinate beyond `_SPAN`."""


@dataclass(frozen=True, eq=False)
class Patterns:
    """The P combinations of b two-valued variables that occur among c cells."""

    variables: Ints
    """(b,): the indicators' places among the covariates."""
    values: Floats
    """(2, b): each one's two values."""
    of_cell: Ints
    """(c,): each cell's pattern, numbered from 0."""
    size: int
    """P."""

    @classmethod
    def among(cls, cells: Cells, metric: Metric) -> Patterns | None:
        """The patterns of as many indicators as keep them few and well filled, if that is any."""
        if cells.strata is not None or (metric.nominal and metric.factor is not None):
            return None
        probe = cells.points[:, :: max(1, len(cells) // _PROBE)]
        low, high = probe.min(axis=1), probe.max(axis=1)
        two_valued = ((probe == low[:, None]) | (probe == high[:, None])).all(axis=1) & (low < high)
        two_valued[list(metric.nominal)] = False
        # Where a step in an indicator is small beside the other variables, every query would need
        # every pattern.
        scales = np.sqrt(metric.weights)
        spread = (probe.std(axis=1) * scales)[~two_valued].max(initial=0)
        variables, of_cell, size = list[int](), np.zeros(len(cells), np.intp), 1
        steps = (high - low) * scales * two_valued
        for place in np.argsort(-steps)[: np.count_nonzero(steps > spread)]:
            is_high = cells.points[place] == high[place]
            split = 2 * of_cell + is_high
            occurs = np.bincount(split, minlength=2 * size) > 0
            few = occurs.sum() <= min(_MOST_PATTERNS, len(cells) // _CELLS_FOR_EACH)
            if few and (is_high | (cells.points[place] == low[place])).all():
                of_cell, size = (np.cumsum(occurs) - 1).take(split), int(occurs.sum())
                variables.append(place)
            if len(variables) == _MOST_INDICATORS:
                break
        if len(variables) < 2:
            return None
        return cls(np.array(variables), np.array([low, high])[:, variables], of_cell, size)

    def kinds(self, points: Floats) -> tuple[Ints, Ints]:
        """Group points (k, q) that agree on the indicators: one of each kind, and each one's kind.

        A point with a value that no cell has is a kind of its own.
        """
        is_low, is_high = points[self.variables] == self.values[:, :, None]
        codes = (1 << np.arange(len(self.variables))) @ is_high
        strange = np.flatnonzero(~(is_low | is_high).all(axis=0))
        codes[strange] = ~strange
        kind = np.unique(codes, return_inverse=True)[1]
        return _examples(kind), kind


class PatternSearch:
    """A `Search` through the patterns, nearest first, until the next is too far to matter.

    One tree holds them all, on the other variables and a coordinate that sets patterns apart.
    """

    def __init__(self, cells: Cells, metric: Metric, patterns: Patterns) -> None:
        self.patterns, self.norm = patterns, 1 if metric.manhattan else 2
        self.embed = Embedding(cells, metric.isolating(patterns.variables))
        examples = self.embed(cells.points[:, _examples(patterns.of_cell)])
        self.places = examples[:, patterns.variables]
        """(P, b): each pattern's coordinates."""
        self.others = np.delete(np.arange(examples.shape[1]), patterns.variables)
        points = np.empty((len(cells), len(self.others) + 1))
        for start in range(0, len(cells), _BLOCK):
            some = slice(start, start + _BLOCK)
            points[some, :-1] = self._within_span(self.embed(cells.points[:, some]))
        points[:, -1] = patterns.of_cell * _APART
        self.tree = kd_tree(points)

    def propose(self, problem: Problem, queries: Queries, count: int) -> tuple[Ints, Floats]:
        points = self.embed(queries.points)
        kind, gaps = self._gaps(queries, points)
        order, gaps, rest = np.argsort(gaps), np.sort(gaps), self._within_span(points)

        def ask(rows: Ints | slice, ranks: Ints | int, best: Floats | float) -> tuple[Floats, Ints]:
            """The nearest cells in each row's pattern of that rank, if they can beat `best`."""
            asking = np.column_stack([rest[rows], order[kind[rows], ranks] * _APART])
            gap = gaps[kind[rows], ranks]
            reach = min((best - gap).max() ** (1 / self.norm), _APART / 2)
            found, cells = self.tree.query(asking, count, 0, self.norm, reach)
            return found.reshape(-1, count) ** self.norm + gap[:, None], cells.reshape(-1, count)

        found, chosen = ask(slice(None), 0, np.inf)
        pending, tried = np.arange(len(queries)), 1
        while tried < self.patterns.size:
            pending = pending[gaps[kind[pending], tried] < found[pending, -1]]
            if not len(pending):
                break
            stop = min(tried * _WIDENING, tried + 1 + _CELLS_AT_ONCE // (len(pending) * count))
            row, rank = np.nonzero(gaps[kind[pending], tried:stop] < found[pending, -1:])
            more = ask(pending[row], tried + rank, found[pending[row], -1])
            held = found[pending], chosen[pending]
            found[pending], chosen[pending] = _nearest(held, more, row, rank)
            tried = stop
        floors = self.embed.floor(found[:, -1] ** (1 / self.norm), self.embed.lengths(points))
        return np.ascontiguousarray(chosen.T), floors

    def needed(self, problem: Problem, queries: Queries, count: int) -> float:
        """How many patterns these queries have to search, on average."""
        floors = self.propose(problem, queries, count)[1]
        kind, gaps = self._gaps(queries, self.embed(queries.points))
        return np.count_nonzero(gaps[kind] <= floors[:, None] ** (self.norm / 2)) / len(queries)

    def _gaps(self, queries: Queries, points: Floats) -> tuple[Ints, Floats]:
        """Each query's kind (q,), and each kind's distance to each pattern (kinds, P).

        Distances are held to the power `norm`, so that a pattern's and a cell's add up.
        """
        from scipy.spatial.distance import cdist

        examples, kind = self.patterns.kinds(queries.points)
        measure = "cityblock" if self.norm == 1 else "sqeuclidean"
        return kind, cdist(points[examples][:, self.patterns.variables], self.places, measure)

    def _within_span(self, points: Floats) -> Floats:
        """The coordinates other than the indicators'. Clipping never overstates a distance."""
        return np.clip(points[:, self.others], -_SPAN, _SPAN)


def _nearest(
    held: tuple[Floats, Ints], more: tuple[Floats, Ints], row: Ints, place: Ints
) -> tuple[Floats, Ints]:
    """The nearest of the distances and cells that q queries hold (q, count), and of further ones.

    The n further lists (n, count) each have their query's `row`, and a `place` of their own in it.
    """
    size, count = held[0].shape
    distances = np.full((size, place.max() + 2, count), np.inf)
    cells = np.empty(distances.shape, np.intp)
    distances[:, -1], cells[:, -1] = held
    distances[row, place], cells[row, place] = more
    best = np.arange(size)[:, None], np.argsort(distances.reshape(size, -1))[:, :count]
    return distances.reshape(size, -1)[best], cells.reshape(size, -1)[best]


def _examples(numbers: Ints) -> Ints:
    """For numbers (n,) that run from 0 without gaps, a place where each occurs."""
    places = np.empty(numbers.max() + 1, np.intp)
    places[numbers] = np.arange(len(numbers))
    return places

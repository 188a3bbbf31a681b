"""Searches propose each query's nearest cells; `Problem.decide` picks the matches among them."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from nnmatch_cli.matching.cells import Cells
from nnmatch_cli.matching.metrics import Metric
from nnmatch_cli.matching.problem import Problem, Queries
from nnmatch_cli.numerics.arrays import Floats, Ints

_PLAIN_BLOCK = 1 << 16
_SINGLE_ROUNDING = 2.0**-22
"""Covers the rounding of a distance, and of its terms, to single precision."""


class Search(Protocol):
    """A way to find each query's nearest cells, perhaps only approximately."""

    def propose(self, problem: Problem, queries: Queries, count: int) -> tuple[Ints, Floats]:
        """Propose `count` distinct cells, fewer than there are, for each of q queries.

        Returns the cells (count, q), and a floor (q,): no cell that was left out has a smaller z.
        """


class PlainSearch:
    """Every distance, computed outright. It needs no preparation and no scipy."""

    def propose(self, problem: Problem, queries: Queries, count: int) -> tuple[Ints, Floats]:
        everyone = np.arange(len(problem.cells))[:, None]
        chosen, floors = np.empty((count, len(queries)), np.intp), np.empty(len(queries))
        step = max(1, _PLAIN_BLOCK // len(everyone))
        for start in range(0, len(queries), step):
            some = slice(start, start + step)
            z = problem.distance(queries[some], everyone)
            order = np.argpartition(z, count, axis=0)
            chosen[:, some], floors[some] = order[:count], z[order[count], np.arange(z.shape[1])]
        return chosen, floors


class Embedding:
    """Gives points the Euclidean coordinates of `Metric.embed`, and bounds their rounding error."""

    def __init__(self, cells: Cells, metric: Metric) -> None:
        self.metric = metric
        self.centre = np.median(cells.points[:, :: max(1, len(cells) // 1000)], axis=1)
        self.error = metric.embedding_error()

    def __call__(self, points: Floats) -> Floats:
        return self.metric.embed(points, self.centre)

    def lengths(self, points: Floats) -> Floats:
        """(q,): the norms of embedded points (q, k)."""
        if self.metric.manhattan:
            return np.abs(points).sum(axis=1)
        return np.sqrt(np.einsum("ij,ij->i", points, points))

    def floor(self, found: Floats, lengths: Floats) -> Floats:
        """(q,): the least exact z of any cell whose embedded distance is at least `found`.

        `lengths` (q,) are the norms of the embedded queries, with which the rounding error grows.
        """
        root = np.maximum(found * (1 - self.error - _SINGLE_ROUNDING) - 2 * self.error * lengths, 0)
        return root if self.metric.absolute else root * root


class TreeSearch:
    """scipy's k-d tree, for the usual case."""

    def __init__(self, cells: Cells, metric: Metric) -> None:
        self.embed = Embedding(cells, metric)
        points = self.embed(cells.points)
        if cells.strata is not None:
            # A further coordinate sets the strata far apart.
            self.gap = 1e6 * (np.abs(points).max(initial=0) or 1)
            points = np.column_stack([points, cells.strata * self.gap])
        self.tree = kd_tree(points)

    def propose(self, problem: Problem, queries: Queries, count: int) -> tuple[Ints, Floats]:
        points = self.embed(queries.points)
        norm, lengths = 1 if self.embed.metric.manhattan else 2, self.embed.lengths(points)
        if queries.strata is not None:
            points = np.column_stack([points, queries.strata * self.gap])
        found, chosen = (a.reshape(-1, count) for a in self.tree.query(points, count, p=norm))
        return np.ascontiguousarray(chosen.T), self.embed.floor(found[:, -1], lengths)


def kd_tree(points: Floats) -> Any:
    """scipy's tree over points (n, k), built the quick way, which answers no slower."""
    from scipy.spatial import cKDTree

    return cKDTree(points, leafsize=32, balanced_tree=False, compact_nodes=False)

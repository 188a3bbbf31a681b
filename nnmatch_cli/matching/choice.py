"""Which search to use. All give the same matches, so the choice is about time alone."""

from __future__ import annotations

import sys
import time
from functools import cache, cached_property
from typing import Literal, TypeAlias

import numpy as np

from nnmatch_cli.matching.cells import Cells
from nnmatch_cli.matching.metrics import Metric
from nnmatch_cli.matching.patterns import Patterns, PatternSearch
from nnmatch_cli.matching.problem import Problem, Queries
from nnmatch_cli.matching.products import ProductSearch
from nnmatch_cli.matching.resolve import first_count, resolve
from nnmatch_cli.matching.searches import PlainSearch, Search, TreeSearch

Method: TypeAlias = Literal["plain", "line", "tree", "patterns", "products"]

_TREES = "tree", "patterns"

# Rough costs in seconds.
_PLAIN_TERM = 2.5e-9
_PRODUCT_TERM = 2.5e-11
_TREE_CELL = 5e-7
_TREE_QUERY = 4e-6
_SET_UP = 5e-4
_SCIPY_IMPORT = 0.05
"""One search's share of it."""
_SINGLE_PRECISION_TELLS_APART = 50_000
_TREES_ALWAYS_PRUNE = 6
_TREES_MOSTLY_PRUNE = 16
_FEW_PATTERNS = 3
_MOST_FROM_PATTERNS = 1 << 14
"""Each pattern that a query asks returns a full list of proposals. This limits their total."""
_STRETCHES, _STRETCH = 12, 8
_FEW_QUERIES = 4 * _STRETCHES * _STRETCH


class Searches:
    """Chooses among the searches over one group's cells, and builds each when first needed.

    If the queries will `drift` away from the cells, the first ones cannot vouch for patterns.
    """

    def __init__(self, cells: Cells, metric: Metric, *, drift: bool = False) -> None:
        self.cells, self.metric, self._drift = cells, metric, drift
        self._built: dict[Method, Search] = {"plain": PlainSearch()}

    def get(self, method: Method) -> Search:
        """The search of that name. `line` is not one of them: see `resolve.on_line`."""
        # No `cached_property`: before Python 3.12 its lock would build one group's at a time.
        if method not in self._built:
            if method == "patterns" and self._patterns:
                self._built[method] = PatternSearch(self.cells, self.metric, self._patterns)
            else:
                kind = ProductSearch if method == "products" else TreeSearch
                self._built[method] = kind(self.cells, self.metric)
        return self._built[method]

    @cached_property
    def _patterns(self) -> Patterns | None:
        return None if self._drift else Patterns.among(self.cells, self.metric)

    def _dimensions(self, tree: Method) -> int:
        """How many variables the tree of that method has to cut along."""
        apart = self._patterns.variables if tree == "patterns" and self._patterns else ()
        return len(self.cells.points) - len(apart)

    @property
    def _suits_products(self) -> bool:
        """They ignore strata, and their Euclidean floor is too far under an L1 distance to help."""
        return self.cells.strata is None and not self.metric.manhattan

    def expected(self, queries: int) -> Method:
        """The method that should be quickest for so many queries, judging by sizes alone."""
        dimensions, size = self.cells.points.shape
        if dimensions == 1 and self.cells.strata is None:
            return "line"
        pairs = queries * size
        costs: dict[Method, float] = {
            "plain": pairs * (dimensions + 3) * _PLAIN_TERM,
            "tree": size * _TREE_CELL + queries * _TREE_QUERY + _SET_UP,
        }
        if "scipy.spatial" not in sys.modules:
            costs["tree"] += _SCIPY_IMPORT
            if dimensions and self._suits_products and size <= _SINGLE_PRECISION_TELLS_APART:
                products = pairs * (dimensions + 10) * _PRODUCT_TERM
                costs["products"] = products + queries * _TREE_QUERY + _SET_UP
        method = min(costs, key=costs.__getitem__)
        return "patterns" if method == "tree" and self._patterns else method

    def prepare(self, queries: int) -> None:
        """Build the tree now, if it is all but sure to be needed."""
        method = self.expected(queries)
        if method in _TREES and self._dimensions(method) <= _TREES_MOSTLY_PRUNE:
            self.get(method)

    def fastest(self, problem: Problem, queries: Queries) -> Method:
        """The method to use: the `expected` one, or in doubt the winner of a trial on some queries.

        The doubt is among the trees and the products, since how well a tree prunes depends on the
        data.
        """
        method, (dimensions, size) = self.expected(len(queries)), self.cells.points.shape
        count = first_count(problem, queries)
        if method == "patterns" and self._patterns:
            method = "tree" if count * self._patterns.size > _MOST_FROM_PATTERNS else method
        if method not in _TREES or len(queries) < _FEW_QUERIES:
            return method
        # Neighbours in the list, as in the real run: scattered queries would find no cache warm.
        starts = np.linspace(0, len(queries) - _STRETCH, _STRETCHES).astype(np.intp)
        trial = queries[(starts[:, None] + np.arange(_STRETCH)).ravel()]

        @cache
        def run(method: Method) -> tuple[float, float]:
            """The seconds for each query, and the typical distance to the last match."""
            search, start = self.get(method), time.thread_time()
            found = resolve(problem, search, trial, slice(0, len(trial)), count)
            seconds = (time.thread_time() - start) / len(trial)
            return seconds, float(np.median(found[1])) if found else 0.0

        def or_products(tree: Method) -> Method:
            if self._dimensions(tree) <= _TREES_ALWAYS_PRUNE or not self._suits_products:
                return tree
            wide = self._dimensions(tree) > _TREES_MOSTLY_PRUNE
            if wide and run("products")[1] > self._within_a_trees_cuts():
                return "products"
            if run(tree)[0] < size * (dimensions + 10) * _PRODUCT_TERM + 4 * _TREE_QUERY:
                return tree
            return "products" if run("products")[0] < run(tree)[0] else tree

        # Queries that are far from all cells in the other variables need most of the patterns.
        if method == "patterns" and isinstance(search := self.get(method), PatternSearch):
            scattered = queries[np.arange(0, len(queries), len(queries) // len(trial))]
            if search.needed(problem, scattered, min(count, size - 1)) > _FEW_PATTERNS:
                return min(method, or_products("tree"), key=lambda each: run(each)[0])
        return or_products(method)

    def _within_a_trees_cuts(self) -> float:
        """The distance z beyond which matches are too far for a tree to rule out any cell.

        It is the total variance along as many of the widest directions as the tree has levels.
        """
        sample = self.cells.points[:, :: max(1, len(self.cells) // 1000)]
        variances = self.metric.embed(sample, sample[:, 0]).var(axis=0)
        return float(np.sort(variances)[-(len(self.cells) // 32 + 1).bit_length() :].sum())

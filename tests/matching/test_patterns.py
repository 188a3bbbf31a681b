"""The tree that sets patterns of indicators apart finds the matches of the plain search."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from nnmatch_cli.estimators.matching_metrics import NNMATCH_TIES, Scatter, teffects_metric
from nnmatch_cli.matching.cells import Cells
from nnmatch_cli.matching.choice import Searches
from nnmatch_cli.matching.engine import Matcher
from nnmatch_cli.matching.metrics import Metric
from nnmatch_cli.matching.patterns import Patterns, PatternSearch
from nnmatch_cli.matching.problem import Problem, Queries

SIZE = 2400
INDICATORS = [0, 2, 3, 5, 6]


def covariates(seed, kind):
    """Two continuous variables among indicators: one rare, one that marks zero earnings."""
    rng = np.random.default_rng(seed)
    treated = rng.random(SIZE) < 0.3
    x = (rng.random((SIZE, 7)) < [0.5, 0, 0.3, 0.01, 0, 0.15, 0.6]).astype(float)
    x[:, 1], x[:, 4] = rng.normal(size=SIZE) + x[:, 0], rng.lognormal(size=SIZE) * (1 - x[:, 5])
    if kind == "ties":
        x[:, [1, 4]] = np.round(4 * x[:, [1, 4]])
    elif kind == "coded far from zero":
        x[:, 2] = 1e9 - 0.1 * x[:, 2]
    elif kind == "other values among the treated":
        x[treated, 0] = rng.choice([0, 1, 0.5, -3, 0.9], treated.sum())
    elif kind == "a pattern that only the treated have":
        x[~treated & (x[:, 0] == 1), 2] = 0
    elif kind == "outlier":
        x[np.flatnonzero(treated)[:2], 1] = 1e9, -1e7
    return np.asfortranarray(x), treated


def metric_of(x, name):
    scatter = Scatter.of(x)
    if name == "manhattan":
        return Metric(scatter.inverse_variances(), manhattan=True)
    return teffects_metric(scatter, name)


def matchers(x, treated, metric):
    return [Matcher(x, treated, metric, NNMATCH_TIES, method=m) for m in ("plain", "patterns")]


def cells_of(x):
    return Cells(np.arange(len(x)), np.arange(len(x) + 1), np.ascontiguousarray(x.T))


KINDS = [
    "ordinary",
    "ties",
    "coded far from zero",
    "other values among the treated",
    "a pattern that only the treated have",
    "outlier",
]


@pytest.mark.parametrize("name", ["ivariance", "mahalanobis", "manhattan"])
@pytest.mark.parametrize("seed, kind", list(enumerate(KINDS)))
def test_matches_are_those_of_the_plain_search(seed, kind, name):
    x, treated = covariates(seed, kind)
    metric = metric_of(x, name)
    assert Patterns.among(cells_of(x[~treated]), metric)
    plain, tree = matchers(x, treated, metric)
    for find in (lambda m: m.across(1, 1), lambda m: m.across(1, 40), lambda m: m.within(1, 3)):
        np.testing.assert_array_equal(find(tree).pairs(), find(plain).pairs())


@pytest.mark.parametrize("count", [1, 6, 300])
@pytest.mark.parametrize("name", ["ivariance", "mahalanobis", "manhattan"])
def test_the_floor_is_the_distance_of_the_last_proposal(name, count):
    x, treated = covariates(9, "other values among the treated")
    metric, cells = metric_of(x, name), cells_of(x[~treated])
    problem = Problem(cells, cells.counts, metric, NNMATCH_TIES.among(cells, metric))
    queries = Queries(np.ascontiguousarray(x[treated].T), np.ones(treated.sum(), int))
    search = PatternSearch(cells, metric, Patterns.among(cells, metric))
    chosen, floors = search.propose(problem, queries, count)
    nearest = np.sort(problem.distance(queries, cells.units[:, None]), axis=0)[:count]
    np.testing.assert_allclose(np.sort(problem.distance(queries, chosen), axis=0), nearest)
    assert (floors <= nearest[-1]).all()
    np.testing.assert_allclose(floors, nearest[-1], rtol=1e-5)


def test_queries_far_in_another_variable_need_most_patterns():
    x, treated = covariates(2, "ordinary")
    metric, cells = metric_of(x, "ivariance"), cells_of(x[~treated])
    problem = Problem(cells, cells.counts, metric, NNMATCH_TIES.among(cells, metric))
    search = PatternSearch(cells, metric, Patterns.among(cells, metric))
    queries = Queries(np.ascontiguousarray(x[treated].T), np.ones(treated.sum(), int))
    assert 1 <= search.needed(problem, queries, 2) < 1.2
    queries.points[1] += 100
    assert search.needed(problem, queries, 2) == len(search.places)


def test_text_codes_and_huge_values_change_no_match():
    x, treated = covariates(3, "ordinary")
    x[:, 4] = np.random.default_rng(0).integers(0, 3, SIZE)
    x[np.flatnonzero(treated)[0], 1] = 1e120
    metric = Metric(np.array([99, 1, 99, 99, 7, 99, 99.0]), nominal={4: 2, 6: 1})
    assert set(Patterns.among(cells_of(x[~treated]), metric).variables) == {0, 2, 3, 5}
    plain, tree = matchers(x, treated, metric)
    np.testing.assert_array_equal(tree.across(1, 2).pairs(), plain.across(1, 2).pairs())


def test_only_indicators_that_weigh_enough_make_patterns():
    x = covariates(1, "ordinary")[0]
    metric, cells = metric_of(x, "ivariance"), cells_of(x)
    assert sorted(Patterns.among(cells, metric).variables) == INDICATORS
    assert Patterns.among(cells, Metric(np.array([1, 1e6, 1, 1, 1e6, 1, 1]))) is None
    assert Patterns.among(replace(cells, strata=cells.units % 2), metric) is None
    x[1, 0] = 2
    assert sorted(Patterns.among(cells_of(x), metric).variables) == INDICATORS[1:]


def far_queries_among_many_patterns(need):
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.integers(0, 2, (20_100, 8)), rng.normal(size=20_100)])
    metric, cells = metric_of(x, "ivariance"), cells_of(x[100:])
    x[:100, -1] += 50
    problem = Problem(cells, cells.counts, metric, NNMATCH_TIES.among(cells, metric))
    return problem, Queries(np.ascontiguousarray(x[:100].T), np.full(100, need))


def test_long_lists_from_many_patterns_take_little_memory():
    problem, queries = far_queries_among_many_patterns(300)
    search = Searches(problem.cells, problem.metric).get("patterns")
    tracemalloc.start()
    chosen = search.propose(problem, queries, 300)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    nearest = np.sort(problem.distance(queries, problem.cells.units[:, None]), axis=0)[:300]
    np.testing.assert_allclose(np.sort(problem.distance(queries, chosen), axis=0), nearest)


@pytest.mark.parametrize("need, method", [(4, "patterns"), (300, "tree")])
def test_many_matches_are_not_sought_in_many_patterns(need, method):
    problem, queries = far_queries_among_many_patterns(need)
    searches = Searches(problem.cells, problem.metric)
    searches.get("tree")  # With scipy imported, the products are no rival.
    assert searches.fastest(problem, queries) == method

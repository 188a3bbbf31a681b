"""Every search, forced in turn, finds the very matches of the slow implementation."""

import numpy as np
import pytest
import slow

from nnmatch_cli.estimators.matching_metrics import NNMATCH_TIES, Scatter, nnmatch_mahalanobis
from nnmatch_cli.matching import cells, resolve
from nnmatch_cli.matching.blocks import Runs
from nnmatch_cli.matching.engine import Matcher
from nnmatch_cli.matching.metrics import Metric, single
from nnmatch_cli.matching.problem import Problem
from nnmatch_cli.matching.ties import RelativeTies
from nnmatch_cli.numerics.workers import working

SEARCHES = ["plain", "tree", "products"]


def pairs_of(found):
    unit, match = found.pairs()
    pairs = set(zip(unit.tolist(), match.tolist(), strict=True))
    assert len(pairs) == len(unit) == found.counts.sum()
    return pairs


def expected(z, t, group, own, masses, number, ties=slow.stata_ties, strata=None):
    strata = np.zeros(len(t)) if strata is None else strata
    return {
        (i, int(j))
        for i in np.flatnonzero(t == group).tolist()
        for j in slow.nearest(
            z[i],
            np.flatnonzero(((t == group) == own) & (strata == strata[i])),
            masses,
            number + own * masses[i],
            ties,
        )
    }


def spoil(study, kind):
    x = study.x
    if kind == "offset":
        x[:, -1] = 2e12 + study.rng.integers(0, 500, len(x))
    elif kind == "outlier":
        x[:2, -1] = 1e9, -1e7
    elif kind == "one huge cell":
        x[::2] = x[0]
    elif kind == "near ties":
        x[:, -1] = study.rng.integers(0, 4, len(x)) + study.rng.integers(0, 9, len(x)) * 2e-10
    return x


@pytest.mark.parametrize("kind", ["ordinary", "offset", "outlier", "one huge cell", "near ties"])
@pytest.mark.parametrize("seed", range(8))
def test_all_searches_agree_with_the_slow_one(seed, kind):
    dimensions = (1, 2, 4, 9)[seed // 2]
    study = slow.random_study(seed, 260, dimensions)
    x, t, number = spoil(study, kind), study.t, (1, 3)[seed % 2]
    w = study.w if seed % 3 else np.ones(len(t))
    maha = dimensions > 1 and seed % 4 == 3
    scatter = Scatter.of(x, w)
    metric = nnmatch_mahalanobis(scatter) if maha else Metric(scatter.inverse_variances())
    metric = Metric.on_line(rounded=True) if dimensions == 1 else metric
    masses = slow.float32(w)
    across, within = (
        expected(
            slow.nnmatch_distances(x, w, "maha" if maha else None, None, own),
            t,
            0,
            own,
            masses,
            number,
        )
        for own in (False, True)
    )
    for method in SEARCHES + ["line"] * (dimensions == 1):
        matcher = Matcher(x, t == 1, metric, NNMATCH_TIES, masses=masses, method=method)
        assert pairs_of(matcher.across(0, number)) == across, method
        found = matcher.within(0, number, plus_own_mass=True, rounded=not maha)
        assert pairs_of(found) == within, method


@pytest.mark.parametrize("method", ["plain", "tree"])
@pytest.mark.parametrize("dimensions", [0, 1, 3])
def test_strata_are_never_crossed(method, dimensions):
    study = slow.random_study(5, 300, 3)
    x, strata = study.x[:, :dimensions], study.rng.integers(0, 7, 300)
    z = ((x[:, None] - x[None]) ** 2).sum(axis=2)
    metric, ties = Metric(np.ones(dimensions)), RelativeTies(1.4901161193847656e-8)
    matcher = Matcher(x, study.t == 1, metric, ties, strata=strata, method=method)
    wanted = expected(z, study.t, 1, False, np.ones(300), 2, slow.teffects_ties, strata)
    assert pairs_of(matcher.across(1, 2)) == wanted


def test_products_agree_with_the_tree_over_many_tiles_and_any_number_of_threads():
    rng = np.random.default_rng(1)
    x, treated = rng.normal(size=(6000, 12)), rng.random(6000) < 0.4
    x[:, 0], y = rng.integers(0, 2, 6000) * 60, rng.normal(size=6000)
    sums = []
    for method, threads in (("tree", 1), ("products", 1), ("products", 2), (None, 2)):
        with working(threads):
            found = Matcher(x, treated, Metric(np.ones(12)), NNMATCH_TIES, method=method).across(
                1, 4
            )
            sums.append((found.moments(y, None).mean, found.received(y[found.units])))
    for means, received in sums[1:]:
        assert means.tobytes() == sums[0][0].tobytes()
        assert received.tobytes() == sums[0][1].tobytes()


def test_matches_too_many_to_keep_are_found_again(monkeypatch):
    study = slow.random_study(2, 400, 3)

    def match():
        return Matcher(study.x, study.t == 1, Metric(np.ones(3)), NNMATCH_TIES).across(0, 40)

    kept = match()
    for name, value in {"KEPT_AT_LEAST": 500, "KEPT_PER_CELL": 0, "LARGEST_BLOCK": 600}.items():
        monkeypatch.setattr(resolve, name, value)
    found = match()
    assert sum(map(callable, found.blocks)) > 5
    assert pairs_of(found) == pairs_of(kept)
    np.testing.assert_allclose(found.moments(study.y, study.w), kept.moments(study.y, study.w))


def test_batches_move_no_end_of_a_block(monkeypatch):
    study = slow.random_study(2, 400, 3)

    def blocks(batch):
        for name, value in {"_BLOCK": 50, "_BATCH": batch, "LARGEST_BLOCK": 600}.items():
            monkeypatch.setattr(resolve, name, value)
        matcher = Matcher(study.x, study.t == 1, Metric(np.ones(3)), NNMATCH_TIES)
        return [block.queries for block in matcher.across(0, 10).blocks]

    assert blocks(200) == blocks(50)


def test_a_batch_with_too_many_ties_is_given_up_early(monkeypatch):
    x, treated = np.random.default_rng(0).normal(size=(2200, 2)), np.arange(2200) < 200
    decide, judged = Problem.decide, []

    def counting(problem, queries, chosen):
        judged[-1] += chosen.size
        return decide(problem, queries, chosen)

    monkeypatch.setattr(Problem, "decide", counting)
    monkeypatch.setattr(RelativeTies, "among", lambda *_: lambda origins, last: last + 0.3)
    for batch in (50, 200):
        for name, value in {"_BLOCK": 50, "_BATCH": batch, "LARGEST_BLOCK": 20_000}.items():
            monkeypatch.setattr(resolve, name, value)
        judged.append(0)
        Matcher(x, treated, Metric(np.ones(2)), RelativeTies(), method="tree").across(1, 1)
    assert judged[1] < 1.35 * judged[0]


@pytest.mark.parametrize("dimensions", [1, 3])
def test_a_whole_group_of_matches_is_never_listed(dimensions):
    rng = np.random.default_rng(3)
    x, treated, y = (
        rng.normal(size=(60_000, dimensions)),
        rng.random(60_000) < 0.5,
        rng.random(60_000),
    )
    metric = Metric(np.ones(dimensions))
    found = Matcher(x, treated, metric, NNMATCH_TIES).across(1, int((~treated).sum()))
    assert [type(block) for block in found.blocks] == [Runs]
    np.testing.assert_allclose(found.moments(y, None).mean, y[~treated].mean())


def test_colliding_hashes_change_no_match(monkeypatch):
    study = slow.random_study(4, 150, 3)
    metric = Metric(np.ones(3))
    wanted = pairs_of(Matcher(study.x, study.t == 1, metric, NNMATCH_TIES).within(1, 3))
    monkeypatch.setattr(cells, "_keys", lambda columns, units, scales: units % 2)
    assert pairs_of(Matcher(study.x, study.t == 1, metric, NNMATCH_TIES).within(1, 3)) == wanted


def test_identical_rows_share_one_cell():
    x = np.array([[0.0, 1], [-0.0, 1], [2, 1], [0, 1], [2, 1.0000001]])
    found = cells.collapse(x, np.arange(5), np.ones(2))
    groups = np.split(found.units, found.starts[1:-1])
    assert sorted(group.tolist() for group in groups) == [[0, 1, 3], [2], [4]]


def test_single_rounds_like_float32_at_any_exponent():
    values = np.random.default_rng(0).lognormal(0, 10, 5000)
    halfway = (2**24 + np.arange(1, 200, 2)).astype(float)
    for some in (values, -values, halfway):
        np.testing.assert_array_equal(single(some), slow.float32(some))
        np.testing.assert_array_equal(single(some * 2.0**400), slow.float32(some) * 2.0**400)

"""Sums over runs and over lists of cells, against plain loops."""

import numpy as np
import pytest

from nnmatch_cli.matching.blocks import Moments, Runs
from nnmatch_cli.matching.cells import Partition
from nnmatch_cli.matching.totals import CellTotals


@pytest.fixture(params=["runs", "lists", "short lists"])
def case(request):
    rng = np.random.default_rng(7)
    low = rng.integers(0, 101, 300)
    high = low + 1 + rng.integers(0, 101 - low)
    if request.param == "short lists":
        high = np.minimum(101, low + 2 + rng.poisson(0.2, 300))
        low = np.minimum(low, 99)
    runs = Runs(slice(0, 300), low, high)
    block = runs if request.param == "runs" else runs.lists()
    return block, list(map(slice, low, high)), rng


def test_reduce(case):
    block, spans, rng = case
    values = rng.normal(size=101)
    np.testing.assert_allclose(block.reduce(values), [values[span].sum() for span in spans])


@pytest.mark.parametrize("crowding", [0, 0.3, 5])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("varies", [False, True])
def test_totals(case, crowding, weighted, varies):
    block, spans, rng = case
    starts = np.append(0, np.cumsum(1 + rng.poisson(crowding, 101)))
    cells = Partition(rng.permutation(starts[-1]), starts)
    table = rng.normal(size=(starts[-1], 3))
    if not varies:
        table[cells.units] = table[cells.spread(cells.firsts)]
    weights = rng.uniform(1, 2, len(table)) if weighted else np.ones(len(table))
    found = block.totals(CellTotals(cells, table, weights if weighted else None))
    rows = [cells.units[starts[span.start] : starts[span.stop]] for span in spans]
    np.testing.assert_allclose(found.total, [weights[r] @ table[r] for r in rows])
    np.testing.assert_array_equal(found.least, [table[r].min(axis=0) for r in rows])
    np.testing.assert_array_equal(found.greatest, [table[r].max(axis=0) for r in rows])


def test_one_huge_value_spoils_no_other_set(case):
    block, spans, rng = case
    weights, values = rng.uniform(1, 2, 101), 1e6 + rng.normal(size=101)
    values[3] = 1e18
    found = block.pool(Moments(weights, values, np.zeros(101)))
    for place, span in enumerate(spans):
        mean = np.average(values[span], weights=weights[span])
        assert found.mean[place] == pytest.approx(mean, rel=1e-13)
        squares = weights[span] @ (values[span] - mean) ** 2
        assert found.squares[place] == pytest.approx(squares, rel=1e-8, abs=1e-12)


def test_scatter(case):
    block, spans, rng = case
    amounts, received, wanted = rng.random(300), np.zeros(101), np.zeros(101)
    block.scatter(amounts, received)
    for amount, span in zip(amounts, spans, strict=True):
        wanted[span] += amount
    np.testing.assert_allclose(received, wanted)


def test_count_agreeing(case):
    block, spans, rng = case
    codes, cell_codes, counts = (
        rng.integers(0, 4, 300),
        rng.integers(0, 3, 101),
        rng.integers(1, 9, 101),
    )
    wanted = [counts[s] @ (cell_codes[s] == code) for code, s in zip(codes, spans, strict=True)]
    assert block.count_agreeing(codes, cell_codes, counts).tolist() == wanted

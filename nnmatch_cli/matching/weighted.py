"""Kernel, radius and local linear matching: each seeker takes a weighted mean of all donors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nnmatch_cli.matching.kernels import Kernel
from nnmatch_cli.matching.metrics import Metric
from nnmatch_cli.matching.smoother import Moments, Smoother
from nnmatch_cli.numerics.arrays import Bools, Floats, sum_by
from nnmatch_cli.numerics.workers import in_parallel

_PAIRS_AT_ONCE = 1 << 17
_LEAST = float(np.finfo(np.float64).tiny)


@dataclass(frozen=True)
class Smoothing:
    kernel: Kernel
    bandwidth: float
    linear: bool = False
    """A local linear fit, which needs two donors."""


@dataclass(frozen=True, eq=False)
class Weighted:
    matched: Bools
    """For each seeker."""
    fits: Floats
    """(outcomes, seekers), which mean something where `matched`."""
    gained: Floats
    """Each donor's weights over all seekers; NaN if no matched seeker has it within reach."""
    flat: Bools
    """The donors of a seeker whose local line is undefined, as they are all at one place."""


def on_score(donors: Floats, seekers: Floats, outcomes: Floats, how: Smoothing) -> Weighted:
    """For scores (n,) and (m,), and the donors' (outcomes, n)."""
    smoother = Smoother(donors, seekers, how.kernel, how.bandwidth, linear=how.linear)
    matched, flat = smoother.counts > how.linear, np.zeros(len(donors), bool)
    gained = smoother.received(matched.astype(float))
    if how.linear:
        flat = smoother.reaches(smoother.moments.variance == 0)
    # A weight far below the rounding of the sums still makes a donor count as used.
    if not how.linear:
        gained = np.maximum(gained, _LEAST)
    elif how.kernel.normal:
        gained[gained == 0] = _LEAST
    gained[~smoother.reaches(matched) | (gained == 0)] = np.nan
    fits = np.array([smoother.fit(y) for y in outcomes]).reshape(len(outcomes), len(seekers))
    return Weighted(matched, fits, gained, flat)


def on_distance(
    donors: Floats, seekers: Floats, outcomes: Floats, how: Smoothing, metric: Metric
) -> Weighted:
    """For rows (n, k) and (m, k), whose distance plays the scores' difference, in n m steps."""
    size, centre = len(donors), donors.mean(axis=0)
    points, origins = metric.embed(donors.T, centre).T.copy(), metric.embed(seekers.T, centre).T
    plain, everyone = Metric(np.ones(len(points))), np.arange(size)
    matched, fits = np.zeros(len(seekers), bool), np.zeros((len(outcomes), len(seekers)))
    gained, (used, flat) = np.zeros(size), np.zeros((2, size), bool)
    stride = max(1, _PAIRS_AT_ONCE // size)

    def weigh(start: int) -> None:
        some = slice(start, start + stride)
        distances = plain.distance(origins[:, some, None], points, everyone)
        owner, taken = np.nonzero(distances <= how.kernel.reach(how.bandwidth))
        u, count = distances[owner, taken] / how.bandwidth, len(distances)
        weights = how.kernel.weight(u)
        moments = Moments.of_pairs(owner, u, weights, count, how.linear)
        matched[some] = np.bincount(owner, minlength=count) > how.linear
        counted = matched[some][owner]
        shares = moments.shares(owner, u, weights) * counted
        for row, y in zip(fits, outcomes, strict=True):
            row[some] = sum_by(owner, shares * y[taken], count)
        np.add.at(gained, taken, shares)
        used[taken[counted]] = True
        flat[taken[how.linear & (moments.variance[owner] == 0)]] = True

    in_parallel(weigh, range(0, len(seekers), stride), "weighing all pairs", threaded=False)
    return Weighted(matched, fits, np.where(used, gained, np.nan), flat)

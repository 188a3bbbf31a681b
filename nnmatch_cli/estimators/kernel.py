"""Kernel, local linear and ridge regression on the propensity score (Frölich 2004).

With Epanechnikov's weights K = 3/4 (1 - u²), u = (p_j - p) / h, let p̄ and ȳ be the weighted means
of the other group's scores p_j and outcomes y_j. A row with score p is given the outcome

    ȳ + (p - p̄) T / (S + R),    T = sum of K (p_j - p̄) y_j,    S = sum of K (p_j - p̄)²

R is 0 in a local linear fit and (5/16) h |p - p̄| with Seifert and Gasser's ridge; kernel
regression stops at ȳ. `target` is the group whose effect is wanted, or None for everyone.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nnmatch_cli.matching.kernels import EPANECHNIKOV, Windows
from nnmatch_cli.matching.line import nearest_gap, within
from nnmatch_cli.matching.smoother import Moments, Smoother
from nnmatch_cli.numerics.arrays import Bools, Floats, sum_by
from nnmatch_cli.numerics.linalg import quotient

_RIDGE = 5 / 16 / (3 / 4)
"""`EPANECHNIKOV` lacks the factor 3/4."""
_MANY = 20_000
_STEPS = 300
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Curve:
    """What is fitted around each score. The ridge needs `linear`."""

    linear: bool
    ridge: bool

    @property
    def penalty(self) -> float:
        """See `Moments.ridged`."""
        return _RIDGE * self.ridge


@dataclass(frozen=True, eq=False)
class Scored:
    """A sample's outcomes, treatment and propensity scores, each (N,)."""

    y: Floats
    treated: Bools
    score: Floats
    target: int | None

    def sides(self) -> Iterator[tuple[Bools, int]]:
        """Each group whose missing outcomes are wanted, with 1 for the treated and else -1."""
        for group in (0, 1) if self.target is None else (self.target,):
            yield self.treated == group, 2 * group - 1

    def widest_gap(self) -> float:
        """How far the loneliest target row's score is from the other group's nearest."""
        gaps = (nearest_gap(np.sort(self.score[~own]), self.score[own]) for own, _ in self.sides())
        return float(max(map(np.max, gaps)))

    def rounded(self, bandwidth: float) -> Scored:
        """A large sample with its scores rounded to 1/300 of a bandwidth; a small one as it is.

        Equal scores are smoothed once, so this is much faster, and fine enough for choosing a
        bandwidth or for a bootstrap replicate.
        """
        if len(self.y) <= _MANY:
            return self
        step = max(bandwidth / _STEPS, np.finfo(float).eps)
        return Scored(self.y, self.treated, np.round(self.score / step) * step, self.target)


class Smoothed:
    """Each target row's outcome against the other group's fit at its score."""

    def __init__(self, sample: Scored, curve: Curve, bandwidth: float) -> None:
        self.effects = np.full(len(sample.y), np.nan)
        """(N,): NaN outside the target, and where the other group has nobody within reach."""
        self._smoothers: list[tuple[Bools, Smoother]] = []
        y, score = sample.y - sample.y.mean(), sample.score
        for own, sign in sample.sides():
            smoother = Smoother(
                score[~own],
                score[own],
                EPANECHNIKOV,
                bandwidth,
                linear=curve.linear,
                ridge=curve.penalty,
            )
            self.effects[own] = sign * (y[own] - smoother.fit(y[~own]))
            self._smoothers.append((own, smoother))
        self.matched = ~np.isnan(self.effects)
        self.effect = float(self.effects[self.matched].mean()) if self.matched.any() else math.nan

    def weights(self) -> Floats:
        """(N,): each row's weight in the difference of means. A linear fit has negative ones."""
        weights = self.matched.astype(float)
        for own, smoother in self._smoothers:
            weights[~own] += smoother.received(self.matched[own].astype(float))
        return weights


def candidates(score: Floats) -> Floats:
    """30 bandwidths, each a fifth above the last, from 1% to 198% of the range of the scores."""
    return 0.01 * 1.2 ** np.arange(30) * (float(np.ptp(score)) or 1.0)


def cross_validate(sample: Scored, curve: Curve, bandwidths: Floats) -> float:
    """Of ascending bandwidths, that with the least leave-one-out error in the groups fitted."""
    sample = sample.rounded(bandwidths[0])
    errors = sum(
        leave_one_out(sample.score[~own], sample.y[~own], curve, bandwidths)
        for own, _ in sample.sides()
    )
    # Of those that fit alike, as on a score with few values, the widest leaves fewest unmatched.
    return float(bandwidths[errors <= np.min(errors) * (1 + _ROUNDING)][-1])


def leave_one_out(score: Floats, y: Floats, curve: Curve, bandwidths: Floats) -> Floats:
    """For each bandwidth, the sum of squared errors when each y (n,) is fitted from the others.

    A row with no other within reach is given its nearest neighbour's y, as it is by the first
    bandwidth that reaches one. So a bandwidth gains nothing by leaving rows alone.
    """
    line, cell, copies = np.unique(score, return_inverse=True, return_counts=True)
    y, counts, running = y - y.mean(), copies.astype(float), np.append(0, np.cumsum(copies))
    means = sum_by(cell, y, len(line)) / counts
    scatter = sum_by(cell, (y - means[cell]) ** 2, len(line))
    gaps = np.diff(line, prepend=-np.inf, append=np.inf)
    nearest = means[np.arange(len(line)) + np.where(gaps[:-1] <= gaps[1:], -1, 1)]
    errors = np.empty(len(bandwidths))
    for place, bandwidth in enumerate(bandwidths):
        low, high = within(line, line, EPANECHNIKOV.reach(bandwidth))
        windows = Windows(line, line, low, high, EPANECHNIKOV, bandwidth)
        # A row sits at u = 0 with weight 1, so leaving it out changes only the first sums.
        total, first, second = windows.sums(counts, 2)
        level, slope = windows.sums(counts * means, 1)
        total = (total - 1) * (running[high] - running[low] > 1)
        mean, square = quotient(first, total, 0.0), quotient(second, total, 0.0)
        variance = (square - mean**2) * (square - mean**2 > _ROUNDING)
        tilt = Moments(total, mean, variance).ridged(curve.penalty).tilt * curve.linear
        share = quotient(1 + tilt * mean, total, 0.0)
        fitted = share * (level - means) - quotient(tilt * slope, total, 0.0)
        fitted = np.where(total > 0, fitted, nearest)
        errors[place] = counts @ (means - fitted) ** 2 + scatter @ (1 + share) ** 2
    return errors

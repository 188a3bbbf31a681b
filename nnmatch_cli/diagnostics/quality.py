"""How close the matches are, and how heavily the estimate leans on few of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nnmatch_cli.diagnostics.balance import mean_and_variance
from nnmatch_cli.diagnostics.comparison import Comparison
from nnmatch_cli.matching.totals import Totals
from nnmatch_cli.numerics.arrays import Floats
from nnmatch_cli.numerics.linalg import quotient
from nnmatch_cli.numerics.workers import WORTH_THREADS, in_parallel

_COLUMNS = 16


@dataclass(frozen=True)
class Usage:
    """How the units of one group serve as matches."""

    size: int
    used: int
    """Distinct units that serve as a match."""
    largest_k: float
    """The most times that any unit is used, K of the 2004 paper's equation 1."""
    effective_size: float
    """Kish's (sum of weights)^2 / (sum of squared weights), of the weights in the estimate."""


@dataclass(frozen=True, eq=False)
class Quality:
    """How far units are from their matches. Arrays are (k,), in standard deviations."""

    mean: Floats
    sd: Floats
    """Of the difference, treated minus control, between a unit and the average of its matches
    (Abadie and Imbens 2011, table 3)."""
    worst: Floats
    """The largest absolute difference within any one pair (Imbens 2004, on overlap)."""
    matched: int
    """The number of units that were given matches."""
    tied: int | None
    """Units with more matches than were asked for; None under probability weights."""
    controls: Usage
    treated: Usage


def match_quality(comparison: Comparison, x: Floats) -> Quality:
    """How close the matches are on x (N, k). A column with missing values gets NaN."""
    sets, weights = comparison.matches, comparison.weights
    totals = [found.total(weights) for found in sets]
    parts = (x[:, first : first + _COLUMNS] for first in range(0, x.shape[1], _COLUMNS))
    mean, sd, worst = np.hstack([_differences(comparison, part, totals) for part in parts])
    copies = comparison.counts if comparison.frequency else np.ones(len(x))
    matched = copies[np.concatenate([found.units for found in sets])]
    tied = int(matched @ (np.concatenate(totals) > comparison.requested))
    return Quality(
        mean,
        sd,
        worst,
        int(matched.sum()),
        tied if weights is None or comparison.frequency else None,
        *_usage(comparison, copies),
    )


def _differences(comparison: Comparison, x: Floats, totals: Sequence[Floats]) -> Floats:
    """(3, k): the mean, the standard deviation and the worst, in standard units."""
    counts, threaded = comparison.counts, len(x) > WORTH_THREADS
    table = np.subtract(x, x[0], order="C")

    def of_set(place: int) -> list[tuple[float, Floats, Floats, Floats]]:
        found = comparison.matches[place]
        sign = 1 if comparison.treated[found.units[0]] else -1

        def digest(some: slice, matches: Totals) -> tuple[float, Floats, Floats, Floats]:
            own, w = table.take(found.units[some], axis=0), counts[found.units[some]]
            gaps = own - matches.total / totals[place][some, None]
            mean = w @ gaps / w.sum()
            worst = np.maximum(own - matches.least, matches.greatest - own).T.copy().max(axis=1)
            return w.sum(), sign * mean, w @ (gaps - mean) ** 2, worst

        return found.summaries(table, comparison.weights, digest)

    by_set = in_parallel(of_set, range(len(totals)), threaded=threaded)
    stretches = [stretch for listed in by_set for stretch in listed]
    sizes, means, squares, worst = map(np.array, zip(*stretches, strict=True))
    mean = sizes @ means / sizes.sum()
    variance = quotient(squares.sum(axis=0) + sizes @ (means - mean) ** 2, sizes.sum() - 1)
    spreads = in_parallel(lambda v: mean_and_variance(v, counts)[1], list(x.T), threaded=threaded)
    figures = np.array([mean, np.sqrt(variance), worst.max(axis=0)])
    return np.where(np.isnan(x.sum(axis=0)), np.nan, quotient(figures, np.sqrt(spreads)))


def _usage(comparison: Comparison, copies: Floats) -> list[Usage]:
    """The controls' and the treated's `Usage`. Each row stands for `copies` (N,) units."""
    assert comparison.adjusted is not None
    each = comparison.adjusted / copies
    times_used = each.copy()
    for found in comparison.matches:
        own = 1.0 if comparison.weights is None else (comparison.weights / copies)[found.units]
        times_used[found.units] -= own
    usages = []
    for side in (~comparison.treated, comparison.treated):
        present = copies * side
        weights, used = present * each, times_used * side
        effective = weights.sum() ** 2 / (weights @ each)
        usages.append(
            Usage(
                int(present.sum()), int(present @ (used > 0)), float(used.max()), float(effective)
            )
        )
    return usages

"""The mean difference within matched sets, with its variance clustered by set.

Abadie and Spiess (2022) show that this variance is valid after matching without replacement.
"""

import numpy as np

from nnmatch_cli.matching.sets.rules import Links
from nnmatch_cli.numerics.arrays import Floats, Ints, sum_by
from nnmatch_cli.numerics.linalg import quotient


def set_differences(y: Floats, links: Links) -> Floats:
    """(G,): each set's treated outcome less the mean of its controls' outcomes, from y (N,).

    Missing outcomes are left out, and a set that then lacks a side gets NaN.
    """
    gaps = y[links.treated] - y[links.controls]
    known = ~np.isnan(gaps)
    sets, count = links.set_of[known], len(links.sizes)
    return quotient(sum_by(sets, gaps[known], count), sum_by(sets, known[known], count))


def mean_differences(differences: Floats) -> tuple[Floats, Floats, Ints]:
    """From m outcomes' `set_differences` (m, G): their means, covariance (m, m) and sets used.

    A variance is that of the differences over their number, as in the paired t test.
    """
    counts = np.count_nonzero(~np.isnan(differences), axis=1)
    means = np.nanmean(differences, axis=1)
    scales = quotient(np.ones(len(counts)), np.sqrt(counts * (counts - 1.0)))
    influence = np.nan_to_num(differences - means[:, None]) * scales[:, None]
    return means, influence @ influence.T, counts

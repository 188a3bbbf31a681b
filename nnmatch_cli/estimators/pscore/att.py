"""Effects on the treated, given the score (Becker and Ichino 2002, section 3).

Every function takes the outcome, the treatment and the score or block, each (n,), of a sample that
holds both groups. Figures are rounded to single precision where the authors' programs do so.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nnmatch_cli.errors import NnmatchError, plural
from nnmatch_cli.estimators.pscore.blocks import Cells, block_weights
from nnmatch_cli.matching.kernels import EPANECHNIKOV, NORMAL
from nnmatch_cli.matching.line import nearest_gap
from nnmatch_cli.matching.radius import pairs_within
from nnmatch_cli.matching.weighted import Smoothing, on_score
from nnmatch_cli.numerics.arrays import Bools, Floats, Ints, as_float
from nnmatch_cli.numerics.linalg import quotient


@dataclass(frozen=True, eq=False)
class Att:
    effect: float
    se: float
    """NaN where there is no formula, or too few rows for it."""
    treated: int
    controls: int
    """Both as the programs count them."""
    weights: Floats
    """(n,): 1 for the treated rows used, and as much in all for the controls."""
    ties: int = 0
    """The treated rows that lie midway between two different scores of controls."""
    missed: int = 0
    """See `Pairs.missed`."""


def nearest(y: Floats, treated: Bools, score: Floats, coins: Callable[[int], Bools] | None) -> Att:
    """Match each treated row to the controls with the nearest score.

    Where those below and above are equally near, `coins` gives a draw for each such row, true for
    above. Without coins both count in full, and no score may occur in both groups.
    """
    line, cell, copies = np.unique(score[~treated], return_inverse=True, return_counts=True)
    own = np.sort(score[treated])
    sides = np.array([np.searchsorted(line, own, "right") - 1, np.searchsorted(line, own)])
    # The place before the first and the one after the last are both infinitely far.
    below, above = as_float(np.abs(np.append(as_float(line), np.inf)[sides] - own))
    shared = sides[0] == sides[1]
    down, up, tied = below <= above, above <= below, (below == above) & ~shared
    if coins:
        # A coin would only decide which of two sums takes the share, so taking turns will do.
        up[shared] = np.arange(shared.sum()) % 2
        if tied.any():
            up[tied] = coins(int(tied.sum()))
        down = ~up
    elif shared.any():
        cause = f"{plural(int(shared.sum()), 'treated row')} with exactly the score of a control"
        raise NnmatchError(f"attnw cannot match {cause}", 198, fix="Use attnd.")
    sums, shares = np.zeros((2, len(line)), np.float32), (1 / copies).astype(np.float32)
    for total, taken in zip(sums, (sides[0][down], sides[1][up]), strict=True):
        np.add.at(total, taken, shares[taken])
    found = _weighted(y, treated, treated, as_float(sums[0] + sums[1])[cell])
    return replace(found, ties=int(tied.sum()))


def in_radius(y: Floats, treated: Bools, score: Floats, radius: float) -> Att:
    """Weigh each control by the number of treated rows whose score is under `radius` away."""
    pairs = pairs_within(score, treated, _reach(radius))
    if not pairs.counts.any():
        raise _no_match("radius", radius)
    used = treated & (pairs.counts > 0)
    found = _weighted(y, treated, used, pairs.counts[~treated].astype(float))
    return replace(found, missed=pairs.missed)


def by_kernel(y: Floats, treated: Bools, score: Floats, bandwidth: float, normal: bool) -> Att:
    """Compare each treated row with a kernel-weighted mean of the controls."""
    theirs, seekers = score[~treated], np.flatnonzero(treated)
    how = Smoothing(EPANECHNIKOV, math.nextafter(_reach(bandwidth), math.inf))
    if normal:
        # Beyond some 14 bandwidths the normal density is zero in single precision.
        gaps = nearest_gap(np.sort(theirs), score[seekers])
        u = np.minimum(as_float(gaps), 40 * bandwidth) / bandwidth
        seekers = seekers[as_float(np.exp(-u * u / 2) / math.sqrt(math.tau)) > 0]
        how = Smoothing(NORMAL, bandwidth)
    found = on_score(theirs, score[seekers], y[None, ~treated], how) if len(seekers) else None
    if found is None or not found.matched.any():
        raise _no_match("bwidth", bandwidth)
    used, weights = seekers[found.matched], np.zeros(len(y))
    weights[used], weights[~treated] = 1, np.nan_to_num(found.gained)
    effect = float(np.mean(y[used] - as_float(found.fits[0, found.matched])))
    return Att(effect, math.nan, int(treated.sum()), len(theirs), weights)


def stratified(y: Floats, treated: Bools, block: Ints) -> Att:
    """Average the differences of means in the blocks, numbered from 0, by their treated rows."""
    cells = Cells.of(y, block, treated, int(block.max(initial=0)) + 1)
    both = cells.counts.all(axis=1)
    if not both.any():
        fix = (
            "Check blockid(), or make fewer blocks with the options numblo() and level() of pscore."
        )
        raise NnmatchError("no block holds both treated rows and controls", 2000, fix=fix)
    counts, means = cells.counts[both], cells.means[both]
    size = int(counts[:, 1].sum())
    shares = counts[:, 1] / size
    variances = quotient(cells.squares[both], counts * (counts - 1.0)).sum(axis=1)
    effect, se = float(shares @ (means[:, 1] - means[:, 0])), math.sqrt(shares**2 @ variances)
    return Att(effect, se, size, len(y) - size, block_weights(cells.counts, block, treated))


def _weighted(y: Floats, treated: Bools, used: Bools, raw: Floats) -> Att:
    """The treated rows `used` against the controls, whose `raw` weights are scaled to match."""
    ones, zeros, size = y[used], y[~treated], int(used.sum())
    w, weights = as_float(size * raw / as_float(raw.sum())), used.astype(float)
    weights[~treated] = w
    own, theirs = (each.var(ddof=1) if len(each) > 1 else math.nan for each in (ones, zeros[w > 0]))
    se = math.sqrt(own / size + theirs * as_float(w * w).sum() / size**2)
    return Att(float(ones.mean() - w @ zeros / w.sum()), se, size, int((w > 0).sum()), weights)


def _reach(limit: float) -> float:
    """The largest distance that is still under `limit` once rounded to single precision."""
    above = np.float32(min(limit, 1e38))
    if float(above) < limit:
        above = np.nextafter(above, np.float32(np.inf))
    middle = (float(above) + float(np.nextafter(above, np.float32(0)))) / 2
    return middle if as_float(middle) < limit else math.nextafter(middle, 0)


def _no_match(option: str, width: float) -> NnmatchError:
    message = f"no treated row has a control within reach of {option}({width:g})"
    return NnmatchError(message, 2000, fix=f"Widen {option}().")

"""Kernel and local linear smoothing on one variable (Heckman, Ichimura and Todd 1997)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nnmatch_cli.matching.blocks import consecutive
from nnmatch_cli.matching.kernels import NORMAL, Boxes, Kernel, Windows
from nnmatch_cli.matching.line import within
from nnmatch_cli.numerics.arrays import Bools, Floats, Ints, sum_by
from nnmatch_cli.numerics.linalg import quotient

_FEW_PAIRS = 20_000
_PAIRS_AT_ONCE = 1 << 18
_TINY = 1e-290
"""A smaller variance cannot be divided by."""
_NEGLIGIBLE = 9.5
"""A normal weight so many bandwidths out is 3e-20 of the weight at the centre."""
_FAINT, _NARROW = 1e-3, 1e-6
"""Running sums round to a share of the largest term that they might hold. A point whose total
weight, or variance of u, is under these shares of that is summed pair by pair."""


@dataclass(frozen=True, eq=False)
class Moments:
    """Of u = (donor - point) / bandwidth under each point's kernel weights."""

    total: Floats
    """The sum of the weights: 0 where no donor is within reach."""
    mean: Floats
    variance: Floats
    """Both are 0 in a fit that is not linear. The variance is 0 where the donors are all alike."""

    @classmethod
    def of_pairs(cls, owner: Ints, u: Floats, weights: Floats, size: int, linear: bool) -> Moments:
        """From a list of pairs, each with the number of its point among `size`, ascending."""
        total = sum_by(owner, weights, size)
        if not linear:
            return cls(total, np.zeros(size), np.zeros(size))
        # Measured from the heaviest, equal values have no variance, and faint ones keep theirs.
        origin, most = np.zeros((2, size))
        np.maximum.at(most, owner, weights)
        heaviest = weights == most[owner]
        origin[owner[heaviest]] = u[heaviest]
        u = u - origin[owner]
        shift = quotient(sum_by(owner, weights * u, size), total, 0.0)
        squares = sum_by(owner, weights * (u - shift[owner]) ** 2, size)
        variance = quotient(squares, total, 0.0)
        return cls(total, origin + shift, variance * (variance > _TINY))

    def ridged(self, ridge: float) -> Moments:
        """With `ridge` times |mean| added to the weighted sum of squares, which damps the slope
        where the donors are few and to one side (Seifert and Gasser 1996, 2000)."""
        extra = quotient(ridge * np.abs(self.mean), self.total, 0.0)
        return replace(self, variance=self.variance + extra)

    @cached_property
    def tilt(self) -> Floats:
        """A donor's share of the fit is K(u) / total times 1 - tilt (u - mean)."""
        return quotient(self.mean, self.variance, 0.0)

    def shares(self, owner: Ints, u: Floats, weights: Floats) -> Floats:
        """Each pair's share of its point's fit. A point that has one pair listed has all."""
        shares, gaps = weights / self.total[owner], u - self.mean[owner]
        gaps -= np.bincount(owner, shares * gaps)[owner]
        return shares * (1 - self.tilt[owner] * gaps)


class Smoother:
    """Fits values of the `donors` (n,) at the `points` (m,). Neither need be sorted.

    The fit is the kernel-weighted mean or, if `linear`, the intercept of the weighted regression
    on the donors' distance; where they are all at one place that is their mean too. The time is
    that of sorting, and results are within about 1e-10 of sums taken pair by pair. For `ridge`
    see `Moments.ridged`.
    """

    def __init__(
        self,
        donors: Floats,
        points: Floats,
        kernel: Kernel,
        bandwidth: float,
        *,
        linear: bool = False,
        ridge: float = 0.0,
    ) -> None:
        sources, self._cell = np.unique(donors, return_inverse=True)
        targets, self._target = np.unique(points, return_inverse=True)
        self._copies = np.bincount(self._cell).astype(float)
        self._degree = int(linear)
        self._reached = within(sources, targets, kernel.reach(bandwidth))
        low, high = self._reached
        if kernel.normal:
            low, high = _relevant(sources, targets, bandwidth, 1 + linear)
        self._windows = Windows(sources, targets, low, high, kernel, bandwidth)
        self._direct, self._moments = self._measure()
        if ridge:
            self._moments = self._moments.ridged(ridge)

    @property
    def moments(self) -> Moments:
        """For each point."""
        found = self._moments
        return Moments(*(each[self._target] for each in (found.total, found.mean, found.variance)))

    @property
    def counts(self) -> Ints:
        """For each point, the number of donors with a positive weight."""
        running = np.append(0, np.cumsum(self._copies)).astype(np.intp)
        return (running[self._reached[1]] - running[self._reached[0]])[self._target]

    def sums(self, values: Floats, degree: int = 0) -> Floats:
        """(degree + 1, m): the sums of K(u) u^r value over the donors, for r up to `degree`."""
        by_cell = sum_by(self._cell, values, len(self._copies))
        sums, typical = self._expanded(by_cell, degree), by_cell / self._copies
        for some, owner, cells, u, weights in self._pairs(self._direct):
            for r in range(degree + 1):
                sums[r, some] = sum_by(owner, weights * u**r * typical[cells], len(some))
        return sums[:, self._target]

    def fit(self, values: Floats) -> Floats:
        """The fit at each point; NaN where no donor is within reach."""
        found, by_cell = self._moments, sum_by(self._cell, values, len(self._copies))
        sums = self._expanded(by_cell, self._degree)
        means = quotient(sums, found.total, 0.0) * ~self._direct
        fitted = means[0] - found.tilt * (means[-1] - found.mean * means[0])
        for some, owner, cells, u, weights in self._pairs(self._direct):
            shares = found.shares(some[owner], u, weights)
            fitted[some] = sum_by(owner, shares * (by_cell / self._copies)[cells], len(some))
        return np.where(found.total > 0, fitted, np.nan)[self._target]

    def reaches(self, chosen: Bools) -> Bools:
        """Which donors have a positive kernel weight at any of the chosen points."""
        targets, size = self._target[chosen], len(self._copies) + 1
        opened, closed = (np.bincount(end[targets], minlength=size) for end in self._reached)
        return (np.cumsum(opened - closed) > 0)[self._cell]

    def received(self, amounts: Floats) -> Floats:
        """Each donor's weight in `amounts @ fit(values)`. Points out of reach give nothing."""
        found, forth = self._moments, self._windows
        given = sum_by(self._target, amounts, len(forth.targets))
        received = np.zeros(len(forth.sources))
        if not self._direct.all():
            places = np.arange(len(received))
            low = np.searchsorted(np.maximum.accumulate(forth.high), places, "right")
            high = np.maximum(
                low, np.searchsorted(np.maximum.accumulate(forth.low), places, "right")
            )
            back = replace(forth, sources=forth.targets, targets=forth.sources, low=low, high=high)
            each = quotient(given * ~self._direct, found.total, 0.0)
            received += back.sums(each * (1 + found.tilt * found.mean), 0)[0]
            if self._degree:
                # Seen from the donor, u has the other sign.
                received += back.sums(each * found.tilt, 1)[1]
        for some, owner, cells, u, weights in self._pairs(self._direct):
            shares = found.shares(some[owner], u, weights) / self._copies[cells]
            np.add.at(received, cells, given[some][owner] * shares)
        return received[self._cell]

    def _measure(self) -> tuple[Bools, Moments]:
        """Which targets are summed pair by pair, and the moments of all."""
        windows, size = self._windows, len(self._windows.targets)
        table, direct = np.zeros((3, size)), np.ones(size, bool)
        if (windows.high - windows.low).sum() > _FEW_PAIRS + 4 * size:
            sums = windows.sums(self._copies, 2 * self._degree)
            table[0] = sums[0]
            if self._degree:
                table[1] = quotient(sums[1], sums[0], 0.0)
                table[2] = quotient(sums[2], sums[0], 0.0) - table[1] ** 2
            direct = self._doubtful(Moments(*table))
        for some, owner, _, u, weights in self._pairs(direct):
            found = Moments.of_pairs(owner, u, weights, len(some), bool(self._degree))
            table[:, some] = found.total, found.mean, found.variance
        return direct, Moments(*table)

    def _doubtful(self, found: Moments) -> Bools:
        windows, running = self._windows, np.append(0, np.cumsum(self._copies))
        ceiling = running[windows.high] - running[windows.low]
        if windows.kernel.normal:
            ceiling = found.total
        doubtful = (found.total <= _FAINT * ceiling) | (windows.high - windows.low < 2)
        if self._degree:
            boxes = Boxes.of(windows.sources, windows.kernel, windows.bandwidth)
            first = boxes.starts[boxes.of_points.take(windows.low, mode="clip")]
            last = boxes.starts[boxes.of_points.take(windows.high - 1, mode="clip") + 1] - 1
            ends = np.abs(windows.sources[[first, last]] - windows.targets).max(axis=0)
            largest = (np.where(doubtful, 0, ends) / windows.bandwidth) ** 2
            if windows.kernel.normal:
                # A far box rounds in proportion to its weight, so the typical u is what counts.
                typical = np.sqrt(np.abs(found.variance + found.mean**2))
                largest = np.minimum(largest, (typical + 2 * np.abs(boxes.offsets).max()) ** 2)
            doubtful |= found.variance * found.total <= _NARROW * ceiling * largest
        return doubtful

    def _expanded(self, by_cell: Floats, degree: int) -> Floats:
        if self._direct.all():
            return np.zeros((degree + 1, len(self._direct)))
        return self._windows.sums(by_cell, degree)

    def _pairs(self, chosen: Bools) -> Iterator[tuple[Ints, Ints, Ints, Floats, Floats]]:
        """Some targets at a time, and for each pair: its place among them, its cell, u, and K(u)
        times the number of donors in the cell."""
        windows, targets = self._windows, np.flatnonzero(chosen)
        lengths = windows.high - windows.low
        batches = np.cumsum(lengths[targets]) // _PAIRS_AT_ONCE
        for some in np.split(targets, np.flatnonzero(np.diff(batches)) + 1):
            owner = np.repeat(np.arange(len(some)), lengths[some])
            cells = consecutive(windows.low[some], lengths[some])
            u = (windows.sources[cells] - windows.targets[some][owner]) / windows.bandwidth
            yield some, owner, cells, u, windows.kernel.weight(u) * self._copies[cells]


def _relevant(sources: Floats, targets: Floats, bandwidth: float, needed: int) -> tuple[Ints, Ints]:
    """The runs of sources whose normal weights count beside those of the `needed` nearest."""
    padded = np.pad(sources, needed, constant_values=np.inf)
    around = np.searchsorted(sources, targets) + np.arange(2 * needed)[:, None]
    gap = np.sort(np.abs(padded[around] - targets), axis=0)[needed - 1]
    reach = np.minimum(np.hypot(gap, _NEGLIGIBLE * bandwidth), NORMAL.reach(bandwidth))
    return within(sources, targets, reach)

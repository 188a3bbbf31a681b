"""Distances between rows of covariates.

Points are held as (k, n) arrays, a row for each variable.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from nnmatch_cli.numerics.arrays import Floats, Ints

EPSILON = float(np.finfo(np.float64).eps)
_DROPPED_BITS = 29


def single(values: ArrayLike) -> Floats:
    """Round to single precision, as a `float` does, but return doubles and never overflow."""
    bits = np.asarray(values, np.float64).view(np.int64)
    half = (1 << (_DROPPED_BITS - 1)) - 1 + ((bits >> _DROPPED_BITS) & 1)
    return np.asarray((bits + half) & -(1 << _DROPPED_BITS)).view(np.float64)


@dataclass(frozen=True, eq=False)
class Metric:
    """The distance z = (x - x')' V (x - x'), with no square root."""

    weights: Floats
    """(k,): the diagonal of V."""
    factor: Floats | None = None
    """Where V is not diagonal: the lower triangular L with V = L L'."""
    absolute: bool = False
    """There is one variable, and z is its absolute difference instead."""
    rounded: bool = False
    """z, and each term of a diagonal z, is rounded to single precision."""
    nominal: Mapping[int, int] = field(default_factory=dict)
    """The variables whose difference is 0 or 1, same or different, each with its largest value.
    Their values are whole numbers from 0, and V links them to no other variable."""
    manhattan: bool = False
    """V is diagonal, and z is instead the square of the L1 distance, sum of sqrt(V) |x - x'|."""
    axis: Floats | None = None
    """(k,): a b whose b b' is a large part of V. Storing cells along x'b speeds the search."""

    @classmethod
    def of_matrix(cls, matrix: Floats) -> Metric:
        """The metric of a positive definite V (k, k)."""
        return cls(np.diag(matrix).copy(), np.linalg.cholesky(matrix).astype(float))

    @classmethod
    def on_line(cls, rounded: bool = False) -> Metric:
        """The metric z = |x - x'| of a single variable."""
        return cls(np.ones(1), absolute=True, rounded=rounded)

    def extended(self, weights: Floats, nominal: Mapping[int, int]) -> Metric:
        """This metric with further variables, each adding its term, as under a diagonal V.

        `nominal` numbers them from 0.
        """
        factor, known = None, len(self.weights)
        weights = np.concatenate([self.weights, weights])
        if self.factor is not None:
            factor = np.diag(np.sqrt(weights))
            factor[:known, :known] = self.factor
        nominal = {known + j: top for j, top in nominal.items()}
        return Metric(weights, factor, nominal=nominal, manhattan=self.manhattan)

    def isolating(self, variables: Ints) -> Metric:
        """This metric, turned so that the coordinates of some variables depend on no others.

        It is for `embed` alone: its z differs by rounding, and its factor is not triangular.
        """
        if self.factor is None:
            return self
        others = np.delete(np.arange(len(self.weights)), variables)
        turn = np.linalg.qr(self.factor[others].T, "complete")[0]
        factor = np.empty_like(self.factor)
        factor[:, np.append(others, variables)] = self.factor @ turn
        factor[np.ix_(others, variables)] = 0
        return replace(self, factor=factor)

    def distance(self, origins: Floats, points: Floats, chosen: Ints) -> Floats:
        """z from each of q origins (k, q) to its chosen columns of points (k, n).

        `chosen` holds column numbers. It is (..., q), or (..., 1) to choose the same for every
        origin, and the result is (..., q).

        It works from differences and entry by entry, so a pair's distance has the same bits
        whatever it is computed with, and a large offset costs no precision.
        """
        total = np.zeros(np.broadcast_shapes(chosen.shape, origins.shape[1:]))
        gaps = (row.take(chosen) - origin for row, origin in zip(points, origins, strict=True))
        if self.nominal:
            gaps = (np.sign(gap) if j in self.nominal else gap for j, gap in enumerate(gaps))
        if self.absolute:
            total = np.abs(next(gaps))
        elif self.manhattan:
            for gap, scale in zip(gaps, np.sqrt(self.weights), strict=True):
                total += scale * np.abs(gap, out=gap)
            total *= total
        elif self.factor is None:
            for gap, weight in zip(gaps, self.weights, strict=True):
                gap *= gap
                gap *= weight
                total += single(gap) if self.rounded else gap
        else:
            kept = list(gaps)
            for column in self.factor.T:
                mixed = np.zeros_like(total)
                for place in np.flatnonzero(column):
                    mixed += column[place] * kept[place]
                total += mixed * mixed
        return single(total) if self.rounded else total

    def embed(self, points: Floats, centre: Floats) -> Floats:
        """Turn points (k, n) into coordinates (n, k) in which z is the squared Euclidean distance.

        That holds up to rounding, which is least near `centre` (k,), the new origin.
        Under `manhattan` z is their squared L1 distance, which the Euclidean one never exceeds.
        A nominal variable adds a coordinate for each of its binary digits. They may understate its
        term and never overstate it, which is all that a search needs.
        """
        centred = np.subtract(points.T, centre, order="C")
        if self.factor is not None:
            centred = centred @ self.factor
        else:
            centred *= np.sqrt(self.weights)
        for place, top in self.nominal.items():
            centred[:, place] = 0
            digits = points[place].astype(np.intp)[:, None] >> np.arange(top.bit_length()) & 1
            parts = top.bit_length() ** (2 if self.manhattan else 1)
            centred = np.hstack([centred, digits * np.sqrt(self.weights[place] / parts)])
        return centred

    def embedding_error(self) -> float:
        """A bound on an embedded point's rounding error, relative to its length."""
        growth = 1.0
        if self.factor is not None:
            growth = float(np.linalg.cond(self.factor / np.sqrt(self.weights)[:, None]))
        return 4 * (len(self.weights) + 2) ** 1.5 * EPSILON * growth

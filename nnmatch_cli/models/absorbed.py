"""Least squares with the indicators of a factor of many levels, which are never built.

Within the levels, the other covariates have the slopes of the whole model (Frisch and Waugh 1933;
Lovell 1963), and each level's intercept follows from its means. The *coordinates* here are those of
the covariates' deviations from their level's mean, and then each level's indicator, scaled to a
mean square of 1. They are uncorrelated like a `Basis`'s, so no precision is lost.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nnmatch_cli.models.basis import Basis
from nnmatch_cli.models.families import LINEAR
from nnmatch_cli.models.glm import Fit, fit_glm
from nnmatch_cli.models.inference import quadratic_forms, without_leverage
from nnmatch_cli.models.sandwich import Sampling, spread_rank
from nnmatch_cli.numerics.arrays import Bools, Floats, Ints, sum_by
from nnmatch_cli.numerics.linalg import (
    centred_products,
    independent_columns,
    quotient,
    solve_scaled,
)


@dataclass(frozen=True, eq=False)
class Factor:
    """The columns of a model that indicate one factor's levels."""

    columns: Bools
    """(k,): which of the model's columns they are."""
    levels: Ints
    """(n,): the one among them, counted from 1, that is 1 in each row; 0 where none is."""

    def among(self, kept: Bools) -> Factor:
        """The factor in a model of the kept (k,) columns; a level that is left out joins 0."""
        stays = np.append(False, kept[self.columns])
        return Factor(self.columns[kept], (np.cumsum(stays) * stays)[self.levels])

    def times(self, x: Floats, coefficients: Floats) -> Floats:
        """x'b, (n,), for the other covariates x and all k coefficients b. See `Basis.index`."""
        index = np.append(0, coefficients[self.columns])[self.levels]
        for column, slope in zip(x.T, coefficients[~self.columns], strict=True):
            index += column * slope
        return index

    def quadratic_forms(self, x: Floats, matrix: Floats) -> Floats:
        """x'Ax, (n,), for the other covariates x and a symmetric (k, k) matrix A."""
        own, others = self.columns, ~self.columns
        crossed = np.pad(matrix[np.ix_(own, others)], ((1, 0), (0, 0)))[self.levels]
        squares = np.append(0, np.diag(matrix)[own])[self.levels]
        forms = quadratic_forms(x, matrix[np.ix_(others, others)])
        return forms + 2 * np.einsum("ij,ij->i", x, crossed) + squares


class _Scaling(Basis):
    """A basis that only centres and scales the columns: rotating thousands would take long."""

    @property
    def spreads(self) -> Floats:
        return 1 / np.diag(self.rotation)


@dataclass(frozen=True, eq=False)
class Absorbed:
    """A fitted model with L indicators and q other covariates that are kept, and p coefficients."""

    fit: Fit
    factor: Factor
    """Among the kept columns."""
    basis: Basis
    """Of the deviations."""
    z: Floats
    """(n, q): the deviations' coordinates."""
    information: Floats
    """(q, q): their weighted products."""
    means: Floats
    """(L + 1, q): each level's means of the covariates, less level 0's."""
    origin: Floats
    """(q,): level 0's means; zeros without a constant, where that level has no intercept."""
    sizes: Floats
    """(L + 1,): each level's weight."""
    residuals: Floats

    def covariance(self) -> Floats:
        """(p, p): as `Fit.covariance`."""
        count = len(self.information)
        spread = np.diag(np.append(np.zeros(count), np.full(len(self.sizes), self.sizes.sum())))
        spread[:count, :count] = self.information
        return self._around(spread)

    def sandwich_and_rank(self, sampling: Sampling, leverage_power: float) -> tuple[Floats, int]:
        """As `sandwich_and_rank` of the `model_equations`."""
        from scipy.sparse import csr_array

        levels, constant = self.factor.levels, self.fit.basis.constant
        indicators = np.where(constant | (levels > 0), self._scales()[levels], 0)
        residuals, rows = self.residuals, np.arange(len(levels))
        if leverage_power:
            leverage = quadratic_forms(
                self.z, solve_scaled(self.information, np.eye(self.basis.size))
            )
            leverage += indicators**2 / len(levels)
            residuals = without_leverage(residuals, leverage, leverage_power)
        residuals = sampling.weighted(residuals)
        # A row for each cluster, or else for each observation.
        draws = rows if sampling.clusters is None else sampling.clusters
        dense = csr_array((residuals, (draws, rows))) @ self.z
        shape = len(dense), len(self.sizes)
        sparse = csr_array((residuals * indicators, (draws, levels)), shape)
        crossed = sparse.T @ dense
        spread = np.block([[dense.T @ dense, crossed.T], [crossed, (sparse.T @ sparse).toarray()]])
        return self._around(spread), spread_rank(spread, sampling)

    def _scales(self) -> Floats:
        return np.sqrt(self.sizes.sum() / np.where(self.sizes > 0, self.sizes, np.inf))

    def _around(self, spread: Floats) -> Floats:
        """The covariance of the coefficients, given that of the coordinates' conditions."""
        covariance = self._solve(self._solve(spread).T)
        return (covariance + covariance.T) / 2

    def _solve(self, conditions: Floats) -> Floats:
        """The (p, m) changes in the coefficients that meet (q + L + 1, m) conditions."""
        count, own, constant = len(self.information), self.factor.columns, self.fit.basis.constant
        slopes = self.basis.rotation @ np.linalg.solve(self.information, conditions[:count])
        heights = conditions[count:] * (self._scales() / self.sizes.sum())[:, None]
        heights[0] *= constant
        changes = np.empty((len(own) + 1, conditions.shape[1]))
        changes[:-1][~own] = slopes
        changes[:-1][own] = heights[1:] - heights[0] - self.means[1:] @ slopes
        changes[-1] = heights[0] - self.origin @ slopes
        return changes[: len(own) + constant]


def fit_absorbed(
    x: Floats, factor: Factor, y: Floats, weights: Floats | None, constant: bool
) -> Absorbed | None:
    """Regress y (n,) on the factor's indicators and on the other covariates x, as `fit_glm` would.

    None if the squares overflow or leave doubt about what is collinear; `fit_glm` must then decide.
    """
    w = np.ones(len(y)) if weights is None else weights
    with np.errstate(over="ignore", invalid="ignore"):
        centre, products = _moments(x, factor, w)
        if not constant:
            products, centre = products + np.outer(centre, centre), np.zeros_like(centre)
        if not np.isfinite(products).all() or not np.isfinite(w @ y**2):
            return None
    kept = independent_columns(products)
    table = np.array([*x.T[kept[~factor.columns]], y]).T
    factor = factor.among(kept)
    first = table[0] * constant
    sizes, means, deviations = _within(table - first, factor, w)
    if not constant:
        deviations[factor.levels == 0] += means[0]
        means[0] = 0
    x, slopes, residuals = deviations[:, :-1], np.empty(0), deviations[:, -1]
    basis, information = Basis.of(x, weights, constant=False), np.empty((0, 0))
    if not basis.kept.all():
        return None
    if basis.size:
        within = fit_glm(x, residuals, LINEAR, weights, constant=False)
        slopes, information = within.coefficients, within.information
        residuals = residuals - within.index
    origin, means = first + means[0], means - means[0]
    coefficients = np.empty(len(factor.columns))
    coefficients[~factor.columns] = slopes
    coefficients[factor.columns] = means[1:, -1] - means[1:, :-1] @ slopes
    scale = np.sqrt(np.diag(products)[kept])
    parameters = np.append(coefficients * scale, [np.average(y, weights=w)] * constant)
    whole = np.eye(len(parameters))
    whole[: len(scale), : len(scale)] = products[np.ix_(kept, kept)] / np.outer(scale, scale)
    scaled = _Scaling(kept, centre[kept], np.diag(1 / scale), constant)
    fit = Fit(LINEAR, scaled, parameters, whole * w.sum(), y - residuals, ())
    z = basis.coordinates(x)
    return Absorbed(
        fit, factor, basis, z, information, means[:, :-1], origin[:-1], sizes, residuals
    )


def _within(x: Floats, factor: Factor, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Each level's weight and its means of x (n, q), and x, changed to deviations from those."""
    levels, count = factor.levels, int(factor.columns.sum()) + 1
    sizes = sum_by(levels, weights, count)
    means = np.zeros((count, x.shape[1]))
    for column, mean in zip(x.T, means.T, strict=True):
        # The second pass repairs the first's rounding, which could pass for variation.
        for _ in range(2):
            shift = quotient(sum_by(levels, weights * column, count), sizes, 0.0)
            column -= shift[levels]
            mean += shift
    return sizes, means, x


def _moments(x: Floats, factor: Factor, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted means (k,) and covariances (k, k) of all the model's columns."""
    sizes, means, deviations = _within(x - x[0], factor, weights)
    shares = sizes / sizes.sum()
    shift = shares @ means
    between = (means - shift) * shares[:, None]
    own, others = factor.columns, ~factor.columns
    centre, products = np.empty(len(own)), np.empty((len(own), len(own)))
    centre[own], centre[others] = shares[1:], x[0] + shift
    within = centred_products(deviations, weights)[1] / sizes.sum()
    products[np.ix_(others, others)] = within + between.T @ (means - shift)
    products[np.ix_(own, others)], products[np.ix_(others, own)] = between[1:], between[1:].T
    products[np.ix_(own, own)] = np.diag(shares[1:]) - np.outer(shares[1:], shares[1:])
    return centre, products

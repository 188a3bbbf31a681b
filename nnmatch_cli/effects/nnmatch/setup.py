"""From a request and a sample to the arrays and the metric that the estimator takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from nnmatch_cli.data.design import Column, expand_terms, whole_columns, without_text
from nnmatch_cli.effects.clusters import clusters_of
from nnmatch_cli.effects.fitted_metric import FITTED_METRICS, fitted_metric, is_fitted
from nnmatch_cli.effects.inputs import (
    checked_matrix,
    hint_outliers,
)
from nnmatch_cli.effects.nnmatch.request import Request
from nnmatch_cli.effects.pairing import check_pair_count
from nnmatch_cli.effects.quantiles import QuantileEffects, matched_quantiles
from nnmatch_cli.effects.study import Study
from nnmatch_cli.effects.weighting_matrix import matrix_metric
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.estimators.bias import Correction
from nnmatch_cli.estimators.matching_2004 import Estimator, Inference, check_group_sizes
from nnmatch_cli.estimators.matching_clusters import Clustering
from nnmatch_cli.estimators.matching_effect import MATCHED_GROUPS, Units
from nnmatch_cli.estimators.matching_metrics import (
    EXACT_PENALTY,
    Scatter,
    nnmatch_mahalanobis,
    nominal_weight,
)
from nnmatch_cli.matching.cells import combination_codes
from nnmatch_cli.matching.metrics import Metric
from nnmatch_cli.numerics.arrays import Floats, Ints
from nnmatch_cli.report.result import Row
from nnmatch_cli.session.state import Session


@dataclass(frozen=True, eq=False)
class Setup:
    request: Request
    units: Units
    columns: Sequence[Column]
    covariates: Floats
    """The values of `columns`, the matching variables."""
    collinear: Sequence[str]
    exact: Sequence[Column]
    x: Floats
    """What the metric measures: matching variables, and then those of `exact`."""
    metric: Metric
    metric_name: str
    bias: Sequence[Column]
    correction: Correction | None
    clustering: Clustering | None
    notes: Sequence[str]

    def estimate(
        self, max_pairs: int | None = None
    ) -> tuple[list[Inference], list[QuantileEffects]]:
        """For each number of matches, the estimate and any quantile effects.

        Too many pairs stop it as early as they can.
        """
        request, units, clustering = self.request, self.units, self.clustering
        recipe = request.recipe
        if max_pairs is not None and units.weights is None:
            matched = np.isin(units.treated, MATCHED_GROUPS[recipe.estimand]).sum()
            check_pair_count(int(matched) * request.matches[0], max_pairs, at_least=True)
        estimator = Estimator(units, self.x, self.metric, recipe)
        effects = [estimator.match(number, self.correction) for number in request.matches]
        if max_pairs is not None:
            check_pair_count(int(effects[0].match_counts.sum()), max_pairs)
        robust = recipe.robust_matches or (request.percents and not clustering)
        peers = estimator.peers(effects, rounded=request.metric is None) if robust else []
        inferences = estimator.infer(effects, self.correction, peers)
        if clustering:
            inferences = [
                replace(each, clustered_se=clustering.variance(each.effect) ** 0.5)
                for each in inferences
            ]
        quantiles = [
            matched_quantiles(effect, number, request.percents, clustering or peers)
            for effect, number in zip(effects, request.matches, strict=True)
            if request.percents
        ]
        return inferences, quantiles

    def rows(self, inferences: Sequence[Inference], level: float) -> tuple[Row, ...]:
        """The table's rows: one for each number of matches."""
        stat, numbers = self.request.stat, self.request.matches
        labels = [f"{stat} m({number})" for number in numbers] if numbers[1:] else [stat]
        return tuple(
            Row.infer(label, each.figures.estimate, each.figures.se, level, aliases=(stat,))
            for label, each in zip(labels, inferences, strict=True)
        )

    def balanced(self) -> tuple[tuple[Column, ...], Floats]:
        """The matching variables, then the other numeric exact ones, and their values."""
        first = self.x.shape[1] - len(self.exact)
        others = [j for j, c in enumerate(self.exact) if c not in self.columns and not c.is_text]
        columns = (*self.columns, *(self.exact[place] for place in others))
        if not others:
            return columns, self.covariates
        return columns, np.vstack([self.covariates.T, self.x.T[first:][others]]).T

    def exact_codes(self) -> Ints:
        """A number for each combination of the exact variables."""
        return combination_codes(self.x[:, -len(self.exact) :])


def set_up(session: Session, request: Request, study: Study) -> Setup:
    """Everything that can be refused is refused here, before any search."""
    data, sample, rows = study.data, study.sample, study.sample.rows
    units = Units(study.y, study.treated, sample.weights)
    check_group_sizes(units, request.recipe, max(request.matches))
    cluster = request.errors.cluster
    clusters = clusters_of(session, study, cluster) if cluster else None
    if request.percents and not cluster:
        _check_peers(units, request)

    def remaining(columns: Sequence[Column]) -> list[Column]:
        return [c for c in columns if all(p.variable not in request.omitted for p in c.parts)]

    listed = expand_terms(request.terms, data, rows)
    texts = [column for column in whole_columns(request.exact) if column.is_text]
    columns = remaining(listed)
    exact = remaining(expand_terms(without_text(request.exact), data, rows) + texts)
    if not columns:
        raise NnmatchError("no matching variable is left that has more than one level", 102)
    covariates = checked_matrix(columns, data, rows)
    scatter = Scatter.of(covariates, sample.weights)
    hint_outliers(session, columns, scatter)
    collinear = [column.name for column in compress(columns, ~scatter.independent)]
    notes = [f"note: {name} dropped due to collinearity" for name in collinear]
    if len(columns) == 1 and not exact:
        x, metric, metric_name = covariates, Metric.on_line(rounded=True), ""
        if request.metric:
            notes.append("Note: With only 1 covariate, weighting matrix not used")
    else:
        x, metric, metric_name = _metric(session, request, units, scatter, listed, columns)
    if exact:
        values = checked_matrix(exact, data, rows)
        penalties = _penalties(exact, values, sample.weights)
        if request.metric and is_fitted(session, request.metric.text):
            # These are in the units of a logit or of the outcome: outweigh their heaviest variable.
            penalties *= (metric.weights * np.diag(scatter.covariance)[scatter.independent]).max()
        kept = penalties > 0
        for column in compress(exact, ~kept):
            notes.append(f"note: {column.name} dropped from exact() varlist due to collinearity")
        exact, added = list(compress(exact, kept)), values.T[kept]
        x = np.vstack([x.T, added]).T
        nominal = {j: int(added[j].max()) for j, column in enumerate(exact) if column.is_text}
        metric = metric.extended(penalties[kept], nominal)
    bias, correction = [], None
    if request.adjusted:
        bias = (
            columns if request.bias is None else remaining(expand_terms(request.bias, data, rows))
        )
        regressors = covariates if request.bias is None else checked_matrix(bias, data, rows)
        if bias:
            degree = request.series
            correction = Correction.series(regressors, degree) if degree else Correction(regressors)
    clustering = None
    if clusters is not None:
        # The codes of texts, which come last, are no regressors.
        numeric = x[:, : x.shape[1] - len(metric.nominal)]
        clustering = Clustering(clusters, correction or Correction(numeric))
    return Setup(
        request,
        units,
        columns,
        covariates,
        collinear,
        exact,
        x,
        metric,
        metric_name,
        bias,
        correction,
        clustering,
        notes,
    )


def _check_peers(units: Units, request: Request) -> None:
    """The variance of quantile effects is robust even without `robusth()`."""
    try:
        check_group_sizes(units, request.recipe.robust(), 1)
    except NnmatchError as error:
        fix = "Use more observations, rescale small weights, or drop quantiles()."
        raise NnmatchError(f"for quantiles(), {error.message}", fix=fix) from None


def _penalties(exact: Sequence[Column], values: Floats, weights: Floats | None) -> Floats:
    """Each exact variable's weight in the distance; 0 if it is collinear. Texts come last."""
    numeric = sum(not column.is_text for column in exact)
    found = [nominal_weight(codes, weights) for codes in values.T[numeric:]]
    if numeric:
        scatter = Scatter.of(values[:, :numeric], weights)
        found[:0] = scatter.inverse_variances() * scatter.independent
    return EXACT_PENALTY * np.array(found)


def _metric(
    session: Session,
    request: Request,
    units: Units,
    scatter: Scatter,
    listed: Sequence[Column],
    columns: Sequence[Column],
) -> tuple[Floats, Metric, str]:
    """The columns that enter the distance, the metric on them, and its name."""
    if request.metric is None:
        return scatter.x, Metric(scatter.inverse_variances()), "inverse variance"
    if request.metric.text == "maha":
        return scatter.independent_x, nnmatch_mahalanobis(scatter), "Mahalanobis"
    if is_fitted(session, name := request.metric.text):
        return scatter.independent_x, fitted_metric(name, scatter, units), name
    names, kept = [c.name for c in listed], np.array([c in columns for c in listed])
    known = f"maha {FITTED_METRICS}"
    metric = matrix_metric(session, request.metric, names, scatter.x, kept, known)
    return scatter.x, metric, request.metric.unquoted()

"""Nearest-neighbour matching on covariates, with the conventions of `teffects`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress

import numpy as np

from nnmatch_cli.data.design import (
    Column,
    Part,
    Term,
    expand_terms,
    parts_of,
    resolve_terms,
    whole_columns,
    without_text,
)
from nnmatch_cli.effects.clusters import clusters_of, with_clusters
from nnmatch_cli.effects.findings import Findings, effect_handler
from nnmatch_cli.effects.fitted_metric import (
    FITTED_METRICS,
    fitted_metric,
    is_fitted,
    remark_on_metric,
)
from nnmatch_cli.effects.inputs import checked_matrix, hint_outliers, report_corrections
from nnmatch_cli.effects.pairing import Layout, Pairing
from nnmatch_cli.effects.quantiles import (
    QUANTILES,
    matched_quantiles,
    read_percents,
    with_quantiles,
)
from nnmatch_cli.effects.result import matched_comparison
from nnmatch_cli.effects.study import Study
from nnmatch_cli.effects.teffects.matching_options import MATCHING_OPTIONS, Choices, units_of
from nnmatch_cli.effects.teffects.matching_shortage import (
    Shortage,
    by_caliper,
    in_cells,
    until_matched,
)
from nnmatch_cli.effects.teffects.matching_summary import (
    check_stub,
    generate_neighbours,
    matching_summary,
)
from nnmatch_cli.effects.teffects.models import Form, parse_models, prepare_models
from nnmatch_cli.effects.teffects.table import laid_out
from nnmatch_cli.effects.weighting_matrix import matrix_metric
from nnmatch_cli.estimators.bias import Correction
from nnmatch_cli.estimators.matching_clusters import Clustering
from nnmatch_cli.estimators.matching_effect import Units
from nnmatch_cli.estimators.matching_metrics import (
    TEFFECTS_TOLERANCE,
    Scatter,
    teffects_metric,
    teffects_ties,
)
from nnmatch_cli.estimators.matching_teffects import Neighbours
from nnmatch_cli.matching.cells import combination_codes
from nnmatch_cli.matching.metrics import Metric
from nnmatch_cli.numerics.arrays import Floats
from nnmatch_cli.report.nnmatch import paragraph
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.options import choose

_OPTIONS = (
    f"{MATCHING_OPTIONS} OSample() BIASadj() Ematch() Metric() DTOLerance() DMVariables "
    f"CLuster() {QUANTILES}"
)
_METRIC_NAMES = {
    "mahalanobis": "Mahalanobis",
    "ivariance": "ivariance",
    "euclidean": "Euclidean",
}


@dataclass(frozen=True, eq=False)
class _Matched:
    neighbours: Neighbours
    columns: Sequence[Column]
    """The matching variables, collinear ones included."""
    scatter: Scatter
    exact: Sequence[Column]
    metric_name: str


@effect_handler(_OPTIONS, "if in fweight", head="(outcome covariates) (treatment)")
def run(session: Session, command: Command) -> Findings:
    options, choices = command.options, Choices.of(command.options, "Robust iid CLuster")
    cluster = session.names().one(choices.cluster, "cluster()") if choices.cluster else ""
    percents = read_percents(options)
    if percents and not (choices.robust or cluster):
        fix = "Drop vce(iid): being below a quantile has no constant variance."
        raise options["quantiles"].error("quantiles() is not allowed with vce(iid)", 184, fix=fix)
    outcome, treatment = parse_models(session, command, Form(), Form(covariates=False))
    exact, bias = (
        resolve_terms(session.names(), options[name], strings=name == "ematch")
        if name in options
        else []
        for name in ("ematch", "biasadj")
    )
    if not outcome.terms and not exact:
        raise command.head.error("there is nothing to match on", 102, fix="Name some covariates.")
    more = [*parts_of(exact, bias), *[Part(cluster)] * bool(cluster)]
    study = prepare_models(session, command, outcome, treatment, more, exact)
    check_stub(session, study)
    study, matched, dropped = until_matched(
        session, study, lambda s: _match(session, s, choices, exact)
    )
    data, rows, neighbours = study.data, study.sample.rows, matched.neighbours
    omitted = [column.name for column in compress(matched.columns, ~matched.scatter.independent)]
    for name in omitted:
        session.console.note(f"note: {name} omitted because of collinearity.")
    remark_on_metric(session, matched.metric_name.removeprefix("matrix "))
    columns = list(compress(matched.columns, matched.scatter.independent))
    known = {part.name for part in parts_of(outcome.terms)}
    numeric = expand_terms(without_text(exact), data, rows)
    others = [c for c in numeric if c.parts[0].name not in known]
    covariates = neighbours.x if not others else checked_matrix(columns + others, data, rows)

    regressors = expand_terms(bias, data, rows)
    correction = Correction(checked_matrix(regressors, data, rows)) if regressors else None
    clustering = None
    if cluster:
        regression = correction or Correction(covariates)
        clustering = Clustering(clusters_of(session, study, cluster), regression)
    effect, variance = neighbours.estimate(correction, clustering)
    quantiles = []
    if percents:
        errors = clustering or neighbours.peers
        quantiles = [matched_quantiles(effect, choices.neighbours, percents, errors)]
    report_corrections(session, effect, regressors, omitted)
    generate_neighbours(study, neighbours)

    layout = Layout(
        depvar=outcome.variable,
        treatvar=treatment.variable,
        matching=parts_of(outcome.terms),
        bias=parts_of(bias),
        exact=parts_of(exact),
        weighted=command.weight is not None,
    )
    metric = neighbours.matcher.metric
    summary = matching_summary(
        study,
        choices,
        neighbours,
        Pairing(layout, data.copy(), rows, effect, neighbours.x, metric, root=True),
        variance,
        dropped,
        estimator="nearest-neighbor matching",
        model={"Distance metric": matched.metric_name},
        columns=columns + others,
        comparison=matched_comparison(effect, choices.neighbours, covariates),
    )
    if "dmvariables" in options:
        lists = {"Matching": columns, "Exact-match": matched.exact, "Bias-adjustment": regressors}
        listed = [paragraph(f"{k} variables:", [c.name for c in v]) for k, v in lists.items()]
        summary = replace(summary, footer=[*summary.footer, *chain.from_iterable(listed)])
    if clustering:
        stored = {**summary.stored, "k_robust": 0}
        clusters = clustering.count, cluster
        summary = replace(summary, errors="Robust", clusters=clusters, stored=stored)
    findings = laid_out(session, study, summary)
    if clustering:
        findings = with_clusters(session, findings, cluster, clustering)
    return with_quantiles(session, findings, quantiles, corrected=correction is not None)


def _match(
    session: Session, study: Study, choices: Choices, exact_terms: Sequence[Term]
) -> _Matched | Shortage:
    data, rows = study.data, study.sample.rows
    units, plan = units_of(study, choices), choices.plan(study, choices.h + 1, squared=True)
    exact = whole_columns(exact_terms)
    strata = combination_codes(checked_matrix(exact, data, rows))
    if shortage := in_cells(study, units, plan, strata, exact):
        return shortage
    columns = expand_terms(study.outcome.terms, data, rows)
    scatter = Scatter.of(checked_matrix(columns, data, rows), units.weights, frequency=True)
    hint_outliers(session, columns, scatter)
    x, metric, name = _metric(session, study.command, units, scatter, columns)
    tolerance = study.command.options.number("dtolerance", TEFFECTS_TOLERANCE)
    if not 0 <= tolerance < 1:
        raise study.command.options["dtolerance"].error("dtolerance() must be from 0 up to 1")
    ties = teffects_ties(tolerance)
    neighbours = Neighbours(units, x, metric, ties, plan, strata if np.any(strata) else None)
    matched = _Matched(neighbours, columns, scatter, exact, name)
    return by_caliper(study, neighbours, plan.neighbours) or matched


def _metric(
    session: Session, command: Command, units: Units, scatter: Scatter, columns: Sequence[Column]
) -> tuple[Floats, Metric, str]:
    kept, kind = scatter.independent, "mahalanobis"
    x = scatter.independent_x
    if typed := command.options.get("metric"):
        word, rest = typed.first_name()
        kind = choose(word, f"MAHAlanobis IVARiance EUCLidean MATrix {FITTED_METRICS}", "metric()")
        if bool(rest) != (kind == "matrix"):
            raise typed.error("write metric(matrix NAME), or a metric's name alone")
        if is_fitted(session, kind):
            return x, fitted_metric(kind, scatter, units), kind
        if kind not in _METRIC_NAMES:
            name = rest or word
            metric = matrix_metric(session, name, [column.name for column in columns], x, kept)
            return x, metric, f"matrix {name.unquoted()}"
    return x, teffects_metric(scatter, kind), _METRIC_NAMES[kind]
